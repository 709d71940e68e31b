import { firstFew } from "../counted.js";
import { UsageError } from "../errors.js";
import { quote } from "../fault.js";
import { rulesBehind } from "../plant/needed.js";
import type { Plant, PredictionRule } from "../plant/plant.js";
import { didYouMean } from "../suggest.js";

export function predictionNamed(plant: Plant, name: string): PredictionRule {
  const rule = plant.predictions.find((one) => one.name === name);
  if (rule) return rule;
  const names = plant.predictions.map((one) => one.name);
  const hint =
    names.length === 0
      ? " Add it under predictions:, with its inputs and the file that its model is to have."
      : didYouMean(name, names) || ` It has ${firstFew(names, 20, quote)}.`;
  throw new UsageError(`The plant has no prediction named ${quote(name)}.${hint}`);
}

/** The plant with only this prediction, which has no model, and the rules that feed it. */
export function rulesFeeding(plant: Plant, target: PredictionRule): Plant {
  const needed = rulesBehind(plant, { metrics: [target.name] });
  const unscored: PredictionRule = { ...target, model: { kind: "timeline", changes: [] } };
  const predictions = needed.predictions.map((rule) =>
    rule.name === target.name ? unscored : rule,
  );
  return { ...needed, predictions };
}
