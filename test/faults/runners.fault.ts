import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { endOf } from "../cli/command.js";
import type { Entrance, LiveStream } from "../services/live-stream.js";
import { JOB_PORTS, startRunner } from "../services/runners.js";
import { succeeded } from "./audit.js";
import { mosquitto } from "./brokers.js";
import { JOBS, assertSwept, copyStores, removeStores, workInProgress } from "./jobs.js";
import { LiveLine } from "./live-line.js";
import { afterWrites } from "./moment.js";
import { seeded, type Trial } from "./seeded.js";

const TRIES = 5;

/** Prism serves its workers at its job port, so only the address tells the two connections apart. */
const ENDPOINTS = { prism: `127.0.0.2:${JOB_PORTS.prism}`, flink: `127.0.0.1:${JOB_PORTS.flink}` };

/** Resets a command's connections, all but those to `spared`, in the runner's own network. */
function resetConnections(enter: Entrance, { pid }: LiveStream, spared: readonly string[]): number {
  const ss = (...args: string[]): string[] =>
    execFileSync(...enter("ss", ["-Htn", ...args]), { encoding: "utf8" }).match(/.+/g) ?? [];
  const ends = ss("-p", "state", "established")
    .filter((line) => line.includes(`pid=${pid},`))
    .map((line) => line.split(/\s+/).slice(2, 4))
    .filter(([, peer]) => !spared.includes(peer));
  assert.ok(ends.length > 0, "The command has no worker.");
  return ss("--kill", ends.map(([near, peer]) => `( src ${near} and dst ${peer} )`).join(" or "))
    .length;
}

/** Starts a job, and pauses it where it has staged some work and committed none. */
async function pausedAtWork(trial: Trial, start: () => LiveStream): Promise<LiveStream> {
  const isAtWork = () => workInProgress(trial).length > 0;
  for (let tries = 0; tries < TRIES; tries++) {
    copyStores(trial, "before", ".");
    const job = start();
    while (!isAtWork() && !job.hasEnded) await sleep(1);
    await afterWrites(job, trial.dice.between(0, 100));
    job.signal("SIGSTOP");
    if (isAtWork() && !workInProgress(trial).some((name) => name.endsWith("lock"))) return job;
    job.signal("SIGCONT");
    await succeeded(job);
  }
  assert.fail("The job was never caught at work.");
}

/** The workers run in the command's process. So they are lost with it, or when they are cut off. */
const LOSSES = ["cut off", "killed"] as const;

describe("a lost worker", () => {
  // Each case has a runner of its own, and gives it one job at a time.
  const test = seeded(2);
  for (const name of ["flink", "prism"] as const) {
    const flags = ["--runner", name, "--job-endpoint", ENDPOINTS[name]];

    test(`ends a batch and a stream on ${name}, which then run again there`, async (trial) => {
      const runner = await startRunner(name);
      trial.atEnd(() => runner.stop());
      const enter: Entrance = (command, args) => runner.network.enter(command, args);
      // A cold JVM on a busy machine greets its first client later than the command waits.
      const greeted = `http2.connect("http://${ENDPOINTS[name]}").on("remoteSettings", () => process.exit())`;
      await endOf(runner.network.node(["--eval", greeted]));
      const broker = await mosquitto(trial);
      await runner.network.admit(broker.proxy.port);
      const spared = [ENDPOINTS[name], `127.0.0.1:${broker.proxy.port}`];
      const environment = { TMPDIR: trial.path() };

      async function lose(command: LiveStream, loss: (typeof LOSSES)[number]): Promise<void> {
        trial.note(`its worker is ${loss}`);
        if (loss === "killed") await command.kill();
        else assert.ok(resetConnections(enter, command, spared) > 0, "No connection was reset.");
        command.signal("SIGCONT");
        const { code, stderr } = await command.ended();
        assert.equal(code, loss === "killed" ? null : 1, stderr);
        if (loss === "cut off") assert.match(stderr, /^The job has lost its worker, .* again\.$/m);
      }

      const job = await JOBS.run(trial);
      copyStores(trial, ".", "before");
      const start = () => trial.start([...job.command.split(" "), ...flags], environment, enter);
      for (const loss of LOSSES) await lose(await pausedAtWork(trial, start), loss);
      await succeeded(start());
      await job.assertDone();
      assertSwept(trial);

      removeStores(trial);
      const place = { enter, path: trial.path };
      const line = new LiveLine(trial, { broker, place, streamFlags: flags, environment });
      for (const loss of LOSSES) {
        line.start();
        await line.flowing();
        await afterWrites(line.stream, trial.dice.between(1, 600));
        await lose(line.stream, loss);
      }
      line.start();
      await line.flowing();
      await line.assertNothingLost();
      // Nobody removes the folder for the checkpoints of a stream that was killed.
      const leftovers = readdirSync(trial.path()).filter((one) => one.startsWith("millrace-"));
      assert.ok(leftovers.length <= Number(name === "flink"), leftovers.join(", "));
    });
  }
});
