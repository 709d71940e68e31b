import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { modelsOf } from "../../core/plant/model-sources.js";
import type { Plant, PredictionRule } from "../../core/plant/plant.js";
import { inputColumns } from "../../core/training/columns.js";
import type { Labels } from "../../core/training/labels.js";
import { predictionNamed, rulesFeeding } from "../../core/training/needed-rules.js";
import type { RowsSpec } from "../../core/training/rows.js";
import { EventIO } from "../../io/event-io.js";
import type { LabelColumnNames } from "../../io/labels/label-columns.js";
import { readLabels } from "../../io/labels/read-labels.js";
import { isLive } from "../../io/modes.js";
import type { Source } from "../../io/source.js";
import { sourcesWithout } from "../../io/sources-without.js";
import { checkOutputs } from "../../io/write/output-file.js";
import { modelFields } from "../../models/fields.js";
import { checkServerAccess } from "../../models/server/check-access.js";
import { currentPlant, requireModels, type RunOptions } from "../run.js";

type Shared = "plant" | "sources" | "blockMs" | "config" | "modelStream" | "allowModels";

export interface TrainingSetOptions extends Pick<RunOptions, Shared> {
  readonly prediction: string;
  /** A file, table or query of lab results. */
  readonly labels: string;
  /** What the labels call their columns, where that cannot be guessed. */
  readonly labelColumns?: LabelColumnNames;
}

/** A job whose plant, labels and sources have been checked. */
export interface TrainingJob {
  readonly spec: RowsSpec;
  readonly source: Source;
  readonly rule: PredictionRule;
  readonly columns: readonly string[];
  readonly labels: Labels;
}

/** Writes nothing. `outputs` are the files that the caller will write. */
export async function prepareTraining(
  options: TrainingSetOptions,
  outputs: readonly string[] = [],
): Promise<TrainingJob> {
  const { prediction, sources, blockMs, modelStream } = options;
  if (sources.some(isLive)) {
    throw new UsageError("A training set needs a history. Give the stream's archive as --source.");
  }
  const whole = await currentPlant(options);
  const rule = predictionNamed(whole, prediction);
  const columns = inputColumns(rule);
  const plant = rulesFeeding(whole, rule);
  const feeders = { ...plant, predictions: plant.predictions.filter((p) => p.name !== prediction) };
  requireModels({ plant: feeders, sinks: [], modelStream });
  checkFeeders(feeders, prediction);
  await checkOutputs(outputs, [options.labels, ...sources]);

  const labels = await readLabels(options.labels, plant, prediction, options.labelColumns);
  const ends = [...new Set(labels.usable.map(({ ts }) => ts))];
  const source = await EventIO.read(await sourcesWithout(outputs, sources), plant);
  const plan = { plant, outputs: ["predictions" as const], blockMs };
  return { spec: { plan, prediction, ends }, source, rule, columns, labels };
}

function checkFeeders(feeders: Plant, prediction: string): void {
  checkServerAccess(feeders);
  for (const rule of feeders.predictions) {
    for (const model of modelsOf([rule])) {
      try {
        if (model.kind === "file") modelFields(model.path, model.output, model.format);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        const need = `${quote(prediction)} reads ${quote(rule.name)}, so that needs its model first`;
        throw new UsageError(`${need}. ${error.message}`);
      }
    }
  }
}
