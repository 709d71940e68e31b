import type { Element } from "../pmml/element.js";
import { listedValues } from "../pmml/scope.js";
import { ofClass } from "./classes.js";
import { text } from "./dialect.js";
import { asStatedType, translateContent } from "./expressions.js";
import { type Branch, cases, compare } from "./logic.js";
import type { Scope } from "./scope.js";
import type { Prediction } from "./targets.js";
import { type ByClass, type Value, valueOf } from "./value.js";

/** The model's `OutputField`s, in order. Each can read those before it. */
export function translateOutputs(
  model: Element,
  prediction: Prediction,
  scope: Scope,
): Map<string, Value> {
  const outputs = new Map(prediction.outputs);
  for (const element of model.optionalChild("Output")?.all("OutputField") ?? []) {
    element.allow("targetField", "isFinalResult", "ruleFeature", "algorithm", "rankBasis");
    element.choice("rankOrder", ["descending"], "descending");
    element.choice("isMultiValued", ["0", "false"], "0");
    listedValues(element);
    const id = element.optionalText("segmentId");
    const source = id === undefined ? prediction : prediction.segment!(id);
    const feature = featureOf(element, source, id !== undefined, scope);
    if (!feature)
      throw element.unsupported(`feature=${JSON.stringify(element.text("feature"))} in SQL`);
    const name = element.text("name");
    outputs.set(name, scope.define(name, asStatedType(scope.plan, feature, element)));
  }
  return outputs;
}

function featureOf(
  element: Element,
  source: Prediction,
  isSegment: boolean,
  scope: Scope,
): Value | undefined {
  const { plan } = scope;
  const { value } = source;
  const ofOne = (values?: ByClass): Value | undefined => {
    const category = element.optionalText("value");
    return category === undefined ? values && ofClass(plan, value, values) : values?.get(category);
  };
  const feature = element.optionalText("feature") ?? "predictedValue";
  if (feature === "reasonCode") return source.reasonCode?.(element.number("rank", 1));
  element.choice("rank", ["1"], "1");
  switch (feature) {
    case "predictedValue":
      return value;
    case "predictedDisplayValue": {
      if (value.type !== "string") return value;
      const names = [...(source.displayValues ?? [])]
        .filter(([category, display]) => category !== display)
        .map(([category, display]): Branch => [
          compare(value.sql, "=", text(category)),
          text(display),
        ]);
      return valueOf(plan, "string", cases(names, value.sql), value.invalid);
    }
    case "probability":
      return ofOne(source.probabilities);
    case "confidence":
      return ofOne(source.confidences);
    case "entityId":
    case "clusterId":
      return source.entityId;
    case "transformedValue":
    case "decision": {
      const copied = isSegment
        ? source.outputs?.get(element.optionalText("value") ?? "")
        : undefined;
      return copied ?? translateContent(element, scope);
    }
    default:
      return undefined;
  }
}
