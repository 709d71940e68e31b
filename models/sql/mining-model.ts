import type { Element } from "../pmml/element.js";
import { precisionOf } from "../pmml/model-kind.js";
import { localFields } from "../pmml/scope.js";
import { readMissingRule, type Statistic, STATISTICS } from "../pmml/segmentation.js";
import { combineClasses, combineNumbers } from "./ensemble.js";
import type { translateModel } from "./families.js";
import { readSegmentSchema, type Schema } from "./mining-schema.js";
import type { Estimate, Scored } from "./model-kind.js";
import { predicateIn } from "./predicates.js";
import type { Scope } from "./scope.js";
import { chooseSegment } from "./segment-choice.js";
import { appliedResults, type Segment, whereApplied } from "./segments.js";

export function translateMiningModel(
  model: Element,
  scope: Scope,
  { target }: Schema,
  translate: typeof translateModel,
): Estimate {
  const { plan } = scope;
  const precision = precisionOf(model);
  const segmentation = model.child("Segmentation");
  const method = segmentation.text("multipleModelMethod");
  const statistic = STATISTICS[method] as Statistic | undefined;
  const isChain = method === "modelChain";
  if (!statistic && !isChain && method !== "selectFirst")
    throw segmentation.unsupported(`multipleModelMethod="${method}" in SQL`);
  const rule = readMissingRule(segmentation);
  const segments = segmentation.all("Segment").map((element, at): Segment => {
    const predicate = predicateIn(element, scope);
    const variableWeight = element.optionalChild("VariableWeight");
    if (variableWeight) throw variableWeight.unsupported("<VariableWeight> in SQL");
    const [inner] = element.rest();
    const schema = readSegmentSchema(inner, scope, target);
    const segment = {
      ...translate(inner, scope.inner(schema.inputs, localFields(inner)), schema),
      id: element.optionalText("id") ?? String(at + 1),
      weight: element.number("weight", 1),
      isAlways: element.optionalChild("True") !== undefined,
      applies: plan.store(predicate.holds),
      isUndecided: predicate.invalid,
    };
    for (const [name, value] of isChain ? segment.outputs : [])
      scope.define(name, whereApplied(plan, segment, value));
    return segment;
  });

  const segment = (id: string): Scored =>
    appliedResults(
      plan,
      segments.find((it) => it.id === id)!,
    );
  const functionName = model.text("functionName");
  const ofClasses =
    functionName === "mixed"
      ? segments.at(-1)!.value.type === "string"
      : functionName !== "regression";
  if (!statistic)
    return { ...chooseSegment(plan, segments, { isChain, ofClasses, rule }), segment };
  const ensemble = {
    segments,
    statistic,
    isWeighted: method.includes("weighted"),
    rule,
    precision,
  };
  if (!ofClasses) return { ...combineNumbers(plan, ensemble), segment };
  const named = segments.flatMap(({ value }) => value.categories ?? []);
  const classes = [...new Set([...(target?.values.valid ?? []), ...named])];
  return { ...combineClasses(plan, ensemble, classes), segment };
}
