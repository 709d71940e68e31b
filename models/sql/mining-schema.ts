import type { DataField, Dictionary } from "../pmml/dictionary.js";
import type { Element } from "../pmml/element.js";
import { TREATMENT_ATTRIBUTES } from "../pmml/mining-schema.js";
import { text } from "./dialect.js";
import { readColumn, treated } from "./inputs.js";
import { any, FALSE } from "./logic.js";
import type { FileState, Scope } from "./scope.js";
import { type Value, valueOf } from "./value.js";

export interface Schema {
  readonly inputs: ReadonlyMap<string, Value>;
  readonly target?: DataField;
  readonly targetIsOrdinal: boolean;
}

/** The schema of a file's model. `refused` holds in a row with an input that it does not accept. */
export function readSchema(
  model: Element,
  { plan, dictionary }: FileState,
  columns: ReadonlyMap<string, string>,
): Schema & { readonly refused: string } {
  const refusals: string[] = [];
  const schema = readFields(model, dictionary, (element, name) => {
    const field = dictionary.get(name)!;
    const column = columns.get(name);
    // R adds a field of one word, which no caller supplies.
    if (column === undefined) return valueOf(plan, "string", text(field.values.valid[0]));
    const value = treated(plan, readColumn(plan, plan.read(column), field), element, field, true);
    refusals.push(value.invalid);
    const order = isOrdinal(element, field) ? field.values.valid : undefined;
    return { ...value, invalid: FALSE, order };
  });
  return { ...schema, refused: plan.store(any(refusals)) };
}

/** A segment's inputs are fields of the model around it, treated again only if it says how. */
export function readSegmentSchema(model: Element, outer: Scope, target?: DataField): Schema {
  const { plan, dictionary } = outer.file;
  const schema = readFields(model, dictionary, (element, name) => {
    const source = outer.field(element, "name");
    if (TREATMENT_ATTRIBUTES.every((it) => element.optionalText(it) === undefined)) return source;
    return treated(plan, source, element, dictionary.get(name), false);
  });
  if (schema.target || model.optionalText("functionName") !== "classification") return schema;
  return {
    ...schema,
    target,
    targetIsOrdinal: target?.element.optionalText("optype") === "ordinal",
  };
}

function readFields(
  model: Element,
  dictionary: Dictionary,
  readActive: (element: Element, name: string) => Value,
): Schema {
  const inputs = new Map<string, Value>();
  let target: Omit<Schema, "inputs"> = { targetIsOrdinal: false };
  for (const element of model.child("MiningSchema").all("MiningField")) {
    const name = element.text("name");
    element.allow(...TREATMENT_ATTRIBUTES);
    const usage = element.optionalText("usageType") ?? "active";
    if (usage === "active") inputs.set(name, readActive(element, name));
    if (usage !== "predicted" && usage !== "target") continue;
    const field = dictionary.get(name);
    if (target.target) throw element.unsupported("a second target field in SQL");
    target = { target: field, targetIsOrdinal: isOrdinal(element, field) };
  }
  return { inputs, ...target };
}

function isOrdinal(element: Element, field?: DataField): boolean {
  return (element.optionalText("optype") ?? field?.element.optionalText("optype")) === "ordinal";
}
