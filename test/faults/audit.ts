/** What must hold after any fault: a clean run's rows, and every reading in the archive. */
import assert from "node:assert/strict";
import { defaultMetricId } from "../../core/metric-id.js";
import { MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { ArchiveReader } from "../../io/archive/reader.js";
import { summaryIn, type Ending } from "../cli/command.js";
import { KINDS } from "../reference/compare.js";
import type { Rows } from "../reference/reference.js";
import { storedIn } from "../reference/scenario.js";
import type { Reading } from "../reference/timeline.js";
import type { LiveStream } from "../services/live-stream.js";
import type { Bench } from "../services/side-by-side.js";
import { ndjsonOf } from "./line.js";

export async function succeeded(command: LiveStream): Promise<Ending> {
  const ending = await command.ended();
  assert.equal(ending.code, 0, ending.stderr);
  return ending;
}

/** One batch run of plant.json over the readings, with no fault, into the folder `clean`. */
export async function cleanRows(
  bench: Bench,
  readings: readonly Reading[],
  flags: readonly string[] = [],
  environment?: Readonly<Record<string, string>>,
): Promise<Rows> {
  bench.write("all.ndjson", ndjsonOf(readings));
  const run = "run plant.json --source all.ndjson --sink clean".split(" ");
  await succeeded(bench.start([...run, ...flags], environment));
  assert.equal(summaryIn(bench.path("clean")).readings, readings.length);
  const rows = storedIn(bench.path("clean"));
  for (const kind of KINDS) assert.ok(rows[kind].length > 0, `The clean run has no ${kind}.`);
  return rows;
}

const entryOf = (metricId: string, ts: number, value: number) => `${metricId} ${ts} ${value}`;

async function entriesIn(archive: string): Promise<Set<string>> {
  const entries = new Set<string>();
  const reader = await ArchiveReader.open(archive);
  const span = { start: MIN_TIME_MS, end: MAX_TIME_MS };
  for await (const chunks of reader.chunks({ span })) {
    for (const { metricId, times, values } of chunks) {
      times.forEach((ts, index) => entries.add(entryOf(metricId, ts, values[index])));
    }
  }
  return entries;
}

/** The archive holds these readings, and no others. */
export async function assertArchived(archive: string, readings: readonly Reading[]): Promise<void> {
  const strays = await entriesIn(archive);
  const lost = readings.filter(
    ({ metric, ts, value }) => !strays.delete(entryOf(defaultMetricId(metric), ts, value)),
  );
  assert.ok(
    lost.length === 0 && strays.size === 0,
    `Of ${readings.length} readings the archive lacks ${lost.length}, and it has ${strays.size} ` +
      `others: ${JSON.stringify([...lost, ...strays].slice(0, 3))}`,
  );
}
