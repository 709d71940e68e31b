import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startBigQuery } from "../bigquery.js";
import { startClickHouse } from "../clickhouse.js";
import { startGcs } from "../gcs.js";
import { startMlServer, WINDOW_MEANS } from "../mlserver.js";
import { startMosquitto } from "../mosquitto.js";
import { startPostgres } from "../postgres.js";
import { startPubSub } from "../pubsub.js";

const stops: (() => unknown)[] = [];

/** A server that starts at its first use, and that all cases then share. */
function shared<Server extends { stop(): unknown }>(start: () => Promise<Server>) {
  let starting: Promise<Server> | undefined;
  return (): Promise<Server> =>
    (starting ??= start().then((server) => {
      stops.push(() => server.stop());
      return server;
    }));
}

export const servers = {
  pubsub: shared(startPubSub),
  gcs: shared(startGcs),
  bigquery: shared(startBigQuery),
  clickhouse: shared(startClickHouse),
  postgres: shared(startPostgres),
  mlserver: shared(() => startMlServer([{ ...WINDOW_MEANS, name: "tensile" }])),
  mosquitto: shared(() => {
    const folder = mkdtempSync(join(tmpdir(), "millrace-test-"));
    stops.push(() => rmSync(folder, { recursive: true }));
    return startMosquitto(folder);
  }),
};

export async function stopServers(): Promise<void> {
  for (const stop of stops.splice(0).reverse()) await stop();
}
