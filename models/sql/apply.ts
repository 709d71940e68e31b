import type { Element } from "../pmml/element.js";
import { BUILT_INS } from "../pmml/functions.js";
import { type DataType, widestType } from "../pmml/values.js";
import { narrow } from "./arithmetic.js";
import { all, any, cases, compare, FALSE, isNull, isPresent, not } from "./logic.js";
import { NULL, ONE, TRUE, when, ZERO } from "./logic.js";
import { FORMULAS } from "./math.js";
import type { Plan } from "./plan.js";
import type { Scope } from "./scope.js";
import { TEXT_FUNCTIONS } from "./text-functions.js";
import {
  anyInvalid,
  computed,
  literalAt,
  mapped,
  type Value,
  valueOf,
  withDefault,
} from "./value.js";

type Translate = (element: Element, scope: Scope, expected?: DataType) => Value;
type Test = (operands: readonly string[]) => string;

const comparison =
  (operator: string): Test =>
  ([x, y]) =>
    compare(x, operator, y);
const isIn: Test = ([x, ...list]) => any(list.map((item) => compare(x, "=", item)));

/** Functions that give true or false where no argument is missing. */
const TESTS: Readonly<Record<string, Test>> = {
  equal: comparison("="),
  notEqual: comparison("!="),
  lessThan: comparison("<"),
  lessOrEqual: comparison("<="),
  greaterThan: comparison(">"),
  greaterOrEqual: comparison(">="),
  isIn,
  isNotIn: (operands) => not(isIn(operands)),
  and: (operands) => all(operands.map((x) => compare(x, "!=", ZERO))),
  or: (operands) => any(operands.map((x) => compare(x, "!=", ZERO))),
  not: ([x]) => compare(x, "=", ZERO),
};

export function translateApply(
  element: Element,
  scope: Scope,
  translate: Translate,
  expected?: DataType,
): Value {
  const { plan } = scope;
  const name = element.text("function").replace(/^x-/, "");
  const [head, ...tail] = element.all();
  if (name === "if") {
    const branches = tail.map((branch) => translate(branch, scope, expected));
    return translateIf(plan, element, translate(head, scope), branches);
  }
  const onText = TEXT_FUNCTIONS.get(name);
  const takesNumbers = BUILT_INS.get(name)?.takes === "numbers";
  const first = translate(head, scope, onText ? "string" : takesNumbers ? "double" : undefined);
  const operands = [
    first,
    ...tail.map((child) => {
      const value = translate(child, scope, onText ? "string" : first.type);
      // A float is compared with a constant in single precision.
      const narrows =
        Object.hasOwn(TESTS, name) && child.name === "Constant" && value.type === "double";
      return narrows ? { ...value, sql: narrow(plan, value.sql, first.type) } : value;
    }),
  ];
  const result = onText?.(plan, operands, element) ?? callOf(plan, element, name, operands);
  const isMissing = any(operands.map(({ sql }) => isNull(sql)));
  return settled(plan, element, result, all([isMissing, not(anyInvalid(operands))]));
}

function callOf(plan: Plan, element: Element, name: string, operands: readonly Value[]): Value {
  const sqls = operands.map(({ sql }) => sql);
  const invalid = plan.store(anyInvalid(operands));
  const truth = (condition: string): string => plan.store(when(condition, ONE, ZERO), 1);
  if (name === "isMissing" || name === "isNotMissing") {
    const holds = truth((name === "isMissing" ? isNull : isPresent)(sqls[0]));
    return valueOf(plan, "boolean", when(invalid, NULL, holds), invalid);
  }
  if (Object.hasOwn(TESTS, name))
    return mapped(plan, "boolean", operands, truth(TESTS[name](sqls)));
  const builtIn = BUILT_INS.get(name);
  if (!builtIn || !Object.hasOwn(FORMULAS, name))
    throw element.unsupported(`the function ${JSON.stringify(name)} in SQL`);
  const type = builtIn.gives === "widest" && widestType(operands) === "float" ? "float" : "double";
  if (builtIn.missing !== "dropped") {
    const sql = sqls.includes(NULL) ? NULL : FORMULAS[name](plan, ...sqls);
    return computed(plan, type, narrow(plan, sql, type), operands);
  }
  const hasValues = plan.store(any(sqls.map(isPresent)));
  if (hasValues === FALSE) return valueOf(plan, type, NULL, invalid);
  const result = narrow(plan, FORMULAS[name](plan, ...sqls), type);
  const sql = plan.store(when(all([hasValues, not(invalid)]), result), plan.bound(result));
  return valueOf(plan, type, sql, any([invalid, all([hasValues, isNull(sql)])]));
}

/** The branch that is not taken has no bearing on the result, even where it is invalid. */
function translateIf(plan: Plan, element: Element, test: Value, branches: readonly Value[]): Value {
  const choose = (part: "sql" | "invalid", none: string): string =>
    cases(
      [
        [compare(test.sql, "!=", ZERO), branches[0][part]],
        [compare(test.sql, "=", ZERO), branches.at(1)?.[part] ?? none],
      ],
      part === "sql" ? NULL : test.invalid,
    );
  const result = valueOf(plan, widestType(branches), choose("sql", NULL), choose("invalid", FALSE));
  // An absent branch is no missing argument.
  const hasBranch = branches.length > 1 ? TRUE : not(compare(test.sql, "=", ZERO));
  return settled(plan, element, result, all([isNull(result.sql), not(result.invalid), hasBranch]));
}

/** Applies what an `Apply` says of missing arguments, and of a missing or invalid result. */
export function settled(plan: Plan, element: Element, result: Value, lacksArgument: string): Value {
  const { type } = result;
  const rules = { returnInvalid: result.invalid, asIs: result.invalid, asMissing: FALSE };
  const invalid = element.lookUp("invalidValueTreatment", rules, "returnInvalid");
  const ifMissing = literalAt(element, "defaultValue", type);
  const filled = withDefault(plan, { type, sql: result.sql, invalid }, ifMissing);
  const standIn = literalAt(element, "mapMissingTo", type);
  if (standIn === NULL) return filled;
  const lacks = plan.store(lacksArgument);
  return valueOf(plan, type, when(lacks, standIn, filled.sql), when(lacks, FALSE, filled.invalid));
}
