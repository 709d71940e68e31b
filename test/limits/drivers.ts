// Run as a program, it drives a part of the product to a limit that no command reaches in fair time.
import { once } from "node:events";
import { statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { resolve } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../core/errors.js";
import { parsePlant } from "../../core/plant/parse.js";
import { readMissed } from "../../io/archive/missed.js";
import { startCourier } from "../../io/notify/courier.js";
import { poster } from "../../io/notify/inbox.js";
import { readMessages } from "../../io/notify/ledger.js";
import { RegistryClient } from "../../io/registry/client.js";
import { saveArtifact } from "../../io/registry/versions.js";
import { ServerModel } from "../../models/server/server-model.js";
import { status } from "@grpc/grpc-js";
import { FakeServer, firstValues } from "../models/fake-server.js";
import { Receiver } from "../notify/receivers.js";
import { dispatchFor, firing, resolved, routedPlant } from "../notify/routed.js";
import { atSecond, secondOf, series } from "../reference/notation.js";
import { Play, type Beat } from "../stream/play.js";

/** The server is down while the stream's clock goes `waitMs` past the first of two steps. */
async function waitingStep(waitMs: number): Promise<string> {
  const server = new FakeServer();
  await server.start();
  let refusals = 0;
  server.answer = (request) =>
    ++refusals <= 3 ? status.FAILED_PRECONDITION : firstValues(request);
  const { plant } = parsePlant(`lateness: 0s\nmax_age: 5s\npredictions:
    - { name: p, step: 10s, features: { x: x }, model: { server: "127.0.0.1:${server.port}", name: m } }`);
  const play = new Play(plant, { archive: resolve("archive") });
  const scored = () => play.rowsOf("metrics").map(({ ts }) => secondOf(ts));
  const idle: Beat = {
    nowMs: atSecond(10) + waitMs,
    meanwhile: () => sleep(50).then(() => scored().includes(20) || beats.push({ ...idle })),
  };
  const beats: Beat[] = [{ nowMs: atSecond(0), readings: series("x", "1@10 2@20") }, idle];
  await play.run(beats);
  server.stop();
  const { steps } = await readMissed(resolve("archive"));
  const { failed } = play.summaries[0].predictions[0];
  return `scored ${scored().join()}; ${failed} failed; ${Object.keys(steps).length} to recover`;
}

async function waitingAlerts(count: number): Promise<string> {
  const hook = await new Receiver().start();
  hook.react = () => ({ status: 503, headers: { "Retry-After": "60" } });
  const dispatch = dispatchFor(routedPlant({ a: { webhook: "A" } }), resolve("archive"));
  const sinces = Array.from({ length: count }, (_, at) => Date.now() + 1000 * at);
  await poster(dispatch)({
    kind: "alerts",
    rows: sinces.flatMap((ms) => [firing(ms), resolved(ms)]),
  });
  await startCourier(dispatch, { environment: { A: hook.url } }).close(60_000);
  await hook.stop();
  const firings = (await readMessages(resolve("archive"), console.error)).filter(
    ({ row }) => row.status === "firing",
  );
  const waiting = firings.filter(({ state }) => state === "waiting");
  return `${waiting.length} wait; the oldest is ${firings[0].state}`;
}

/** A window has at most half of a request, so only a program can send one step this large. */
async function request(bytes: number, rows: number): Promise<string> {
  // Like most servers, it keeps gRPC's limit on a message.
  const server = new FakeServer();
  await server.start();
  const address = `127.0.0.1:${server.port}`;
  const model = new ServerModel({ kind: "server", address, name: "m", timeoutMs: 60_000 });
  const data = new Float64Array(bytes / Float64Array.BYTES_PER_ELEMENT).fill(7);
  const account = await model
    .score({ shape: [rows, data.length / rows], data })
    .then(
      ({ values }) =>
        `${values.filter((one) => one === 7).length} scored in ${server.requests.length}`,
      messageOf,
    );
  model.close();
  server.stop();
  return account;
}

async function fetchedFile(bytes: number): Promise<string> {
  const piece = Buffer.alloc(2 ** 20);
  function* pieces(): Generator<Buffer> {
    for (let left = bytes; left > 0; left -= piece.length) yield piece.subarray(0, left);
  }
  const registry = createServer((_, response) => Readable.from(pieces()).pipe(response));
  await once(registry.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(registry.address() as AddressInfo).port}`;
  const version = { name: "m", version: "1", createdMs: 0 };
  const account = await saveArtifact(
    new RegistryClient({ url, secrets: [] }),
    version,
    "m",
    "m",
  ).then(() => `${statSync("m").size} bytes`, messageOf);
  registry.close().closeAllConnections();
  return account;
}

/** The rest of a request: its names, its shape, and room for a version. */
const FRAMING_BYTES = 2048;

export const DRIVERS = {
  waitingStep,
  waitingAlerts,
  oneStep: (bytes: number) => request(bytes - FRAMING_BYTES, 1),
  manySteps: (bytes: number) => request(bytes - FRAMING_BYTES, bytes / FRAMING_BYTES - 1),
  fetchedFile,
};

const [name, size, folder] = process.argv.slice(2);
process.chdir(folder);
void DRIVERS[name as keyof typeof DRIVERS](Number(size)).then((text) => process.stdout.write(text));
