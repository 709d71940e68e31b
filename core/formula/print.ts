import { formatDuration } from "../duration.js";
import type { Formula } from "./formula.js";
import type { FunctionName } from "./functions.js";
import { INFIX, KEYWORDS, NOT, POWER, SIGN, COMPARISON } from "./grammar.js";

const LEAF = POWER + 1;

/** How tightly a formula's outermost operation binds. */
export function levelOf(formula: Formula): number {
  if (formula.kind === "number") return formula.value < 0 ? SIGN : LEAF;
  if (formula.kind !== "call") return LEAF;
  if (formula.name === "negate") return SIGN;
  return formula.name === "not" ? NOT : (INFIX.get(formula.name)?.[1] ?? LEAF);
}

/** Text that parses to the same formula, but for `attribute`, whose table a parsed one does not name. */
export function printFormula(formula: Formula): string {
  switch (formula.kind) {
    case "number":
      return String(formula.value);
    case "metric":
      return printName(formula.metric);
    case "lag":
      return `lag(${printName(formula.metric)}, ${formatDuration(formula.spanMs)})`;
    case "over":
      return `${formula.aggregate}_over(${printName(formula.metric)}, ${formatDuration(formula.spanMs)})`;
    case "attribute":
      return "attribute(…)";
    case "call":
      return printCall(formula.name, formula.args, levelOf(formula));
  }
}

function printCall(name: FunctionName, args: readonly Formula[], level: number): string {
  if (level === LEAF) return `${name}(${args.map(printFormula).join(", ")})`;
  if (name === "negate") return `-${operand(args[0], POWER)}`;
  if (name === "not") return `not ${operand(args[0], NOT)}`;
  const left = operand(args[0], level === POWER || level === COMPARISON ? level + 1 : level);
  return `${left} ${name} ${operand(args[1], level === POWER ? SIGN : level + 1)}`;
}

function operand(formula: Formula, minLevel: number): string {
  return levelOf(formula) < minLevel ? `(${printFormula(formula)})` : printFormula(formula);
}

/** A metric's name as any formula may write it, whatever the plant declares. */
export function printName(name: string): string {
  const isBare = /^[\p{L}_][\p{L}\p{M}\p{N}_.]*$/u.test(name) && !KEYWORDS.has(name.toLowerCase());
  return isBare ? name : `\`${name.replaceAll("`", "``")}\``;
}
