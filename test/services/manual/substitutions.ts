import { gzipSync } from "node:zlib";
import { ApiStandIn } from "../../dataflow/api-stand-in.js";
import type { Desk, Substitution } from "../../manual/desk.js";
import { csv, READINGS, RECORDS } from "../../manual/files.js";
import { Receiver } from "../../notify/receivers.js";
import { startMailpit } from "../mailpit.js";
import { mosquittoTool } from "../mosquitto.js";
import { HOST } from "../ports.js";
import type { PubSubEmulator } from "../pubsub.js";
import { servers } from "./servers.js";

function messageFor(topic: string): string {
  const ts = Date.now();
  const readings = READINGS.slice(0, 2).map((reading) => ({ ...reading, ts }));
  return JSON.stringify(topic === "coils" ? RECORDS : readings);
}

export function channelOf(desk: Desk, name: string, emulator?: PubSubEmulator) {
  return desk.once(`pubsub ${name}`, async () => {
    const pubsub = emulator ?? (await servers.pubsub());
    Object.assign(desk.environment, pubsub.environment);
    const channel = await pubsub.channel();
    desk.topics.set(channel.uri, {
      feed: () => channel.publish([messageFor(name)]),
      hasMessages: async () => (await channel.drain()).length > 0,
    });
    return channel;
  });
}

export function bucketOf(desk: Desk) {
  return desk.once("bucket", async () => {
    const gcs = await servers.gcs();
    Object.assign(desk.environment, gcs.environment());
    const bucket = await gcs.bucket();
    for (const name of ["exports", "logs"])
      await bucket.put(`${name}/2024/a.csv.gz`, gzipSync(csv(READINGS)));
    return bucket;
  });
}

/** A dataset or a database, by its name in the manual. */
export function placeOf(desk: Desk, kind: "bigquery" | "clickhouse", name: string) {
  return desk.once(`${kind} ${name}`, async () => {
    const server = await servers[kind]();
    Object.assign(desk.environment, server.environment);
    const place = await server.place();
    desk.own(place.uri);
    if (kind === "clickhouse") {
      await place.load(
        "sensors",
        { metric: "text", ts: "time", value: "double" },
        READINGS.slice(0, 100),
      );
    } else if (name === "qa") {
      await place.load(
        "coils",
        { id: "integer", line: "text", speed: "double", heat: "double" },
        RECORDS,
      );
    }
    return place;
  });
}

export function databaseOf(desk: Desk) {
  return desk.once("postgres", async () => {
    const postgres = await servers.postgres();
    Object.assign(desk.environment, postgres.environment);
    return postgres.database();
  });
}

export function mailpitOf(desk: Desk) {
  return desk.once("mailpit", async () => {
    const mailpit = await startMailpit(desk.path());
    desk.atEnd(() => mailpit.stop());
    Object.assign(desk.environment, mailpit.environment);
    return mailpit;
  });
}

/** Dataflow has no emulator, so this is a stand-in for its API. */
export function dataflowOf(desk: Desk) {
  return desk.once("dataflow", async () => {
    const api = new ApiStandIn();
    Object.assign(desk.environment, await api.start());
    desk.atEnd(() => api.stop());
    return api;
  });
}

export async function receiverOf<Kind extends Receiver>(desk: Desk, receiver: Kind): Promise<Kind> {
  desk.own((await receiver.start()).url);
  desk.atEnd(() => receiver.stop());
  return receiver;
}

export async function writeCertificate(desk: Desk): Promise<void> {
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  const subject = `-subj /CN=plant -addext subjectAltName=IP:${HOST}`;
  const words = `${request} ${subject} -keyout key.pem -out cert.pem`.split(" ");
  await mosquittoTool("openssl", words, desk.path());
}

/** For what needs a service, though its text stays. */
function needing(pattern: RegExp, setUp: (desk: Desk) => unknown): Substitution {
  return [pattern, async (desk, text) => (await setUp(desk), text)];
}

/** The servers on loopback that take the place of those that the manual names. */
export const SUBSTITUTIONS: readonly Substitution[] = [
  [/pubsub:\/\/acme\/(\w+)/g, async (desk, name) => (await channelOf(desk, name)).uri],
  [/gs:\/\/acme(?:-config)?\//g, async (desk) => (await bucketOf(desk)).uri("")],
  [/bigquery:\/\/acme\/(\w+)/g, async (desk, name) => (await placeOf(desk, "bigquery", name)).uri],
  [
    /clickhouse:\/\/db\.example\.com\/(\w+)/g,
    async (desk, name) => (await placeOf(desk, "clickhouse", name)).uri,
  ],
  [/postgres:\/\/millrace@db\/plant/g, async (desk) => desk.own((await databaseOf(desk)).uri())],
  [
    /mqtt:\/\/(?:localhost|broker)(\/[^\s']*)/g,
    async (desk, filter) => {
      const broker = await servers.mosquitto();
      const uri = desk.own(`mqtt://${HOST}:${broker.port}${filter}`);
      const feed = () => broker.publish([["plant/line", messageFor("readings")]]);
      desk.topics.set(uri, { feed, hasMessages: () => Promise.resolve(false) });
      return uri;
    },
  ],
  [/localhost:8081/g, async (desk) => desk.own((await servers.mlserver()).address)],
  [
    /http:\/\/historian/g,
    async (desk) => {
      const historian = await receiverOf(desk, new Receiver());
      historian.react = () => ({ status: 200, body: csv(READINGS) });
      return historian.url;
    },
  ],
  [
    /(?<=millrace dataflow \w+ )JOB/g,
    async (desk) => (await dataflowOf(desk)).add({ name: "plant", type: "JOB_TYPE_STREAMING" }).id,
  ],
  needing(/(--runner dataflow|template launch)/g, dataflowOf),
  needing(/(--email)/g, mailpitOf),
  needing(/(--tls-cert)/g, writeCertificate),
  needing(/(curl)/g, (desk) => desk.programs.add("curl")),
];
