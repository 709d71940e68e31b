import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parsePlant } from "../../core/plant/parse.js";
import type { Plant } from "../../core/plant/plant.js";
import type { RowsByKind } from "../../core/rows.js";
import type { Summary } from "../../core/summary.js";
import { modelFields } from "../../models/fields.js";
import { runPlant } from "../../pipelines/run.js";
import { inTimeOrder } from "./compare.js";
import { linearScore, pmmlOf, type Weights } from "./linear-model.js";
import { type Outcome, type Rows, runReference } from "./reference.js";
import type { Reading } from "./timeline.js";

export interface Scenario {
  /** The content of a plant file. */
  readonly plant: object;
  /** By the prediction's name. The plant finds each in NAME.pmml. */
  readonly models?: Readonly<Record<string, Weights>>;
  readonly readings: readonly Reading[];
}

export type RunOptions = Omit<Parameters<typeof runPlant>[0], "plant" | "sources" | "sinks"> & {
  /** The readings are dealt among this many files. */
  readonly files?: number;
};

/** Both give each kind of row in order of time. */
export const ENGINES = { reference: byReference, pipeline: byPipeline };

export function byReference(scenario: Scenario): Promise<Outcome> {
  return withPlant(scenario, (plant) => {
    const outcome = runReference(plant, scenario.readings, linearScore(scenario.models ?? {}));
    return Promise.resolve({ ...ordered(outcome), counts: outcome.counts });
  });
}

/** Runs the real job, from NDJSON files to a folder. */
export function byPipeline(scenario: Scenario, options: RunOptions = {}): Promise<Outcome> {
  const { files = 1, ...job } = options;
  return withPlant(scenario, async (plant, folder) => {
    const sources = writeSources(join(folder, "in"), scenario.readings, files);
    const sink = join(folder, "out");
    const summary = await runPlant({ ...job, plant, sources, sinks: [sink] });
    return outcomeIn(sink, summary);
  });
}

export function outcomeIn(sink: string, summary: Summary): Outcome {
  const { read, readings, duplicates, conflicts, late, rejected } = summary;
  return { ...storedIn(sink), counts: { read, readings, duplicates, conflicts, late, rejected } };
}

export function storedIn(sink: string): Rows {
  return ordered({
    metrics: storedRows(sink, "metrics"),
    rollups: storedRows(sink, "rollups"),
    states: storedRows(sink, "states"),
    alerts: storedRows(sink, "alerts"),
  });
}

export async function withPlant<Result>(
  { plant, models = {} }: Scenario,
  use: (plant: Plant, folder: string) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "millrace-scenario-"));
  try {
    for (const [name, weights] of Object.entries(models)) {
      writeFileSync(join(folder, `${name}.pmml`), pmmlOf(weights));
    }
    const path = join(folder, "plant.json");
    return await use(parsePlant(JSON.stringify(plant), { path, modelFields }).plant, folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** An epoch number's unit is told by its size, so times near or before 1970 are spelt out. */
const PLAINLY_MILLISECONDS = 1e12;

export function lineOf({ metric, metricId, ts, value, reportedMs }: Reading): string {
  const spelt = (ms: number) => JSON.stringify(ms >= PLAINLY_MILLISECONDS ? ms : new Date(ms));
  const report = reportedMs === undefined ? "" : `,"reported_at":${spelt(reportedMs)}`;
  const id = metricId === undefined ? "" : `,"metric_id":"${metricId}"`;
  // JSON.stringify spells NaN as null, which is a gap, but it loses the sign of zero.
  const text = Object.is(value, -0) ? "-0" : JSON.stringify(value);
  return `{"metric":${JSON.stringify(metric)}${id},"ts":${spelt(ts)},"value":${text}${report}}\n`;
}

function writeSources(folder: string, readings: readonly Reading[], files: number): string[] {
  mkdirSync(folder);
  const lines = readings.map(lineOf);
  const count = Math.min(files, lines.length);
  return Array.from({ length: count }, (_, file) => {
    const path = join(folder, `${file}.ndjson`);
    writeFileSync(path, lines.filter((_, index) => index % count === file).join(""));
    return path;
  });
}

function storedRows<Kind extends keyof Rows>(sink: string, kind: Kind): RowsByKind[Kind][] {
  const folder = join(sink, kind);
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ndjson"))
    .flatMap((name) => readFileSync(join(folder, name), "utf8").split("\n"))
    .filter((line) => line !== "")
    .map((line) => JSON.parse(line) as RowsByKind[Kind]);
}

export function ordered(rows: Rows): Rows {
  return {
    metrics: inTimeOrder(rows.metrics),
    rollups: inTimeOrder(rows.rollups),
    states: inTimeOrder(rows.states),
    alerts: inTimeOrder(rows.alerts),
  };
}
