import assert from "node:assert/strict";
import { readdir, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Chunk } from "../core/chunk.js";
import { defaultMetricId } from "../core/metric-id.js";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../core/time.js";
import { writeReadings as simulate } from "../examples/extrusion/simulate.js";
import { BatchArchive } from "../io/archive/batch-archive.js";
import { entriesIn } from "../io/archive/entries.js";
import { ArchiveReader } from "../io/archive/reader.js";
import type { Benchmark } from "./benchmark.js";
import { printRuns, printTable, printTarget } from "./print.js";
import { MILLRACE, runNode } from "./process.js";
import { race } from "./race.js";
import { sensorName, START_MS, writeReadings } from "./readings.js";

const READINGS = 4_000_000;
const METRICS = 200;
const LOOKUPS_PER_ROUND = 50;

/** What an archive costs to write and to keep, and what it costs to find an hour in. */
export const archive: Benchmark = async ({ folder, rounds, scale }) => {
  const path = (name: string): string => join(folder, name);
  await writeFile(path("plant.json"), JSON.stringify({ rollups: { windows: ["1m"] } }));
  const run = async (source: string, kept?: string): ReturnType<typeof runNode> => {
    const flags = kept ? ["--archive", path(kept)] : [];
    for (const old of ["out", kept ?? "out"]) await rm(path(old), { recursive: true, force: true });
    const ends = ["--source", path(source), "--sink", path("out")];
    return runNode([MILLRACE, "run", path("plant.json"), ...ends, ...flags]);
  };

  await writeReadings(path("jitter.ndjson"), Math.ceil(READINGS * scale), METRICS);
  const contenders = {
    "NDJSON to rollups": () => run("jitter.ndjson"),
    "the same, with --archive": () => run("jitter.ndjson", "jitter"),
    "archive to rollups": () => run("jitter"),
  };
  await run("jitter.ndjson", "jitter");
  printRuns(await race(contenders, rounds), "NDJSON to rollups");

  await simulate(path("extrusion.ndjson"), Math.ceil((READINGS * scale) / 4));
  await run("extrusion.ndjson", "extrusion");
  for (const name of ["jitter", "extrusion"]) {
    const share = (await bytesIn(path(name))) / (await stat(path(`${name}.ndjson`))).size;
    printTarget(`Bytes of the archive over the NDJSON's, ${name}`, share, 0.25);
  }

  const ages = [30, 300].map((days) => ({ days, root: path(`${days}`), bestMs: Infinity }));
  for (const { root, days } of ages) await fill(root, days);
  for (let i = 0; i < rounds * LOOKUPS_PER_ROUND; i++) {
    // The order changes, or garbage collection falls into step with one of them.
    for (const age of i % 3 === 0 ? ages : ages.toReversed()) {
      age.bestMs = Math.min(age.bestMs, await timeAnHour(await ArchiveReader.open(age.root)));
    }
  }
  printTable([
    ["an hour of 3 metrics, out of", "time"],
    ...ages.map(({ days, bestMs }) => [`${days} days`, `${bestMs.toFixed(1)} ms`]),
  ]);
};

async function bytesIn(folder: string): Promise<number> {
  let bytes = 0;
  for (const name of await readdir(folder, { recursive: true })) {
    if (name.endsWith(".avro")) bytes += (await stat(join(folder, name))).size;
  }
  return bytes;
}

/** Each metric has a reading a minute. */
async function fill(root: string, days: number): Promise<void> {
  const batch = new BatchArchive({ uri: root, runId: "bench" });
  const writer = batch.openWriter();
  for (let day = 0; day < days; day++) {
    const length = DAY_MS / MINUTE_MS;
    const times = Float64Array.from({ length }, (_, i) => START_MS + day * DAY_MS + i * MINUTE_MS);
    const chunks = Array.from({ length: METRICS }, (_, index): Chunk => {
      const name = sensorName(index);
      const values = times.map((_, i) => ((i * index) % 1000) / 10);
      return { metricId: defaultMetricId(name), name, times, values };
    });
    await writer.write(chunks);
  }
  await batch.commit(await writer.close());
  await batch.clear();
}

async function timeAnHour(reader: ArchiveReader): Promise<number> {
  const start = START_MS + 20 * DAY_MS + 5 * HOUR_MS;
  const metricIds = [0, 1, 2].map((index) => defaultMetricId(sensorName(index)));
  const began = performance.now();
  let entries = 0;
  for await (const chunks of reader.chunks({ span: { start, end: start + HOUR_MS }, metricIds })) {
    entries += entriesIn(chunks);
  }
  assert.equal(entries, 3 * 60);
  return performance.now() - began;
}
