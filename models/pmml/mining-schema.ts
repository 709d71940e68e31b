import type { InputColumn } from "../predictor.js";
import { dateTypeOf, secondsOf } from "./dates.js";
import { type DataField, type Dictionary, typeOf } from "./dictionary.js";
import type { Element } from "./element.js";
import {
  declared,
  isOrdinal,
  type MiningFields,
  readFields,
  statesTreatment,
} from "./mining-fields.js";
import { type Batch, constant, type Expression, type Program } from "./program.js";
import type { Scope } from "./scope.js";
import { treatment } from "./treatment.js";
import { finiteOrInvalid, INVALID, MISSING, numberOf, parseValue } from "./values.js";

export interface Input {
  readonly name: string;
  readonly field: DataField;
  /** The values once every treatment has been applied. */
  readonly expression: Expression;
}

/** Its inputs are the values once every treatment has been applied. */
export type MiningSchema = MiningFields<Expression>;

/** The schema of a file's model. `given` are the inputs that a caller supplies, in order. */
export function readMiningSchema(
  model: Element,
  dictionary: Dictionary,
  program: Program,
): MiningSchema & { readonly given: readonly Input[] } {
  const given: Input[] = [];
  const schema = readFields(model, dictionary, (element, name) => {
    const field = declared(element, dictionary);
    const input = compileInput(element, field, given.length, program);
    if (isPlaceholder(element, field))
      return constant(program.words.code(field.values.valid[0]), "string");
    const order = isOrdinal(element, field) ? field.values.valid : undefined;
    const expression = program.store({ ...input, order });
    given.push({ name, field, expression });
    return expression;
  });
  return { ...schema, given };
}

/** A segment's inputs are fields of the model around it, treated again only if it says how. */
export function readSegmentSchema(model: Element, outer: Scope, target?: DataField): MiningSchema {
  const { dictionary, program } = outer;
  const readActive = (element: Element, name: string): Expression => {
    const source = outer.field(element, "name");
    if (!statesTreatment(element)) return source;
    const values = { valid: [], invalid: [], missing: [] };
    const field = dictionary.get(name) ?? {
      name,
      element,
      type: source.type,
      values,
      displayValues: new Map(),
      intervals: [],
    };
    const { treat, isValid } = treatment(element, field, program);
    const { type, order, dateType } = source;
    const evaluate = (batch: Batch): Float64Array => source.evaluate(batch).map(treat);
    return program.store({ type, order, dateType, isValid, evaluate });
  };
  return readFields(model, dictionary, readActive, target);
}

/** R adds a field of one word, which is also its replacement, so no caller need supply it. */
function isPlaceholder(element: Element, { type, values: { valid } }: DataField): boolean {
  if (type !== "string" || valid.length !== 1 || numberOf(valid[0]) !== undefined) return false;
  return element.optionalText("missingValueReplacement") === valid[0];
}

function compileInput(
  element: Element,
  field: DataField,
  position: number,
  program: Program,
): Expression {
  const read = columnReader(field, program);
  const { treat, isValid, keepsNumbers } = treatment(element, field, program);
  return {
    type: typeOf(field),
    dateType: dateTypeOf(field.element),
    isValid,
    evaluate(batch) {
      const values = read(batch.inputs[position], batch);
      if (keepsNumbers && areFinite(values)) return values;
      const result = new Float64Array(batch.rows);
      for (let row = 0; row < result.length; row++) {
        result[row] = treat(values[row]);
        if (result[row] === INVALID) batch.refused[row] ||= position + 1;
      }
      return result;
    },
  };
}

function areFinite(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) return false;
  return true;
}

/** Turns what the caller gave into values of the field's type. */
function columnReader(
  field: DataField,
  program: Program,
): (column: InputColumn, batch: Batch) => Float64Array {
  const type = typeOf(field);
  const dateType = dateTypeOf(field.element);
  const missingTexts = new Set(["", ...field.values.missing]);
  // A sensor gives 2 where a field of text lists "2" or "2.0".
  const listed = type === "string" ? Object.values(field.values).flat() : [];
  const codes = new Map(listed.map((text) => [numberOf(text), program.words.code(text)]));
  return (column, { words }) => {
    if (!(column instanceof Float64Array)) {
      return Float64Array.from(column, (text) => {
        if (missingTexts.has(text)) return MISSING;
        if (dateType && secondsOf(text, dateType) === INVALID) return INVALID;
        return parseValue(text, type, words);
      });
    }
    if (type !== "string" && type !== "float") return column;
    return column.map((value) => {
      if (Number.isNaN(value)) return MISSING;
      if (dateType) return INVALID;
      if (type === "float") return finiteOrInvalid(Math.fround(value));
      return codes.get(value) ?? words.code(String(value));
    });
  };
}
