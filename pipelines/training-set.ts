import { RunError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import type { RowBatch } from "../core/rows.js";
import { countUpTo } from "../core/series.js";
import { summarise, type Summary } from "../core/summary.js";
import type { Label, UnusableLabel } from "../core/training/labels.js";
import { NO_READINGS, type FormedRows, type UnformedRow } from "../core/training/rows.js";
import { apply, union, type Root } from "../sdk/beam.js";
import { Collector } from "../sdk/collect.js";
import type { Collections } from "../sdk/do-fn.js";
import { trainingRows, type TrainingRows } from "../transforms/training-rows.js";
import { executeHere } from "./runner.js";
import { TallyCollector } from "./tally-collector.js";
import type { TrainingJob } from "./training/prepare.js";

/** A label that has a row. `slot` is the place of its time in `RowsSpec.ends`. */
export interface Sample extends Label {
  readonly slot: number;
}

/** Each label is in one of the two lists. */
export interface TrainingSet {
  /** In order of time. */
  readonly samples: readonly Sample[];
  /** In order of line. */
  readonly unusable: readonly UnusableLabel[];
  readonly input: Pick<
    Summary,
    "read" | "rejected" | "rejections" | "missing" | "first_ts" | "last_ts"
  >;
}

export function trainingSetPipeline(
  root: Root,
  { source, spec }: Pick<TrainingJob, "source" | "spec">,
): Collections<TrainingRows & { rejected: RowBatch<"rejected"> }> {
  const { packs, rejected, tallies } = apply(root, source);
  const rows = apply(packs, trainingRows(spec));
  return { ...rows, rejected, tallies: union("tallies", [tallies, rows.tallies]) };
}

/** Runs the job, and hands each row to `keep`, in any order. */
export async function formTrainingSet(
  job: TrainingJob,
  keep: (slot: number, row: Float64Array) => void,
): Promise<TrainingSet> {
  const times = Float64Array.from(job.spec.ends);
  const slotOf = (end: number): number => countUpTo(times, end) - 1;
  const reasons = new Array<string | undefined>(times.length).fill(NO_READINGS);
  const width = job.columns.length;
  const formed = new Collector<FormedRows>(({ ends, data }) =>
    ends.forEach((end, row) => {
      reasons[slotOf(end)] = undefined;
      keep(slotOf(end), data.subarray(row * width, (row + 1) * width));
    }),
  );
  const unformed = new Collector<UnformedRow>(({ end, reason }) => (reasons[slotOf(end)] = reason));
  const counts = new TallyCollector();
  const build = (root: Root): void => {
    const outputs = trainingSetPipeline(root, job);
    formed.collect(outputs.formed, "keep rows");
    unformed.collect(outputs.unformed, "keep reasons");
    counts.collect(outputs.rejected, outputs.tallies);
  };
  const collectors = [formed, unformed, counts];
  if (times.length > 0) await executeHere(build, collectors);
  else for (const collector of collectors) collector.take();

  const summary = summarise(counts.take(), job.spec.plan.plant);
  const broken = summary.predictions.find(({ error }) => error !== undefined);
  if (broken) {
    throw new RunError(`The input ${quote(broken.name)} could not be scored: ${broken.error}`);
  }
  const samples: Sample[] = [];
  const unusable = [...job.labels.unusable];
  for (const label of job.labels.usable) {
    const slot = slotOf(label.ts);
    const reason = reasons[slot];
    if (reason === undefined) samples.push({ ...label, slot });
    else unusable.push({ line: label.line, reason: outside(label.ts, summary) ?? reason });
  }
  const input = times.length > 0 ? summary : { ...summary, missing: [] };
  return { samples, unusable: unusable.sort((a, b) => a.line - b.line), input };
}

/** The usual cause is a wrong time zone, which shows when the two times stand side by side. */
function outside(ts: number, { first_ts: first, last_ts: last }: Summary): string | undefined {
  if (first === null || last === null || (ts >= first && ts <= last)) return undefined;
  const iso = (timeMs: number): string => new Date(timeMs).toISOString();
  const edge = ts < first ? `before the first, ${iso(first)}` : `after the last, ${iso(last)}`;
  return `outside the readings: ${iso(ts)} is ${edge}`;
}
