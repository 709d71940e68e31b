import { RunError } from "../../core/errors.js";
import { rowShapeOf } from "../../core/plant/row-shape.js";
import type { PredictionRule } from "../../core/plant/plant.js";
import { inputColumns } from "../../core/training/columns.js";
import type { Evaluation, Gate, SampleReport } from "../../core/training/evaluation.js";
import { fileModelOf } from "../file-model.js";
import { accuracyOf } from "../fitting/accuracy.js";
import { standardize } from "../fitting/standardize.js";
import { loadPredictor } from "../formats.js";
import { chooseModel } from "./choose.js";
import { explain } from "./explain.js";
import { lastKnownValues, splitForward, type Split } from "./forward.js";
import { fitModels, type LinearModel } from "./linear-model.js";
import { toPmml } from "./pmml.js";
import { strayWarnings } from "./strays.js";
import { valuesOf, type Example } from "./summary.js";

export interface FitOptions {
  /** The share of the labels, the newest, on which the model is judged. Default: 0.3. */
  readonly holdout?: number;
  /** Once the model is judged, fit its weights again on every label. */
  readonly refit?: boolean;
  readonly minR2?: number;
  readonly minCorrelation?: number;
}

export interface Trained {
  readonly pmml: string;
  readonly evaluation: Omit<Evaluation, "unusable">;
}

const LEAST = { fitted: 8, tested: 3, toTrust: 20 };
const POOR_R2 = 0.5;
const SCORED_CELLS = 2 ** 20;

/**
 * Fits a model on the older examples, and judges it on the newer, which have no say in it.
 * `results` are all that the lab gave, with a row or not: the baseline knows them all.
 */
export async function trainSoftSensor(
  rule: PredictionRule,
  examples: readonly Example[],
  results: readonly Omit<Example, "row">[],
  options: FitOptions,
): Promise<Trained> {
  const [inputs, cells = 1] = rowShapeOf(rule.input);
  const shape = { inputs, cells };
  const split = splitForward(examples, 1 - (options.holdout ?? 0.3));
  const { fitted, tested } = split;
  const pending = examples.length - fitted.length - tested.length;
  requireEnough(split, pending);
  const validated = chooseModel(fitted, shape);
  requireSound(validated);
  const [written] = options.refit
    ? fitModels(validated.terms, examples, shape, [validated.penalty])
    : [validated];
  requireSound(written);

  const fields = inputColumns(rule);
  const pmmlOf = (model: LinearModel, { length }: readonly Example[]): string => {
    const description = `Ridge regression, fitted on ${length} lab results.`;
    return toPmml(model, shape, { target: rule.name, fields, description });
  };
  const pmml = pmmlOf(validated, fitted);
  const predicted = await scoresOf(pmml, examples);
  const times = examples.map(({ ts }) => ts);
  const lastValues = lastKnownValues(results, times);
  const [model, baseline] = [predicted, lastValues].map((guesses) =>
    accuracyOf(valuesOf(tested), guesses.subarray(-tested.length)),
  );

  const isFitted = new Set(fitted);
  const samples = examples.map((example, at): SampleReport => {
    const { ts, value: measured } = example;
    const part = isFitted.has(example) ? "fitted" : ts < tested[0].ts ? "pending" : "held_out";
    const last = Number.isNaN(lastValues[at]) ? null : lastValues[at];
    return { ts, measured, predicted: predicted[at], baseline: last, part };
  });
  const gateOf = (measure: Gate["measure"], least: number | undefined): Gate[] =>
    least === undefined ? [] : [{ measure, least, passed: (model[measure] ?? NaN) >= least }];
  const { warnings, ...parts } = explain(rule, written, split, shape);
  const doubts = [
    tested.length < LEAST.toTrust &&
      `only ${tested.length} labels are held out, so the figures are rough.`,
    model.r2 === null && "the held-out labels are all equal, so they have no R² or correlation.",
    model.r2 !== null && model.r2 < POOR_R2 && poorFitWarning(rule),
    model.mae > baseline.mae && "the last lab value has a smaller error than the model.",
  ].filter((doubt) => doubt !== false);
  return {
    pmml: options.refit ? pmmlOf(written, examples) : pmml,
    evaluation: {
      version: 1,
      prediction: rule.name,
      labels: { fitted: fitted.length, pending, held_out: tested.length },
      held_out_from: tested[0].ts,
      model,
      baseline,
      gates: [...gateOf("r2", options.minR2), ...gateOf("correlation", options.minCorrelation)],
      refitted: options.refit === true,
      penalty: written.penalty,
      intercept: written.intercept,
      ...parts,
      warnings: [...strayWarnings(samples), ...warnings, ...doubts],
      samples,
    },
  };
}

function poorFitWarning({ input }: PredictionRule): string {
  const poor = "the model explains less than half of the held-out labels' variance.";
  if (input.kind === "window") return poor;
  return (
    `${poor} Named features are taken as they are: to have each input's shift searched, give ` +
    'the prediction "inputs" and a "window".'
  );
}

function requireEnough({ fitted, tested }: Split<Example>, pending: number): void {
  if (fitted.length < LEAST.fitted || tested.length < LEAST.tested) {
    const late = pending > 0 ? `, besides ${pending} whose results came too late for the fit` : "";
    throw new RunError(
      `Too few labels: there are ${fitted.length} to fit on and ${tested.length} to hold out` +
        `${late}. It takes ${LEAST.fitted} and ${LEAST.tested}. Add lab results.`,
    );
  }
  if (standardize(valuesOf(fitted)).deviation > 0) return;
  throw new RunError(
    `Every label to fit on is ${fitted[0].value}, so there is nothing to learn. ` +
      "Give results from a time in which the quality varied.",
  );
}

function requireSound({ intercept, terms }: LinearModel): void {
  if (terms.length === 0) {
    throw new RunError(
      "No input varies with the labels to fit on, so there is nothing to learn from. " +
        "Check that the prediction names the right metrics.",
    );
  }
  const numbers = terms.flatMap(({ weight, least, most }) => [weight, most - least]);
  if ([intercept, ...numbers].every(Number.isFinite)) return;
  throw new RunError(
    "The inputs or labels are too large to fit. Give their metrics a valid range.",
  );
}

/** The figures are those of the document itself, scored as a run scores it. */
async function scoresOf(pmml: string, examples: readonly Example[]): Promise<Float64Array> {
  const place = "the trained model";
  const model = fileModelOf(loadPredictor(Buffer.from(pmml), place), place);
  const width = model.fields.length;
  const batchRows = Math.ceil(SCORED_CELLS / width);
  const scores = new Float64Array(examples.length);
  for (let from = 0; from < examples.length; from += batchRows) {
    const batch = examples.slice(from, from + batchRows);
    const data = new Float64Array(batch.length * width);
    batch.forEach(({ row }, at) => data.set(row, at * width));
    scores.set((await model.score({ shape: [batch.length, width], data })).values, from);
  }
  return scores;
}
