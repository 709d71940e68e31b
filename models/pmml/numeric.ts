import { firstFew } from "../../core/counted.js";
import { quote } from "../../core/fault.js";
import { didYouMean } from "../../core/suggest.js";
import type { PmmlModel } from "./document.js";
import type { Input } from "./mining-schema.js";
import type { Output } from "./outputs.js";
import { type Expression, mapValues } from "./program.js";
import { MISSING, numberOf } from "./values.js";

const MAX_LISTED_NAMES = 12;

/** A model as a plant uses it: numbers in, one number out. Refuses one that cannot be so used. */
export function numericScorer(
  model: PmmlModel,
  output?: string,
): (columns: readonly Float64Array[], rows: number) => Float64Array {
  for (const input of model.inputs) checkInput(input);
  const chosen = chooseOutput(model, output);
  const numbers =
    chosen.type === "string"
      ? mapValues(chosen, "double", (code, { words }) => numberOf(words.text(code)) ?? MISSING)
      : chosen;
  return (columns, rows) => model.evaluate(columns, rows, [numbers]).columns[0];
}

function checkInput({ name, field }: Input): void {
  const { valid } = field.values;
  if (field.type !== "string" || (valid.length > 0 && allNumbers(valid))) return;
  throw field.element.error(
    `the field ${JSON.stringify(name)} takes text${example(valid)}, but a metric is a number. ` +
      "Train the model with a numeric code in its place.",
  );
}

function chooseOutput(model: PmmlModel, name?: string): Expression {
  const outputs = nameableOutputs(model);
  const usable = [...outputs].filter(([, it]) => isNumeric(it.expression)).map(([key]) => key);

  const fix =
    usable.length > 0
      ? `Set the model's "output" to one of: ${firstFew(usable, MAX_LISTED_NAMES, quote)}.`
      : `Remove "output" to take the predicted value.`;

  const predicted = { expression: model.prediction.value, element: model.element };
  const chosen = name === undefined ? predicted : outputs.get(name);
  if (!chosen) {
    const hint = didYouMean(name ?? "", outputs.keys());
    throw model.element.error(`the model has no output ${JSON.stringify(name)}.${hint} ${fix}`);
  }
  if (isNumeric(chosen.expression)) return chosen.expression;
  const what = name === undefined ? "the predicted class" : `the output ${JSON.stringify(name)}`;
  throw chosen.element.error(
    `${what} is text${example(chosen.expression.categories)}, but a metric is a number. ${fix}`,
  );
}

/** The file's own outputs, and `probability(CLASS)`, since many exporters declare none. */
function nameableOutputs({ outputs, prediction, element }: PmmlModel): Map<string, Output> {
  const all = new Map(outputs);
  for (const [category, expression] of prediction.probabilities) {
    const name = `probability(${category})`;
    if (!all.has(name)) all.set(name, { expression, element });
  }
  return all;
}

function isNumeric({ type, categories }: Expression): boolean {
  return type !== "string" || (categories !== undefined && allNumbers(categories));
}

function allNumbers(texts: readonly string[]): boolean {
  return texts.every((text) => numberOf(text) !== undefined);
}

function example(texts: readonly string[] = []): string {
  const word = texts.find((text) => numberOf(text) === undefined);
  return word === undefined ? "" : `, such as ${JSON.stringify(word)}`;
}
