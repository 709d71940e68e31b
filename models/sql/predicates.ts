import { readTexts } from "../pmml/arrays.js";
import type { Element } from "../pmml/element.js";
import { ELEMENTS } from "../pmml/predicates.js";
import { numberOf, parseNumber } from "../pmml/values.js";
import { text } from "./dialect.js";
import { bounded } from "./inputs.js";
import { all, among, any, type Branch, cases, coalesce, compare, FALSE } from "./logic.js";
import { isNull, isPresent, negation, not, TRUE } from "./logic.js";
import type { Plan } from "./plan.js";
import type { Scope } from "./scope.js";
import { literal, type Value } from "./value.js";

/** PMML's three truth values are SQL's. The other conditions matter only where `invalid` fails. */
export interface Predicate {
  /** NULL where it rests on a missing value. */
  readonly holds: string;
  readonly unknown: string;
  readonly invalid: string;
  /** Whether a surrogate stood in. */
  readonly detours: string;
}

const OPERATORS = {
  lessOrEqual: "<=",
  lessThan: "<",
  greaterThan: ">",
  greaterOrEqual: ">=",
  equal: "=",
  notEqual: "!=",
};

/** The one predicate among the children of `holder`. */
export function predicateIn(holder: Element, scope: Scope): Predicate {
  return translate(holder.among(ELEMENTS)[0], scope);
}

function certain(holds: string, invalid = FALSE): Predicate {
  return { holds, unknown: FALSE, invalid, detours: FALSE };
}

function onField({ sql, invalid }: Value, holds: string): Predicate {
  return { holds, unknown: isNull(sql), invalid, detours: FALSE };
}

function translate(element: Element, scope: Scope): Predicate {
  switch (element.name) {
    case "True":
      return certain(TRUE);
    case "False":
      return certain(FALSE);
    case "SimplePredicate":
      return simple(element, scope.field(element));
    case "SimpleSetPredicate": {
      const field = scope.field(element);
      const items = readTexts(element.child("Array")).map((item) => literal(item, field.type));
      const isIn = among(field.sql, items);
      return onField(field, element.lookUp("booleanOperator", { isIn, isNotIn: negation(isIn) }));
    }
    case "CompoundPredicate": {
      const parts = element.all().map((part) => translate(part, scope));
      return compound(scope.plan, element, parts);
    }
    default:
      throw element.unsupported(`<${element.name}> in SQL`);
  }
}

function simple(element: Element, field: Value): Predicate {
  const { sql, type, order = [] } = field;
  element.allow("value");
  const name = element.text("operator");
  if (name === "isMissing") return certain(isNull(sql), field.invalid);
  if (name === "isNotMissing") return certain(isPresent(sql), field.invalid);
  const operator = element.lookUp("operator", OPERATORS);
  const operand = element.text("value");
  if (type !== "string") {
    const bound = parseNumber(operand) ?? numberOf(operand)!;
    return onField(field, bounded(sql, operator, type === "float" ? Math.fround(bound) : bound));
  }
  if (operator === "=" || operator === "!=")
    return onField(field, compare(sql, operator, text(operand)));
  const rank = order.indexOf(operand);
  const passing = order.filter((_, at) =>
    operator.includes(at < rank ? "<" : at > rank ? ">" : "="),
  );
  return onField(field, among(sql, passing.map(text)));
}

function compound(plan: Plan, element: Element, parts: readonly Predicate[]): Predicate {
  const operator = element.choice("booleanOperator", ["and", "or", "xor", "surrogate"]);
  const truths = parts.map((part) => part.holds);
  const holds = {
    and: () => all(truths),
    or: () => any(truths),
    xor: () => truths.reduce((odd, truth) => compare(`(${odd})`, "!=", `(${truth})`)),
    surrogate: () => coalesce(truths),
  }[operator]();
  // The scorer stops at the part that settles the matter, and sees nothing of those after it.
  const settles = (part: Predicate): string =>
    ({ and: negation(part.holds), or: part.holds, xor: FALSE, surrogate: not(part.unknown) })[
      operator
    ];
  const seen = (flag: "invalid" | "detours"): string =>
    cases(
      parts.flatMap((part, at): Branch[] => [
        [part[flag], TRUE],
        [settles(part), flag === "detours" && operator === "surrogate" && at > 0 ? TRUE : FALSE],
      ]),
      FALSE,
    );
  const stored = plan.store(holds);
  return {
    holds: stored,
    unknown: parts.every((part) => part.unknown === FALSE) ? FALSE : isNull(stored),
    invalid: plan.store(seen("invalid")),
    detours: plan.store(seen("detours")),
  };
}
