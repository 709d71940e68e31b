import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { LiveStream } from "../services/live-stream.js";
import { succeeded } from "./audit.js";
import type { Server } from "./brokers.js";
import { JOBS, commandOf, removeStores } from "./jobs.js";
import { PATIENCE_MS } from "./live-line.js";
import { IS_LONG, seeded, type Trial } from "./seeded.js";
import { clickHouse, mlServer, postgres, type Dependency } from "./servers.js";

/** It begins while a request of the job's has no answer, and leaves the server as it found it. */
type Mishap = (job: LiveStream, server: Server, trial: Trial) => Promise<void>;

const RETRYING = /^warning: clickhouse:.* Retrying\./m;
const AIMS = 4;

const endOf = (job: LiveStream) => job.until("its end", () => job.hasEnded, PATIENCE_MS);

/** The server may have done none, some or all of what it was asked last. */
const downUntil =
  (isOver: (job: LiveStream) => boolean): Mishap =>
  async (job, server, { dice }) => {
    server.proxy.mute();
    await sleep(dice.between(0, 40));
    await server.kill();
    server.proxy.restore();
    await job.until("it to notice", () => job.hasEnded || isOver(job), PATIENCE_MS);
    await server.restart();
  };

const restarts = downUntil((job) => RETRYING.test(job.stderr));
const staysDown = downUntil(() => false);

const hangsUntil =
  (end: (job: LiveStream, server: Server) => unknown): Mishap =>
  async (job, server, { dice }) => {
    server.proxy.strand();
    await sleep(dice.between(200, 1000));
    await end(job, server);
    server.proxy.restore();
  };

interface Case {
  readonly mishap: Mishap;
  /** What the job prints only if the fault has struck, or the signal that ended it. */
  readonly proof: RegExp | "SIGTERM";
  /** Whether the job fails, so that the operator must act. */
  readonly fails?: true;
  /** The jobs that meet it in the short form too. */
  readonly always?: readonly string[];
}

interface Service {
  readonly start: (trial: Trial) => Promise<Dependency>;
  readonly cases: Readonly<Record<string, Case>>;
  /** The share of its requests after which a job is surely past its checks, and so more patient. */
  readonly atWorkFrom?: number;
  /** Whether a recovery with no source mends a failed job, as well as its command does. */
  readonly owesSteps?: true;
}

const SERVICES: Record<string, Service> = {
  ClickHouse: {
    start: clickHouse,
    atWorkFrom: 0.55,
    cases: {
      restarts: { mishap: restarts, proof: RETRYING, always: ["run"] },
      "stays down": {
        mishap: staysDown,
        proof: /^(?!warning).*clickhouse:.*: The server does not answer/m,
        fails: true,
      },
      "hangs until the connection breaks": {
        mishap: hangsUntil((_, { proxy }) => proxy.cut()),
        proof: RETRYING,
      },
      "hangs until the job is stopped": {
        mishap: hangsUntil((job) => (job.signal("SIGTERM"), endOf(job))),
        proof: "SIGTERM",
        fails: true,
        always: ["recover"],
      },
    },
  },
  MLServer: {
    start: mlServer,
    owesSteps: true,
    cases: {
      restarts: {
        mishap: staysDown,
        proof: /wear.*UNAVAILABLE/s,
        fails: true,
        always: ["recover"],
      },
      hangs: {
        mishap: hangsUntil(endOf),
        proof: /wear.*no answer within 3000 ms/s,
        fails: true,
      },
    },
  },
  PostgreSQL: {
    start: postgres,
    cases: {
      restarts: { mishap: staysDown, proof: /--formulas .* cannot be read/, fails: true },
      hangs: { mishap: hangsUntil(endOf), proof: /--formulas .*no answer in 10s/, fails: true },
    },
  },
};

type Stage = (typeof JOBS)[keyof typeof JOBS];

/** Returns how many requests the job makes. */
async function meetDelays(trial: Trial, stage: Stage, { server, use }: Dependency) {
  const wiring = await use();
  const job = await stage(trial, wiring);
  const { proxy } = server;
  const { requests } = proxy;
  const delayMs = trial.dice.between(10, IS_LONG ? 300 : 40);
  trial.note(`it answers ${delayMs} ms late`);
  proxy.delay(delayMs);
  const command = trial.start(job.command, wiring.environment);
  await endOf(command);
  await succeeded(command);
  proxy.delay(0);
  assert.ok(proxy.delays > 0, "No answer was held back.");
  await job.assertDone();
  return proxy.requests - requests;
}

/** Returns false if the job had by then got all that it needs of the server. */
async function meet(
  trial: Trial,
  stage: Stage,
  { server, use, owesSteps }: Dependency & Service,
  { mishap, proof, fails }: Case,
  request: number,
): Promise<boolean> {
  removeStores(trial);
  const wiring = await use();
  const job = await stage(trial, wiring);
  const start = (command: string) => trial.start(command, wiring.environment);
  const command = start(job.command);
  await Promise.race([server.proxy.afterRequests(request), endOf(command)]);
  if (!command.hasEnded) await mishap(command, server, trial);
  await endOf(command);
  const { code, stderr } = await command.ended();
  const hasStruck = proof === "SIGTERM" ? code === null : proof.test(stderr);
  trial.note(`exit ${code}: ${stderr.trimEnd().split("\n").at(-1)}`);
  assert.equal(code, !hasStruck || !fails ? 0 : proof === "SIGTERM" ? null : 1, stderr);
  if (code !== 0) {
    if (owesSteps) {
      await succeeded(start(commandOf(wiring, "recover")));
      await job.assertRows();
    }
    await succeeded(start(job.command));
  }
  await job.assertDone();
  return hasStruck;
}

describe("under a job that ends", () => {
  const test = seeded(3);
  for (const [name, service] of Object.entries(SERVICES)) {
    for (const [verb, stage] of Object.entries(JOBS)) {
      const cases = Object.entries(service.cases).filter(
        ([, { always }]) => IS_LONG || always?.includes(verb),
      );
      if (cases.length === 0) continue;
      test(`${name} is slow, and fails, under ${verb}`, async (trial) => {
        const running = { ...service, ...(await service.start(trial)) };
        const requests = await meetDelays(trial, stage, running);
        for (const [title, one] of cases) {
          let request = trial.dice.between(
            1 + Math.floor((service.atWorkFrom ?? 0) * requests),
            requests,
          );
          for (let aims = 1; ; aims++, request = Math.ceil(request * 0.7)) {
            trial.note(`it ${title} at request ${request} of ${requests}`);
            if (await meet(trial, stage, running, one, request)) break;
            assert.ok(aims < AIMS, "The fault never struck the job at work.");
          }
        }
      });
    }
  }
});
