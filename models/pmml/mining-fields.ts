import { type DataField, type Dictionary, repeatedName, unknownField } from "./dictionary.js";
import type { Element } from "./element.js";

/** A `MiningSchema`, with whatever the scorer or the SQL translation makes of an active field. */
export interface MiningFields<Value> {
  readonly inputs: ReadonlyMap<string, Value>;
  readonly target?: DataField;
  readonly targetIsOrdinal: boolean;
}

const USAGES = [
  "active",
  "predicted",
  "target",
  "supplementary",
  "frequencyWeight",
  "analysisWeight",
] as const;

const TREATMENT_ATTRIBUTES = [
  "outliers",
  "lowValue",
  "highValue",
  "missingValueReplacement",
  "missingValueTreatment",
  "invalidValueReplacement",
  "invalidValueTreatment",
];

/** A classifying segment that names no target has `outerTarget`, that of the model around it. */
export function readFields<Value>(
  model: Element,
  dictionary: Dictionary,
  readActive: (element: Element, name: string) => Value,
  outerTarget?: DataField,
): MiningFields<Value> {
  const inputs = new Map<string, Value>();
  const seen = new Set<string>();
  let target: DataField | undefined;
  let targetIsOrdinal = false;
  for (const element of model.child("MiningSchema").all("MiningField")) {
    const name = element.text("name");
    if (seen.has(name)) throw repeatedName(element, name);
    seen.add(name);
    element.allow(...TREATMENT_ATTRIBUTES);
    const usage = element.choice("usageType", USAGES, "active");
    if (usage === "active") {
      inputs.set(name, readActive(element, name));
      continue;
    }
    const field = declared(element, dictionary);
    if (usage === "predicted" || usage === "target") {
      if (target) throw element.unsupported(`a second target field, ${JSON.stringify(name)},`);
      target = field;
      targetIsOrdinal = isOrdinal(element, field);
    }
  }
  if (!target && outerTarget && model.optionalText("functionName") === "classification") {
    target = outerTarget;
    targetIsOrdinal = target.element.optionalText("optype") === "ordinal";
  }
  return { inputs, target, targetIsOrdinal };
}

export function statesTreatment(element: Element): boolean {
  return TREATMENT_ATTRIBUTES.some((it) => element.optionalText(it) !== undefined);
}

export function declared(element: Element, dictionary: Dictionary): DataField {
  const field = dictionary.get(element.text("name"));
  if (!field) throw unknownField(element, element.text("name"), dictionary.keys());
  return field;
}

export function isOrdinal(element: Element, field: DataField): boolean {
  return (element.optionalText("optype") ?? field.element.optionalText("optype")) === "ordinal";
}
