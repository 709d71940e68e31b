import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { KINDS } from "../reference/compare.js";
import { shuffled } from "../reference/for-all.js";
import type { Rows } from "../reference/reference.js";
import { startClickHouse } from "../services/clickhouse.js";
import { formulasTable } from "../services/formulas-table.js";
import { LINEAR_V1, startMlServer } from "../services/mlserver.js";
import { HOST } from "../services/ports.js";
import { startPostgres } from "../services/postgres.js";
import type { Place } from "../services/warehouse.js";
import { mosquitto, proxyTo, pubsub, type Broker, type Server } from "./brokers.js";
import { PLANT } from "./line.js";
import { LiveLine, PATIENCE_MS, type Setting, type Sink } from "./live-line.js";
import { afterWrites } from "./moment.js";
import { IS_LONG, seeded, type Trial } from "./seeded.js";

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

function tablesOf(place: Place, uri: string): Sink {
  // A folder's rows leave out the labels that they lack.
  const rowsOf = async (kind: (typeof KINDS)[number]) =>
    (await place.rows(kind)).map((row) =>
      Object.fromEntries(
        Object.entries(row).filter(([, cell]) => cell !== null || kind === "rollups"),
      ),
    );
  return {
    uri,
    async rows() {
      const tables = await Promise.all(KINDS.map(async (kind) => [kind, await rowsOf(kind)]));
      return Object.fromEntries(tables) as Rows;
    },
    lateRows: async () => (await place.rows("late")).length,
  };
}

const SERVICES: Record<string, (trial: Trial) => Promise<Service>> = {
  Mosquitto: (trial) => asSource(mosquitto(trial), "mqtt://"),

  "Pub/Sub": async (trial) => ({
    ...(await asSource(pubsub(trial), "pubsub://")),
    patientWith: ["old"],
  }),

  async MLServer(trial) {
    const server = await startMlServer([LINEAR_V1]);
    trial.atEnd(() => server.stop());
    const proxy = await proxyTo(trial, Number(server.address.split(":")[1]));
    const model = { server: `${HOST}:${proxy.port}`, name: "linear", version: 1, timeout: "3s" };
    const features = { a: "speed", b: "smooth" };
    const plant = { ...PLANT, predictions: [{ name: "wear", step: "500ms", features, model }] };
    const setting = { broker: await mosquitto(trial), plant, witness: "wear" };
    return { server: { ...server, proxy }, setting, subject: 'prediction "wear"' };
  },

  async ClickHouse(trial) {
    const server = await startClickHouse();
    trial.atEnd(() => server.stop());
    const proxy = await proxyTo(trial, server.writePort);
    const place = await server.place();
    const sink = tablesOf(place, place.via(proxy.port).uri);
    const setting = { broker: await mosquitto(trial), sink, environment: server.environment };
    return {
      server: { ...server, proxy },
      setting,
      subject: "clickhouse://",
      patientWith: ["old", "new"],
    };
  },

  async PostgreSQL(trial) {
    const server = await startPostgres();
    trial.atEnd(() => server.stop());
    const proxy = await proxyTo(trial, server.port);
    const table = await formulasTable(server, { margin: "max_over(smooth, 500ms) - load" });
    const setting = {
      broker: await mosquitto(trial),
      flags: ["--formulas", table.uri(proxy.port)],
      streamFlags: ["--config-ttl", "500ms"],
      environment: server.environment,
      witness: "margin",
    };
    return { server: { ...server, proxy }, setting, subject: "config formulas" };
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
