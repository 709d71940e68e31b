import type { DataField } from "../pmml/dictionary.js";
import type { Element } from "../pmml/element.js";
import {
  isOrdinal,
  type MiningFields,
  readFields,
  statesTreatment,
} from "../pmml/mining-fields.js";
import { text } from "./dialect.js";
import { readColumn, treated } from "./inputs.js";
import { any, FALSE } from "./logic.js";
import type { FileState, Scope } from "./scope.js";
import { type Value, valueOf } from "./value.js";

export type Schema = MiningFields<Value>;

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
  const readActive = (element: Element, name: string): Value => {
    const source = outer.field(element, "name");
    if (!statesTreatment(element)) return source;
    return treated(plan, source, element, dictionary.get(name), false);
  };
  return readFields(model, dictionary, readActive, target);
}
