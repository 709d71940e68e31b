import { asSeconds } from "./dates.js";
import type { Element } from "./element.js";
import { BUILT_INS, type BuiltIn } from "./functions.js";
import { combineRows, type Expression, mapValues, requireNumber } from "./program.js";
import type { Scope } from "./scope.js";
import { asText, holdsIntegers } from "./spelling.js";
import { compileTextCall, TEXT_FUNCTIONS } from "./text-functions.js";
import { type DataType, finiteOrInvalid, INVALID, MISSING, widestType } from "./values.js";

type CompileArgument = (element: Element, scope: Scope, expected?: DataType) => Expression;

export function compileApply(
  element: Element,
  scope: Scope,
  compile: CompileArgument,
  expected?: DataType,
): Expression {
  const name = element.text("function");
  if (name === "if") {
    const [condition, ...rest] = argumentsOf(element, [2, 3]);
    const test = requireNumber(compile(condition, scope), element);
    const branches = rest.map((branch) => compile(branch, scope, expected));
    return { ...compileIf(element, scope, test, branches), isWhole: branches.every(holdsIntegers) };
  }
  // Exporters wrote "x-" before the functions that their version of PMML did not have yet.
  const plainName = name.replace(/^x-/, "");
  const onText = TEXT_FUNCTIONS.get(plainName);
  if (onText) {
    const texts = argumentsOf(element, onText.arity).map((child) =>
      compile(child, scope, "string"),
    );
    const settings = fallbacks(element, scope, onText.gives);
    const operands = plainName === "concat" ? texts.map(asText) : texts;
    return compileTextCall(element, scope.program, onText, operands, settings);
  }
  if (plainName === "isValid" || plainName === "isNotValid") {
    const [argument] = argumentsOf(element, [1, 1]);
    return compileValidity(compile(argument, scope), plainName === "isValid");
  }
  const builtIn = BUILT_INS.get(plainName);
  if (!builtIn) throw element.unsupported(`the function ${JSON.stringify(name)}`);
  const [head, ...tail] = argumentsOf(element, builtIn.arity);
  const first = compile(head, scope, builtIn.takes === "numbers" ? "double" : undefined);
  let operands = [first, ...tail.map((child) => compile(child, scope, first.type))];
  if (first.type === "float" && builtIn.gives === "boolean") {
    const isConstant = (at: number): boolean => tail[at - 1]?.name === "Constant";
    operands = operands.map((it, at) =>
      isConstant(at) && it.type === "double" ? mapValues(it, "float", Math.fround) : it,
    );
  }
  const dateType = operands.find((operand) => operand.dateType)?.dateType;
  if (dateType && builtIn.gives === "boolean" && operands.every(({ type }) => type === "string")) {
    operands = operands.map((operand) => asSeconds(operand, operand.dateType ?? dateType));
  }
  if (builtIn.takes === "numbers") for (const operand of operands) requireNumber(operand, element);
  return {
    ...compileCall(element, scope, builtIn, operands),
    isWhole: givesIntegers(plainName, builtIn, operands),
  };
}

function givesIntegers(name: string, { gives }: BuiltIn, operands: readonly Expression[]): boolean {
  if (["floor", "ceil", "round"].includes(name)) return true;
  if (["/", "avg", "median", "rint"].includes(name)) return false;
  return gives === "widest" && operands.every(holdsIntegers);
}

/** A missing value is neither valid nor invalid. */
function compileValidity(source: Expression, answer: boolean): Expression {
  return combineRows([source], "boolean", ([value]) => {
    const isValid = value !== INVALID && (source.isValid?.(value) ?? true);
    return Number(!Number.isNaN(value) && isValid === answer);
  });
}

function argumentsOf(element: Element, [least, most]: BuiltIn["arity"]): Element[] {
  const children = element.all();
  if (children.length >= least && children.length <= most) return children;
  const name = JSON.stringify(element.text("function"));
  throw element.malformed(`gives ${name} the wrong number of arguments, ${children.length}`);
}

function commonType(operands: readonly Expression[], element: Element): DataType {
  const widest = widestType(operands);
  if (widest !== "string" || operands.every(({ type }) => type === widest)) return widest;
  throw element.malformed("mixes text and numbers");
}

function compileCall(
  element: Element,
  scope: Scope,
  { gives, missing, compute }: BuiltIn,
  operands: readonly Expression[],
): Expression {
  const widest = commonType(operands, element);
  // Whole numbers divide and average into fractions, so arithmetic on them gives doubles.
  const type = gives !== "widest" ? gives : widest === "float" ? "float" : "double";
  const narrow = type === "float" ? Math.fround : Number;
  const { ifArgumentMissing, settle } = fallbacks(element, scope, type);
  return combineRows(operands, type, (values) => {
    if (values.every(Number.isFinite)) return settle(finiteOrInvalid(narrow(compute(values))));
    if (values.includes(INVALID)) return settle(INVALID);
    if (ifArgumentMissing !== undefined) return ifArgumentMissing;
    const usable = missing === "dropped" ? values.filter(Number.isFinite) : values;
    if (missing === "spreads" || usable.length === 0) return settle(MISSING);
    return settle(finiteOrInvalid(narrow(compute(usable))));
  });
}

/** The branch that is not taken has no bearing on the result, even where it is invalid. */
function compileIf(
  element: Element,
  scope: Scope,
  test: Expression,
  branches: readonly Expression[],
): Expression {
  const type = commonType(branches, element);
  const { ifArgumentMissing, settle } = fallbacks(element, scope, type);
  return combineRows([test, ...branches], type, ([condition, ifTrue, ifFalse]) => {
    // An absent branch is no missing argument.
    if (condition === 0 && branches.length === 1) return settle(MISSING);
    const chosen = condition === 0 ? ifFalse : ifTrue;
    const result = Number.isFinite(condition) ? chosen : condition;
    return Number.isNaN(result) ? (ifArgumentMissing ?? settle(result)) : settle(result);
  });
}

export interface Fallbacks {
  readonly ifArgumentMissing?: number;
  readonly settle: (result: number) => number;
}

export function fallbacks(element: Element, { program }: Scope, type: DataType): Fallbacks {
  const ifMissing = program.optionalLiteral(element, "defaultValue", type) ?? MISSING;
  const rules = ["returnInvalid", "asIs", "asMissing"];
  const rule = element.choice("invalidValueTreatment", rules, "returnInvalid");
  const ifInvalid = rule === "asMissing" ? ifMissing : INVALID;
  return {
    ifArgumentMissing: program.optionalLiteral(element, "mapMissingTo", type),
    settle: (result) =>
      result === INVALID ? ifInvalid : Number.isNaN(result) ? ifMissing : result,
  };
}
