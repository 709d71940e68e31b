import assert from "node:assert/strict";
import { evaluate } from "../../core/formula/evaluate.js";
import { AGGREGATES, type Formula } from "../../core/formula/formula.js";
import { FUNCTIONS, type FunctionName } from "../../core/formula/functions.js";
import { parseFormula } from "../../core/formula/parse.js";
import { printFormula } from "../../core/formula/print.js";
import { FormulaError } from "../../core/formula/tokens.js";
import { metric } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { evaluate as evaluateNaively } from "../reference/formulas.js";
import { mutateText } from "./mutate.js";
import { fuzz } from "./rounds.js";
import { jsonNumber } from "./spellings.js";
import { LEVELS } from "../reference/precedence.js";

const BARE_NAMES = ["a", "e", "oven.zone_1", "température", "diameter-x", "10-TI-101", "max"];
const NAMES = [...BARE_NAMES, "not", "Line 1/Speed (m/min)", "a`b", "1", "__proto__"];
const WORDS = [..."()(),,`-+*/^%<>=!. e019😀\0", " not ", " and ", "lag(", "1s", "constructor("];
const VALUES = [NaN, 0, -0, 1, -1, 0.5, -2.5, 3, 1e308, -1e308, 5e-324];
const INSTANTS = Float64Array.from({ length: 8 }, (_, at) => at * 1000);

const ALIASES: Partial<Record<string, string>> = { "==": "=", "!=": "<>" };

/** A tree with one of its spellings, which has brackets where the manual calls for them. */
function draw(dice: Dice, depth: number, leastLevel = 0): [Formula, string] {
  const anyCase = (word: string): string => (dice.oneIn(5) ? word.toUpperCase() : word);
  const gap = (): string => dice.pick(["", " ", " ", "\n\t"]);
  if (depth === 0) {
    const name = dice.pick(NAMES);
    const written =
      BARE_NAMES.includes(name) && !dice.oneIn(5) ? name : `\`${name.replaceAll("`", "``")}\``;
    const digits = jsonNumber(dice).replace(/^-|(?<=e\+?\d\d)\d$/gi, "");
    const seconds = dice.between(1, 4);
    // Sums depend on the order of their terms, which the pipeline's properties see to.
    const aggregate = dice.pick(AGGREGATES.filter((one) => /min|max|count/.test(one)));
    const back = { metric: name, spanMs: seconds * 1000 };
    const args = `(${written},${gap()}${seconds}s)`;
    return dice.pick<[Formula, string]>([
      [{ kind: "metric", metric: name }, written],
      [{ kind: "metric", metric: name }, written],
      [{ kind: "number", value: Number(digits) }, digits.replace(/^0\./, dice.pick([".", "0."]))],
      [{ kind: "number", value: seconds % 2 }, anyCase(String(seconds % 2 === 1))],
      [{ kind: "lag", ...back }, anyCase("lag") + args],
      [{ kind: "over", aggregate, ...back }, anyCase(`${aggregate}_over`) + args],
    ]);
  }
  const part = (level?: number) => draw(dice, dice.between(0, depth - 1), level);
  const call = (name: FunctionName, parts: [Formula, string][]): Formula => {
    return { kind: "call", name, args: parts.map(([formula]) => formula) };
  };
  if (dice.oneIn(3)) {
    const [name, { minArgs, maxArgs }] = dice.pick(Object.entries(FUNCTIONS));
    const parts = dice.several(minArgs, maxArgs === Infinity ? 4 : minArgs, () => part());
    const args = parts.map(([, text]) => text).join(`,${gap()}`);
    return [call(name as FunctionName, parts), `${anyCase(name)}${gap()}(${args})`];
  }
  const level = dice.between(0, LEVELS.length - 1);
  const name = dice.pick(LEVELS[level]);
  const isUnary = name === "not" || name === "negate";
  const chainsLeft = name !== "^" && !LEVELS[level].includes("<");
  const parts = isUnary
    ? [part(level)]
    : [part(chainsLeft ? level : level + 1), part(name === "^" ? level - 1 : level + 1)];
  const symbol = name === "negate" ? "-" : anyCase(dice.pick([name, ALIASES[name] ?? name]));
  const spaced = /[a-z-]/i.test(symbol) ? ` ${symbol} ` : gap() + symbol + gap();
  const text = isUnary ? spaced + parts[0][1] : parts[0][1] + spaced + parts[1][1];
  return [call(name, parts), level < leastLevel || dice.oneIn(10) ? `(${text})` : text];
}

/** Returns whether the formula had a value at some instant. */
function assertEvaluates(dice: Dice, formula: Formula, text: string): boolean {
  const columns = new Map<string, Float64Array>();
  const valuesOf = (name: string): Float64Array => {
    if (!columns.has(name))
      columns.set(
        name,
        INSTANTS.map(() => dice.pick(VALUES) + 0),
      );
    return columns.get(name)!;
  };
  const signals = (name: string) => ({ times: INSTANTS, values: valuesOf(name), maxAgeMs: 60_000 });
  const timelines = (name: string) => ({
    metric: metric(name),
    entries: Array.from(INSTANTS, (ts, at) => ({ ts, value: valuesOf(name)[at] })),
  });
  const actual = Array.from(evaluate(formula, signals, INSTANTS));
  const expected = Array.from(INSTANTS, (ts) => evaluateNaively(formula, ts, timelines));
  assert.deepEqual(actual, expected, text);
  return actual.some(Number.isFinite);
}

describe("fuzzed formulas", () => {
  fuzz(
    "parse to their tree, print to it again, and have the naive evaluator's values",
    { cases: 1000, mustSee: ["defined", "undefined"] },
    (dice, saw) => {
      const [formula, text] = draw(dice, dice.between(1, 6));
      assert.deepEqual(parseFormula(text, BARE_NAMES), formula, text);
      assert.deepEqual(parseFormula(printFormula(formula)), formula, text);
      saw(assertEvaluates(dice, formula, text) ? "defined" : "undefined");
    },
  );

  fuzz(
    "are refused at a place in the text when damaged, or print to the same tree",
    { cases: 2000, mustSee: ["parsed", "refused"] },
    (dice, saw) => {
      const text = mutateText(dice, draw(dice, dice.between(0, 3))[1], WORDS);
      let formula: Formula;
      try {
        formula = parseFormula(text, BARE_NAMES);
      } catch (error) {
        assert.ok(error instanceof FormulaError, `${text}: ${String(error)}`);
        const { start, end } = error.range;
        assert.ok(start >= 0 && start <= end && end <= text.length, text);
        return saw("refused");
      }
      assert.deepEqual(parseFormula(printFormula(formula)), formula, text);
      saw("parsed");
    },
  );
});
