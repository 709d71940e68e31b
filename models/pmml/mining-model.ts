import { distinctClasses } from "./classes.js";
import type { Element } from "./element.js";
import { combineClasses, combineNumbers } from "./ensemble.js";
import type { compileModel } from "./families.js";
import { type MiningSchema, readSegmentSchema } from "./mining-schema.js";
import { type Estimate, precisionOf, type Scored } from "./model-kind.js";
import { compileCondition } from "./condition.js";
import { requireNumber } from "./program.js";
import { localFields, type Scope } from "./scope.js";
import { chooseSegment, listSegments } from "./segment-choice.js";
import { readMissingRule, STATISTICS } from "./segmentation.js";
import { appliedResults, type Segment, whereApplied } from "./segments.js";

const METHODS = [...Object.keys(STATISTICS), "selectFirst", "selectAll", "modelChain"];

export function compileMiningModel(
  model: Element,
  scope: Scope,
  { target }: MiningSchema,
  compile: typeof compileModel,
): Estimate {
  const functionName = model.choice("functionName", [
    "regression",
    "classification",
    "clustering",
    "mixed",
  ]);
  const precision = precisionOf(model);
  const embedded = ["Regression", "DecisionTree"].flatMap((name) => model.all(name)).at(0);
  if (embedded) throw embedded.unsupported();
  const segmentation = model.child("Segmentation");
  const method = segmentation.choice("multipleModelMethod", METHODS);
  const isChain = method === "modelChain";
  const rule = readMissingRule(segmentation);

  const segments = segmentation.all("Segment").map((element, at): Segment => {
    const test = compileCondition(element, scope);
    const condition = element.optionalChild("True") ? undefined : scope.program.store(test);
    const weigher = element.optionalChild("VariableWeight");
    const inner = element.rest();
    if (inner.length !== 1) throw element.malformed("must hold exactly one model");
    const schema = readSegmentSchema(inner[0], scope, target);
    const innerScope = scope.inner(schema.inputs, localFields(inner[0]));
    const scored = compile(inner[0], innerScope, schema);
    const variableWeight = weigher && requireNumber(innerScope.field(weigher), weigher);
    const id = element.optionalText("id") ?? String(at + 1);
    const weight = element.number("weight", 1);
    const segment = { ...scored, id, element, condition, weight, variableWeight };
    for (const [name, { expression }] of isChain ? scored.outputs : []) {
      scope.define(name, whereApplied(segment, expression));
    }
    return segment;
  });
  if (segments.length === 0) throw segmentation.malformed("has no <Segment>");

  const segment = finder(segments);
  if (method === "selectAll") return { ...listSegments(segments, rule), segment };
  const givesText = ({ prediction }: Segment): boolean => prediction.value.type === "string";
  const ofClasses =
    functionName === "mixed" ? givesText(segments.at(-1)!) : functionName !== "regression";
  const misfit = isChain ? undefined : segments.find((it) => givesText(it) !== ofClasses);
  if (misfit) throw misfit.element.malformed(`does not fit functionName="${functionName}"`);
  if (isChain || method === "selectFirst") {
    return {
      ...chooseSegment(model, segments, { isChain, ofClasses, rule }, scope.program),
      segment,
    };
  }

  const statistic = STATISTICS[method];
  const isVote = statistic === "majorityVote";
  const canPool =
    statistic !== "sum" && segments.every((it) => it.prediction.probabilities.size > 0);
  const canVote = segments.every((it) => it.prediction.value.categories);
  if (ofClasses ? !(isVote ? canVote : canPool) : isVote) {
    throw segmentation.malformed(
      `has multipleModelMethod="${method}", which is not defined for these segments`,
    );
  }
  const ensemble = {
    segments,
    statistic,
    isWeighted: method.includes("weighted"),
    rule,
    precision,
  };
  if (!ofClasses) return { ...combineNumbers(ensemble), segment };
  const named = segments.flatMap(({ prediction }) => prediction.value.categories ?? []);
  const classes = distinctClasses([...(target?.values.valid ?? []), ...named], model);
  return { ...combineClasses(ensemble, classes, scope.program), segment };
}

function finder(segments: readonly Segment[]): (id: string) => Scored | undefined {
  const byId = new Map(segments.toReversed().map((segment) => [segment.id, segment]));
  const results = new Map<string, Scored>();
  return (id) => {
    const found = byId.get(id);
    if (found && !results.has(id)) results.set(id, appliedResults(found));
    return results.get(id);
  };
}
