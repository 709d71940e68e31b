import { grouped } from "../core/counted.js";
import { formatDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import { Catalog } from "../core/plant/catalog.js";
import { rowShapeOf } from "../core/plant/row-shape.js";
import type { Evaluation } from "../core/training/evaluation.js";
import type { Label } from "../core/training/labels.js";
import { trainSoftSensor, type FitOptions } from "../models/soft-sensor/train.js";
import { formTrainingSet, type TrainingSet } from "./training-set.js";
import type { TrainingJob } from "./training/prepare.js";

export interface TrainOptions extends FitOptions {
  /** How long after its sample a result is known, where the labels do not say. Default: at once. */
  readonly labDelayMs?: number;
  /** Gets the set before the fit, and may throw to prevent it. */
  readonly onSet?: (set: TrainingSet) => Promise<void>;
}

export interface TrainedModel {
  readonly pmml: string;
  readonly evaluation: Evaluation;
}

/** The fit holds the set in memory, and its model has a field for each cell. */
const MOST = { inputs: 500, rowCells: 100_000, setCells: 30_000_000 };

/** Forms the training set, and fits the built-in model. It writes nothing. */
export async function trainModel(
  job: TrainingJob,
  options: TrainOptions = {},
): Promise<TrainedModel> {
  checkSize(job);
  const rows: Float64Array[] = [];
  const set = await formTrainingSet(job, (slot, row) => (rows[slot] = row.slice()));
  await options.onSet?.(set);

  // No result is known at the very instant of its sample, or the baseline would be the label.
  const timed = ({
    ts,
    value,
    knownAt = ts + (options.labDelayMs ?? 0),
  }: Label): Required<Omit<Label, "line">> => ({ ts, value, knownAt: Math.max(knownAt, ts + 1) });
  const examples = set.samples.map((sample) => ({ ...timed(sample), row: rows[sample.slot] }));
  const results = job.labels.usable.map(timed);
  const { pmml, evaluation } = await trainSoftSensor(job.rule, examples, results, options);
  const { unit } = new Catalog(job.spec.plan.plant).named(job.rule.name);
  return { pmml, evaluation: { ...evaluation, unit, unusable: set.unusable } };
}

function checkSize({ rule, columns, labels }: TrainingJob): void {
  const { input } = rule;
  const smaller =
    input.kind === "window"
      ? `Set a longer resolution than ${formatDuration(input.resolutionMs)}, shorten the window`
      : "Give fewer features or labels";
  const sizes = [
    [rowShapeOf(input)[0], MOST.inputs, "inputs", "Leave some out"],
    [columns.length, MOST.rowCells, "cells in a window", smaller],
    [columns.length * labels.usable.length, MOST.setCells, "cells in all", smaller],
  ] as const;
  for (const [size, most, what, fix] of sizes) {
    if (size <= most) continue;
    throw new UsageError(
      `train takes ${grouped(most)} ${what}, and this set has ${grouped(size)}. ` +
        `${fix}, or write it with dataset and fit it elsewhere.`,
    );
  }
}
