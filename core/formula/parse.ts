import { counted, grouped } from "../counted.js";
import { parseDuration } from "../duration.js";
import { UsageError, messageOf } from "../errors.js";
import { LIMITS } from "../plant/limits.js";
import { didYouMean } from "../suggest.js";
import type { AttributeRows } from "./attribute.js";
import { DeclaredNames } from "./declared-names.js";
import { AGGREGATES, type Formula, type Term } from "./formula.js";
import { FUNCTIONS, type FunctionName } from "./functions.js";
import { COMPARISON, INFIX, KEYWORDS, NOT, OR, POWER, SIGN } from "./grammar.js";
import {
  FormulaError,
  checkHyphens,
  tokenize,
  type FormulaWarning,
  type TextRange,
  type Token,
} from "./tokens.js";

export interface ParsedFormula {
  readonly formula: Formula;
  /** Each metric's name as it is written, in order. */
  readonly mentions: readonly Token[];
  readonly warnings: readonly FormulaWarning[];
}

/** A table's column, and the metric that is its key. Throws a `UsageError` that gives no place. */
export type AttributeFinder = (
  table: string,
  column: string,
) => { key?: string; rows: AttributeRows };

/**
 * Throws a `FormulaError`, a `UsageError` whose `range` is the place in `text`.
 * `declaredNames` are the names that may stand bare although they hold hyphens.
 */
export function parseFormula(text: string, declaredNames: Iterable<string> = []): Formula {
  return analyzeFormula(text, new DeclaredNames(declaredNames)).formula;
}

/** `parseFormula`, with what a checker needs besides the tree. */
export function analyzeFormula(
  text: string,
  declared: DeclaredNames,
  findAttribute?: AttributeFinder,
): ParsedFormula {
  if (text.length > LIMITS.formulaLength) {
    const message = `a formula has at most ${grouped(LIMITS.formulaLength)} characters. ${SPLIT}`;
    throw new FormulaError(message, { start: 0, end: 1 });
  }
  const tokens = tokenize(text, declared);
  const warnings = checkHyphens(text, tokens, declared);
  const parser = new Parser(tokens, declared, findAttribute);
  return { formula: parser.whole(), mentions: parser.mentions, warnings };
}

const SPLIT = "Move a part of it into a calculated metric.";

const OVER = new Map(AGGREGATES.map((aggregate) => [`${aggregate}_over`, aggregate]));
const CALLABLE = [...Object.keys(FUNCTIONS), "lag", "attribute", ...OVER.keys()];

/** Other languages' names, which spelling alone would not lead to the right function. */
const FUNCTION_HINTS = new Map([
  ["log", 'Did you mean "ln" or "log10"?'],
  ["avg_over", 'Did you mean "mean_over"?'],
  ["avg", "Write (a + b) / 2, or mean_over(a, 1m) for a mean over time."],
  ["mean", "Write (a + b) / 2, or mean_over(a, 1m) for a mean over time."],
  ["sum", "Write a + b, or sum_over(a, 1m) for a sum over time."],
]);

/** What a token spells if it is a symbol or a keyword. A quoted name never is one. */
function spelling(token: Token): string {
  return token.kind === "name" ? "" : token.text.toLowerCase();
}

