import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { shuffled } from "../reference/for-all.js";
import { mosquitto, pubsub, type Broker, type Server } from "./brokers.js";
import { LiveLine, PATIENCE_MS, type Setting } from "./live-line.js";
import { afterWrites } from "./moment.js";
import { IS_LONG, seeded, type Trial } from "./seeded.js";
import { clickHouse, mlServer, postgres } from "./servers.js";

interface Service {
  readonly server: Server;
  /** A stream that depends on it. */
  readonly setting: Setting;
  /** How the stream's log names it. */
  readonly subject: string;
  /** The connections that the stream gives a minute or more to speak. The short form cuts those. */
  readonly patientWith?: readonly ("old" | "new")[];
}

async function asSource(opening: Promise<Broker>, subject: string): Promise<Service> {
  const broker = await opening;
  return { server: broker, setting: { broker }, subject };
}

const SERVICES: Record<string, (trial: Trial) => Promise<Service>> = {
  Mosquitto: (trial) => asSource(mosquitto(trial), "mqtt://"),

  "Pub/Sub": async (trial) => ({
    ...(await asSource(pubsub(trial), "pubsub://")),
    patientWith: ["old"],
  }),

  async MLServer(trial) {
    const { server, use } = await mlServer(trial);
    const setting = { ...(await use()), broker: await mosquitto(trial), witness: "wear" };
    return { server, setting, subject: 'prediction "wear"' };
  },

  async ClickHouse(trial) {
    const { server, use } = await clickHouse(trial);
    const setting = { ...(await use()), broker: await mosquitto(trial) };
    return { server, setting, subject: "clickhouse://", patientWith: ["old", "new"] };
  },

  async PostgreSQL(trial) {
    const { server, use } = await postgres(trial);
    const setting = {
      ...(await use()),
      broker: await mosquitto(trial),
      streamFlags: ["--config-ttl", "500ms"],
      witness: "margin",
    };
    return { server, setting, subject: "config formulas" };
  },
};

type Mishap = (line: LiveLine, service: Service, trial: Trial) => Promise<void>;

const troubleWith = (subject: string) => new RegExp(`^warning: ${subject}`, "m");
const recoveryOf = (subject: string) => new RegExp(`^${subject}.*: recovered after`, "m");

/** Each waits for the proof that it has struck, and then for the proof that it is over. */
const MISHAPS: Record<string, Mishap> = {
  async restarts(line, { server, setting, subject }, { dice }) {
    const isSource = server === setting.broker;
    // What a broker itself forgets, no stream can keep.
    if (isSource) await (setting.broker.persists ? line.holdReadings() : line.drain());
    await line.tells(troubleWith(subject), server.kill);
    await sleep(dice.between(0, 3000));
    await line.tells(recoveryOf(subject), server.restart);
    if (isSource) line.sendReadings();
  },

  /** The old connections never answer again, nor does the next. Only two timeouts can end this. */
  async hangs(line, { server: { proxy }, subject, patientWith = [] }) {
    const cuts = IS_LONG ? [] : patientWith;
    await line.tells(troubleWith(subject), () => proxy.strand());
    const { connections } = proxy;
    if (cuts.includes("old")) {
      proxy.cut();
      proxy.strand();
    }
    await line.stream.until("a new connection", () => proxy.connections > connections, PATIENCE_MS);
    await line.tells(recoveryOf(subject), () => {
      if (cuts.includes("new")) proxy.cut();
      proxy.restore();
    });
  },

  async "answers slowly"(line, { server: { proxy } }, { dice }) {
    proxy.delay(dice.between(200, 700));
    await line.flowing();
    proxy.delay(0);
    assert.ok(proxy.delays > 0, "No answer was held back.");
  },
};

describe("under a live stream", () => {
  const test = seeded(5);
  for (const [name, start] of Object.entries(SERVICES)) {
    test(`${name} restarts, hangs and answers slowly`, async (trial) => {
      const service = await start(trial);
      const line = new LiveLine(trial, service.setting);
      line.start();
      await line.flowing();
      for (const mishap of shuffled(Object.keys(MISHAPS), trial.dice)) {
        await afterWrites(line.stream, trial.dice.between(1, 200));
        trial.note(`it ${mishap}`);
        await MISHAPS[mishap](line, service, trial);
        await line.flowing();
      }
      await line.assertNothingLost();
    });
  }
});
