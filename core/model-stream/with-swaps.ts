import { quote } from "../fault.js";
import type { ModelServer, Plant, PredictionRule, SingleModel } from "../plant/plant.js";
import { DEFAULT_CALL_TIMEOUT_MS, flawOfWindow } from "../plant/prediction-checks.js";
import { flawOfAxes, rowShapeOf } from "../plant/row-shape.js";
import { didYouMean } from "../suggest.js";
import { withoutAbsent } from "../without-absent.js";
import { stillNeeded, turnsOf, type ModelShape, type Swap } from "./swap.js";
import type { ModelChange } from "./timeline.js";
import type { ModelUpdate } from "./update.js";

/** Why a model cannot take a prediction's inputs, if it cannot. It may leave features unused. */
export function misfitOf({ input }: PredictionRule, shape: ModelShape): string | undefined {
  const { fields, isPositional, rowShape } = shape;
  if (input.kind === "window") {
    return flawOfWindow(input, fields.length) ?? flawOfAxes(rowShapeOf(input), rowShape);
  }
  const features = input.features.map(({ field }) => field);
  if (isPositional) {
    if (fields.length === features.length) return undefined;
    return `the model takes ${fields.length} values, but the prediction has ${features.length}.`;
  }
  const known = new Set(features);
  const missing = fields.find((field) => !known.has(field));
  if (missing === undefined) return undefined;
  const hint = didYouMean(missing, features) || " Add it to the prediction's features.";
  return `the model takes the field ${quote(missing)}, which the prediction lacks.${hint}`;
}

/** A model whose descriptor names no output gives the one that the plant names for its kind. */
export function ownOutputOf(
  { model }: PredictionRule,
  kind: SingleModel["kind"],
): string | undefined {
  return model.kind === "timeline" || model.kind === kind ? model.output : undefined;
}

/** The model that a descriptor names on a server, as the rule asks it. */
export function serverOf(
  rule: PredictionRule,
  address: string,
  { name, version, output = ownOutputOf(rule, "server") }: ModelUpdate,
): ModelServer {
  const timeoutMs = rule.model.kind === "server" ? rule.model.timeoutMs : DEFAULT_CALL_TIMEOUT_MS;
  return withoutAbsent<ModelServer>({ kind: "server", address, name, version, output, timeoutMs });
}

/** A rule may have been edited since it took a swap up. */
export function swapsFitting(rule: PredictionRule, swaps: readonly Swap[]): Swap[] {
  return swaps.filter(
    ({ prediction, model }) =>
      prediction === rule.name && (model?.kind !== "file" || misfitOf(rule, model) === undefined),
  );
}

/** Tells of each swap that would serve a step after `doneMs`, had the rule not been edited. */
export function misfitsOf(rule: PredictionRule, swaps: readonly Swap[], doneMs: number): string[] {
  const own = swaps.filter(({ prediction }) => prediction === rule.name);
  return stillNeeded(own, doneMs).flatMap(({ model, version = "" }) => {
    if (model?.kind !== "file") return [];
    const misfit = misfitOf(rule, model);
    if (misfit === undefined) return [];
    const which = `model ${quote(model.name)} version ${quote(version)}`;
    return `prediction ${quote(rule.name)}: ${which} no longer fits, and is passed over: ${misfit}`;
  });
}

/**
 * The plant, with each prediction's own model serving until its first swap. The steps up to `doneMs`
 * may be left with no model.
 *
 * @param pathOf Gives the file that has a digest's bytes. It is asked only for those that serve.
 */
export function withSwaps(
  plant: Plant,
  swaps: readonly Swap[],
  pathOf: (digest: string) => string,
  doneMs = -Infinity,
): Plant {
  const predictions = plant.predictions.map((rule): PredictionRule => {
    const turns = turnsOf(swapsFitting(rule, swaps))
      .filter((_, at, all) => (all.at(at + 1)?.fromMs ?? Infinity) > doneMs + 1)
      .filter(({ swap }, at, all) => swap !== all[at - 1]?.swap);
    if (turns.length === 0) return rule;
    const { model } = rule;
    const own: readonly ModelChange[] = model.kind === "timeline" ? model.changes : [{ model }];
    const untilMs = turns[0].fromMs;
    const changes: ModelChange[] = [
      ...own.filter(({ fromMs = -Infinity }) => fromMs < untilMs && doneMs + 1 < untilMs),
      ...turns.map(({ fromMs, swap }) => ({
        ...(fromMs > -Infinity && { fromMs }),
        ...(swap.model && { model: modelOf(swap.model, pathOf) }),
      })),
    ];
    return { ...rule, model: { kind: "timeline", changes } };
  });
  return { ...plant, predictions };
}

/** Whether two plants are the same, but for the models that a model stream gave to `recorded` alone. */
export function isSameButForSwaps(recorded: Plant, given: Plant): boolean {
  const isSwapped = ({ model }: PredictionRule): boolean =>
    model.kind === "timeline" && model.changes.length > 0;
  const predictions = recorded.predictions.map((rule, at) => {
    const own = given.predictions.at(at);
    return own && isSwapped(rule) && !isSwapped(own) ? { ...rule, model: own.model } : rule;
  });
  return JSON.stringify({ ...recorded, predictions }) === JSON.stringify(given);
}

function modelOf(model: Required<Swap>["model"], pathOf: (digest: string) => string): SingleModel {
  if (model.kind === "server") return model;
  const { digest, name, version, format, output } = model;
  return { kind: "file", path: pathOf(digest), name, version, format, ...(output && { output }) };
}
