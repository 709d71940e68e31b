import { firstFew } from "../core/counted.js";
import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { didYouMean } from "../core/suggest.js";
import { numberOf } from "./pmml/values.js";
import type { Cell, Predictions, Predictor } from "./predictor.js";

const MAX_LISTED_NAMES = 12;

export interface TableModel<Input> extends Pick<Predictor, "inputs" | "outputs"> {
  predict(input: Input, rows: number): Promise<Predictions>;
  /** The texts that its inputs can be, where that is known. */
  readonly words?: readonly string[];
  /** The texts that its prediction can be, where that is known. */
  readonly classes?: readonly string[];
  /** Its prediction is only the first of several results of equal standing. */
  readonly isOneOfSeveral?: boolean;
}

/** A model as a plant uses it, by way of its `predict`. Refuses one that cannot be so used. */
export function numericScorer<Input>(
  model: TableModel<Input>,
  place: string,
  output?: string,
): (input: Input, rows: number) => Promise<Float64Array> {
  const { inputs, outputs, words = [], classes = [] } = model;
  const text = inputs.find(({ type }) => type === "string");
  if (text && !areNumbers(words)) {
    throw new UsageError(
      `${place}: the field ${quote(text.name)} takes text, but a metric is a number. ` +
        "Train the model with a numeric code in its place.",
    );
  }

  const flawOf = (at: number): string | undefined => {
    if (at === 0 && model.isOneOfSeveral) return "the model predicts several values";
    if (outputs[at].type !== "string" || (at === 0 && areNumbers(classes))) return undefined;
    return `${at === 0 ? "the predicted class" : `the output ${quote(outputs[at].name)}`} is text`;
  };
  const names = outputs.map(({ name }) => name);
  const usable = names.filter((_, at) => !flawOf(at));

  const fix =
    usable.length > 0
      ? `Set the model's "output" to one of: ${firstFew(usable, MAX_LISTED_NAMES, quote)}.`
      : "Export it with an output that is a number.";

  const chosen = output === undefined ? 0 : names.indexOf(output);
  if (chosen < 0) {
    const hint = didYouMean(output!, names);
    throw new UsageError(`${place}: the model has no output ${quote(output!)}.${hint} ${fix}`);
  }
  const flaw = flawOf(chosen);
  if (flaw) throw new UsageError(`${place}: ${flaw}, but a metric is one number. ${fix}`);
  return async (input, rows) => {
    const { columns, faults } = await model.predict(input, rows);
    return Float64Array.from(columns[chosen], (cell, row) =>
      faults?.has(row) ? Infinity : numberOfCell(cell),
    );
  };
}

function areNumbers(texts: readonly string[]): boolean {
  return texts.length > 0 && texts.every((text) => numberOf(text) !== undefined);
}

function numberOfCell(cell: Cell): number {
  return typeof cell === "string" ? (numberOf(cell) ?? NaN) : Number(cell ?? NaN);
}