/** Precedence climbing. Only `expression` recurses, so it alone counts the nesting. */
class Parser {
  readonly mentions: Token[] = [];
  private readonly depths = new Map<Formula, number>();
  private index = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly declared: DeclaredNames,
    private readonly findAttribute?: AttributeFinder,
  ) {}

  whole(): Formula {
    if (this.next.kind === "end") throw new FormulaError("the formula is empty.", this.next);
    const formula = this.expression(OR, 0);
    if (this.index < this.tokens.length - 1) throw this.strayToken();
    return formula;
  }

  private get next(): Token {
    return this.tokens[this.index];
  }

  private take(expected: string): boolean {
    const found = spelling(this.next) === expected;
    if (found) this.index++;
    return found;
  }

  private expression(minLevel: number, nesting: number): Formula {
    if (nesting > LIMITS.formulaNesting) {
      const message = `a formula nests at most ${LIMITS.formulaNesting} levels deep. ${SPLIT}`;
      throw new FormulaError(message, this.next);
    }
    let left = this.operand(minLevel, nesting);
    let compared = false;
    for (;;) {
      const token = this.next;
      const [name, level = 0] = INFIX.get(spelling(token)) ?? [];
      if (name === undefined || level < minLevel) return left;
      if (level === COMPARISON && compared) {
        const message = "comparisons do not chain. Instead of a < b < c, write a < b and b < c.";
        throw new FormulaError(message, token);
      }
      compared = level === COMPARISON;
      this.index++;
      const right =
        level === POWER ? this.expression(SIGN, nesting + 1) : this.expression(level + 1, nesting);
      left = this.call(name, [left, right], token);
    }
  }

  private operand(minLevel: number, nesting: number): Formula {
    const token = this.next;
    if (this.take("-")) return this.call("negate", [this.expression(SIGN, nesting + 1)], token);
    if (this.take("+")) return this.expression(SIGN, nesting + 1);
    if (this.take("not")) {
      if (minLevel > NOT) throw new FormulaError('"not" needs brackets here: (not x).', token);
      return this.call("not", [this.expression(NOT, nesting + 1)], token);
    }
    if (this.take("true")) return { kind: "number", value: 1 };
    if (this.take("false")) return { kind: "number", value: 0 };
    if (this.take("(")) {
      const inner = this.expression(OR, nesting + 1);
      this.close(token);
      return inner;
    }
    if (token.kind === "number") return this.number();
    if (token.kind === "word" && spelling(this.tokens[this.index + 1]) === "(") {
      return this.namedCall(nesting);
    }
    return { kind: "metric", metric: this.metric("a number, a metric or a function") };
  }

  private number(): Formula {
    const token = this.tokens[this.index++];
    const value = Number(token.text);
    if (!Number.isFinite(value)) throw new FormulaError("this number is too large.", token);
    return { kind: "number", value };
  }

  private metric(expected: string): string {
    const token = this.next;
    const isWord = token.kind === "word" && !KEYWORDS.has(spelling(token));
    if (!isWord && token.kind !== "name") {
      const found = token.kind === "end" ? "the formula ends" : `found "${token.text}"`;
      throw new FormulaError(`expected ${expected}, but ${found}.`, token);
    }
    if (token.text === "" || token.text.length > LIMITS.nameLength) {
      throw new FormulaError(`a name has 1 to ${LIMITS.nameLength} characters.`, token);
    }
    if (isWord && /^[\d.]/.test(token.text) && !this.declared.has(token.text)) {
      const message =
        `"${token.text}" is not a number. A product needs its *, a duration belongs in lag or ` +
        "an _over function, and a name that starts with a digit is declared or in backticks.";
      throw new FormulaError(message, token);
    }
    this.index++;
    this.mentions.push(token);
    return token.text;
  }

  private namedCall(nesting: number): Formula {
    const [token, bracket] = [this.next, this.tokens[this.index + 1]];
    const name = spelling(token);
    this.index += 2;
    if (name === "lag" || OVER.has(name)) return this.lookBack(name, bracket);
    if (name === "attribute") return this.attribute(token, bracket);
    if (!isFunction(name)) {
      const hint = FUNCTION_HINTS.get(name) ?? didYouMean(name, CALLABLE).trim();
      throw new FormulaError(`no function is named "${token.text}". ${hint}`.trim(), token);
    }
    const args: Formula[] = [];
    if (spelling(this.next) !== ")") {
      do args.push(this.expression(OR, nesting + 1));
      while (this.take(","));
    }
    this.close(bracket);
    const { minArgs, maxArgs } = FUNCTIONS[name];
    if (args.length < minArgs || args.length > maxArgs) {
      const hint = OVER.has(`${name}_over`) ? ` Did you mean "${name}_over"?` : "";
      const message = `${name} takes ${argumentCount(minArgs, maxArgs)}, not ${args.length}.`;
      throw new FormulaError(message + hint, token);
    }
    return this.call(name, args, token);
  }

  private lookBack(name: string, bracket: Token): Term {
    const metric = this.metric(`a metric's name, as in ${name}(speed, 1m)`);
    if (!this.take(",")) {
      const message =
        `${name} takes a metric's name and a duration, as in ${name}(speed, 1m). ` +
        "To look back on a formula, make it a calculated metric.";
      throw new FormulaError(message, this.next);
    }
    const span = this.duration();
    this.close(bracket);
    const aggregate = OVER.get(name);
    if (aggregate === undefined) return { kind: "lag", metric, spanMs: span.ms };
    if (span.ms === 0) throw new FormulaError(`${name} needs a span longer than zero.`, span);
    return { kind: "over", aggregate, metric, spanMs: span.ms };
  }

  private attribute(token: Token, bracket: Token): Formula {
    if (!this.findAttribute) {
      const message = "only a plant file's calculated metrics and features take an attribute.";
      throw new FormulaError(`${message} Make it a calculated metric there.`, token);
    }
    const [table, comma, column] = this.tokens.slice(this.index, this.index + 3);
    const isName = (one?: Token): boolean => one?.kind === "word" || one?.kind === "name";
    if (!isName(table) || spelling(comma) !== "," || !isName(column)) {
      const message = "attribute takes a table and its column, as in attribute(products, density).";
      throw new FormulaError(message, token);
    }
    this.index += 3;
    this.close(bracket);
    try {
      const { key, rows } = this.findAttribute(table.text, column.text);
      if (key === undefined)
        return { kind: "attribute", rows, args: [{ kind: "number", value: 0 }] };
      this.mentions.push({ ...table, text: key });
      return { kind: "attribute", rows, args: [{ kind: "metric", metric: key }] };
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new FormulaError(error.message, { start: table.start, end: column.end });
    }
  }

  /** Takes everything up to the bracket, so that "5 min" and "-5s" get a duration's advice. */
  private duration(): TextRange & { ms: number } {
    const { start } = this.next;
    let [text, end] = ["", start];
    while (this.next.kind !== "end" && ![")", ","].includes(spelling(this.next))) {
      text += (this.next.start > end ? " " : "") + this.next.text;
      end = this.tokens[this.index++].end;
    }
    try {
      return { ms: parseDuration(text), start, end };
    } catch (error) {
      throw new FormulaError(messageOf(error), { start, end });
    }
  }

  private call(name: FunctionName, args: Formula[], token: Token): Formula {
    const depth = 1 + args.reduce((most, arg) => Math.max(most, this.depths.get(arg) ?? 0), 0);
    if (depth > LIMITS.formulaDepth) {
      const message = `a formula chains at most ${LIMITS.formulaDepth} operations. ${SPLIT}`;
      throw new FormulaError(message, token);
    }
    const formula: Formula = { kind: "call", name, args };
    this.depths.set(formula, depth);
    return formula;
  }

  private close(bracket: Token): void {
    if (this.take(")")) return;
    if (this.next.kind === "end") throw new FormulaError("this bracket is never closed.", bracket);
    throw this.strayToken();
  }

  private strayToken(): FormulaError {
    const token = this.next;
    if (spelling(token) === ")") return new FormulaError("this bracket was never opened.", token);
    const hint =
      spelling(token) === ","
        ? "Decimals take a point: 0.5."
        : "A name with spaces stands in backticks: `line speed`.";
    return new FormulaError(`expected an operator before "${token.text}". ${hint}`, token);
  }
}

function isFunction(name: string): name is keyof typeof FUNCTIONS {
  return Object.hasOwn(FUNCTIONS, name);
}

function argumentCount(min: number, max: number): string {
  if (min === max) return counted(min, "argument");
  return `${min} or ${max === Infinity ? "more" : max} arguments`;
}
