import type { Element } from "../pmml/element.js";
import { DATA_TYPES, type DataType, inferredType } from "../pmml/values.js";
import { settled, translateApply } from "./apply.js";
import { narrow } from "./arithmetic.js";
import { fitsType, parsed } from "./inputs.js";
import { all, any, isNull, not, NULL, when } from "./logic.js";
import { translateDiscretize, translateLine, translateMapValues } from "./lookups.js";
import type { Plan } from "./plan.js";
import type { Scope } from "./scope.js";
import { spelledOut } from "./text-functions.js";
import {
  computed,
  equalTo,
  literal,
  literalAt,
  type Value,
  valueOf,
  withDefault,
} from "./value.js";

/** `expected` is the type that the context gives to values whose own is not stated. */
export function translateExpression(element: Element, scope: Scope, expected?: DataType): Value {
  const { plan } = scope;
  switch (element.name) {
    case "Apply": {
      const definition = scope.file.functions.get(element.text("function"));
      return definition
        ? translateCall(element, definition, scope)
        : translateApply(element, scope, translateExpression, expected);
    }
    case "Constant":
      return translateConstant(element, plan, expected);
    case "Discretize":
      return translateDiscretize(element, scope, expected);
    case "FieldRef": {
      const field = scope.field(element);
      return withDefault(plan, field, literalAt(element, "mapMissingTo", field.type));
    }
    case "MapValues":
      return translateMapValues(element, scope, expected);
    case "NormContinuous":
      return translateLine(element, scope);
    case "NormDiscrete": {
      element.choice("method", ["indicator"], "indicator");
      const ifMissing = literalAt(element, "mapMissingTo", "double");
      return equalTo(plan, scope.field(element), element.text("value"), ifMissing);
    }
    default:
      throw element.unsupported(`<${element.name}> in SQL`);
  }
}

/** The one expression in a `DerivedField` or an `OutputField`, as that field's type. */
export function translateContent(field: Element, scope: Scope): Value {
  const content = field.all().find(({ name }) => name !== "Value" && name !== "ParameterField")!;
  return asStatedType(scope.plan, translateExpression(content, scope, statedType(field)), field);
}

function statedType(element: Element): DataType | undefined {
  const isStated = element.optionalText("dataType") !== undefined;
  return isStated ? element.choice("dataType", DATA_TYPES) : undefined;
}

export function asStatedType(plan: Plan, source: Value, field: Element): Value {
  const type = statedType(field) ?? source.type;
  if (type === source.type) return source;
  if (type === "string") return spelledOut(plan, source, field);
  const { sql } = source;
  if (source.type === "string") return computed(plan, type, parsed(plan, sql, type), [source]);
  return computed(plan, type, when(fitsType(sql, type), narrow(plan, sql, type)), [source]);
}

function translateCall(call: Element, definition: Element, scope: Scope): Value {
  const { plan } = scope;
  scope.file.used.add(definition);
  const given = call.all();
  const operands = new Map(
    definition.all("ParameterField").map((parameter, at) => {
      const operand = translateExpression(given[at], scope, statedType(parameter));
      return [parameter.text("name"), asStatedType(plan, operand, parameter)];
    }),
  );
  const body = translateContent(definition, scope.inner(operands, []));
  const missing = [...operands.values()].map((it) => all([isNull(it.sql), not(it.invalid)]));
  return settled(plan, call, body, any(missing));
}

function translateConstant(element: Element, plan: Plan, expected?: DataType): Value {
  const { content } = element;
  const type = statedType(element) ?? inferredType(content, expected);
  const isMissing = element.flag("missing", false);
  return {
    ...valueOf(plan, type, isMissing ? NULL : literal(content, type)),
    categories: type === "string" ? [content] : undefined,
  };
}
