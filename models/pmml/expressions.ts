import { compileApply, fallbacks } from "./apply.js";
import { asDate, dateTypeOf } from "./dates.js";
import type { Element } from "./element.js";
import { compileDiscretize, compileMapValues, compileNormContinuous } from "./lookups.js";
import { combineRows, constant, type Expression, mapValues } from "./program.js";
import type { Scope } from "./scope.js";
import { asText } from "./spelling.js";
import {
  DATA_TYPES,
  type DataType,
  finiteOrInvalid,
  fitsType,
  inferredType,
  INVALID,
  MISSING,
  numberOf,
  parseValue,
} from "./values.js";

/** `expected` is the type that the context gives to values whose own is not stated. */
type Compiler = (element: Element, scope: Scope, expected?: DataType) => Expression;

const EXPRESSIONS = new Map<string, Compiler>([
  [
    "Apply",
    (element, scope, expected) => {
      const definition = scope.definedFunction(element.text("function"));
      if (definition) return compileDefinedCall(element, definition, scope);
      return compileApply(element, scope, compileExpression, expected);
    },
  ],
  ["Constant", compileConstant],
  ["Discretize", compileDiscretize],
  ["FieldRef", compileFieldRef],
  ["MapValues", compileMapValues],
  ["NormContinuous", compileNormContinuous],
  ["NormDiscrete", compileNormDiscrete],
]);

export function compileExpression(element: Element, scope: Scope, expected?: DataType): Expression {
  const compile = EXPRESSIONS.get(element.name);
  if (!compile) throw element.unsupported();
  return scope.nested(element, () => compile(element, scope, expected));
}

/** The one expression in a `DerivedField` or an `OutputField`, as that field's type. */
export function compileContent(field: Element, scope: Scope): Expression {
  const expressions = field
    .rest()
    .map((child) => compileExpression(child, scope, statedType(field)));
  if (expressions.length !== 1) throw field.malformed("must hold exactly one expression");
  return asStatedType(expressions[0], field);
}

export function statedType(element: Element): DataType | undefined {
  if (dateTypeOf(element)) return "string";
  const isStated = element.optionalText("dataType") !== undefined;
  return isStated ? element.choice("dataType", DATA_TYPES) : undefined;
}

export function asStatedType(source: Expression, field: Element): Expression {
  const dateType = dateTypeOf(field);
  if (dateType) return asDate(source, dateType, field);
  const type = statedType(field);
  if (type === undefined) return source;
  if (type === source.type) return source.isWhole ? { ...source, isWhole: false } : source;
  if (type === "string") return asText(source);
  if (source.type === "string") {
    const word = source.categories?.find((text) => numberOf(text) === undefined);
    if (word !== undefined)
      throw field.malformed(`is a ${type}, but can be ${JSON.stringify(word)}`);
    return mapValues(source, type, (code, { words }) => parseValue(words.text(code), type, words));
  }
  if (type === "float") return mapValues(source, type, (x) => finiteOrInvalid(Math.fround(x)));
  return mapValues(source, type, (value) => (fitsType(value, type) ? value : INVALID));
}

function compileDefinedCall(call: Element, definition: Element, scope: Scope): Expression {
  scope.program.reserve(definition.size(), call);
  const parameters = definition.all("ParameterField");
  const given = call.all();
  if (given.length !== parameters.length) {
    const name = JSON.stringify(call.text("function"));
    throw call.malformed(`gives ${name} the wrong number of arguments, ${given.length}`);
  }
  const operands = parameters.map((parameter, at) =>
    scope.program.store(
      asStatedType(compileExpression(given[at], scope, statedType(parameter)), parameter),
    ),
  );
  const body = compileFunctionBody(definition, operands, scope);
  const { ifArgumentMissing, settle } = fallbacks(call, scope, body.type);
  const result = combineRows([body, ...operands], body.type, (values) =>
    ifArgumentMissing !== undefined && values.includes(MISSING, 1)
      ? ifArgumentMissing
      : settle(values[0]),
  );
  return { ...result, isWhole: body.isWhole };
}

/** A `DefineFunction` is compiled anew at each call, so one that calls itself meets the depth limit. */
export function compileFunctionBody(
  definition: Element,
  operands: readonly Expression[],
  scope: Scope,
): Expression {
  const names = definition.all("ParameterField").map((parameter) => parameter.text("name"));
  const inputs = new Map(names.map((name, at) => [name, operands[at]]));
  const bodies = definition.all().filter((child) => child.name !== "ParameterField");
  if (bodies.length !== 1) throw definition.malformed("must hold exactly one expression");
  const body = compileExpression(bodies[0], scope.inner(inputs, []), statedType(definition));
  return asStatedType(body, definition);
}

function compileConstant(element: Element, scope: Scope, expected?: DataType): Expression {
  const text = element.content;
  const type = statedType(element) ?? inferredType(text, expected);
  const isMissing =
    element.flag("missing", false) || (type !== "string" && ["", "NaN"].includes(text.trim()));
  const value = isMissing ? MISSING : scope.program.literal(text, type, element);
  const categories = type === "string" ? [text] : undefined;
  return asStatedType({ ...constant(value, type), categories }, element);
}

function compileFieldRef(element: Element, scope: Scope): Expression {
  const field = scope.field(element);
  const ifMissing = scope.program.optionalLiteral(element, "mapMissingTo", field.type);
  if (ifMissing === undefined) return field;
  return { ...mapValues(field, field.type, Number, ifMissing), dateType: field.dateType };
}

function compileNormDiscrete(element: Element, scope: Scope): Expression {
  const field = scope.field(element);
  element.choice("method", ["indicator"], "indicator");
  const category = scope.program.literal(element.text("value"), field.type, element);
  const ifMissing = element.number("mapMissingTo", MISSING);
  return mapValues(field, "double", (value) => Number(value === category), ifMissing);
}
