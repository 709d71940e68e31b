import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { DeclaredNames } from "../../core/formula/declared-names.js";
import { AGGREGATES, metricsOf, type Formula } from "../../core/formula/formula.js";
import { FUNCTIONS } from "../../core/formula/functions.js";
import { analyzeFormula, parseFormula } from "../../core/formula/parse.js";
import { FormulaError } from "../../core/formula/tokens.js";
import { LIMITS } from "../../core/plant/limits.js";
import { LEVELS } from "../reference/precedence.js";

const DECLARED = ["diameter-x", "diameter-y", "line-1", "line-1-speed", "10-TI-1", "2nd", "speed"];
const UUID = "3ea26934-8464-54d1-86a6-70a5c7c9a5f3";

function prefix(formula: Formula): string {
  switch (formula.kind) {
    case "number":
      return String(formula.value);
    case "metric":
      return `[${formula.metric}]`;
    case "lag":
      return `lag[${formula.metric} ${formula.spanMs}]`;
    case "over":
      return `${formula.aggregate}[${formula.metric} ${formula.spanMs}]`;
    case "attribute":
      return `attribute(${formula.args.map(prefix).join()})`;
    case "call":
      return `(${formula.name} ${formula.args.map(prefix).join(" ")})`;
  }
}

function refusalOf(text: string): { message: string; marked: string } {
  try {
    parseFormula(text, DECLARED);
  } catch (error) {
    assert.ok(error instanceof FormulaError, String(error));
    return { message: error.message, marked: text.slice(error.range.start, error.range.end) };
  }
  assert.fail(`accepted ${text}`);
}

describe("parseFormula", () => {
  for (const [text, tree] of [
    ["a + b * c", "(+ [a] (* [b] [c]))"],
    ["a - b - c", "(- (- [a] [b]) [c])"],
    ["a / b % c", "(% (/ [a] [b]) [c])"],
    ["a ^ b ^ c", "(^ [a] (^ [b] [c]))"],
    ["-a ^ 2", "(negate (^ [a] 2))"],
    ["2 ^ -a * +b", "(* (^ 2 (negate [a])) [b])"],
    ["not a < b and c or d", "(or (and (not (< [a] [b])) [c]) [d])"],
    ["a = 1 OR a <> 2 And TRUE", "(or (== [a] 1) (and (!= [a] 2) 1))"],
    ["(a < b) == false", "(== (< [a] [b]) 0)"],
    ["1e-3 + .5 + 2.E2", "(+ (+ 0.001 0.5) 200)"],
    ["MAX(a, b, 1) + Round(a)", "(+ (max [a] [b] 1) (round [a]))"],
    ["lag(a, 0s) - Stddev_Over(diameter-x, 1.5m)", "(- lag[a 0] stddev[diameter-x 90000])"],
    ["température.zone_1 * 温度", "(* [température.zone_1] [温度])"],
    ["`a b` + `and` + `x``y` + `)`", "(+ (+ (+ [a b] [and]) [x`y]) [)])"],
    ["min + constructor + __proto__", "(+ (+ [min] [constructor]) [__proto__])"],
    ["diameter-x-diameter-y", "(- [diameter-x] [diameter-y])"],
    ["a-diameter-x-1", "(- (- [a] [diameter-x]) 1)"],
    ["line-1-speed / line-1", "(/ [line-1-speed] [line-1])"],
    ["10-TI-1 + 2nd", "(+ [10-TI-1] [2nd])"],
    [`${UUID}-1`, `(- [${UUID}] 1)`],
    ["`diamter-y`", "[diamter-y]"],
  ]) {
    it(`reads ${text}`, () => assert.equal(prefix(parseFormula(text, DECLARED)), tree));
  }

  for (const [text, marked, message] of [
    [" ", "", /is empty/],
    ["a +", "", /but the formula ends/],
    ["a * * b", "*", /expected a number, a metric or a function/],
    ["(a + b", "(", /never closed/],
    ["a + b)", ")", /never opened/],
    ["`a + b", "`", /never closed/],
    ["line speed", "speed", /expected an operator.*backticks/],
    ["a * 0,5", ",", /Decimals take a point/],
    ["a < b <= c", "<=", /write a < b and b < c/],
    ["a && b", "&&", /Did you mean "and"/],
    ["a || b", "||", /Did you mean "or"/],
    ["!a", "!", /Did you mean "not"/],
    ["a ** 2", "**", /Did you mean "\^"/],
    ["a + not b", "not", /needs brackets/],
    ["2x", "2x", /is not a number/],
    ["a * 1e999", "1e999", /too large/],
    ["sqr(a)", "sqr", /Did you mean "sqrt"/],
    ["log(a)", "log", /"ln" or "log10"/],
    ["constructor(a)", "constructor", /no function is named/],
    ["__proto__(a)", "__proto__", /no function is named/],
    ["negate(a)", "negate", /no function is named/],
    ["if(a, b)", "if", /takes 3 arguments, not 2/],
    ["abs()", "abs", /takes 1 argument, not 0/],
    ["max(a)", "max", /2 or more arguments.*max_over/],
    ["lag(a + b, 1s)", "+", /make it a calculated metric/],
    ["lag(a, 5)", "5", /not a duration/],
    ["lag(a, 5 min)", "5 min", /Did you mean "5m"/],
    ["lag(a, -5s)", "-5s", /cannot be negative/],
    ["sum_over(a, 0s)", "0s", /longer than zero/],
    ["1 + diamter-y", "diamter-y", /^no metric is named "diamter-y". Did you mean "diameter-y"\?$/],
    ["diameter-x-diamter-y", "diamter-y", /Did you mean "diameter-y"/],
    ["line-1-sped", "line-1-sped", /Did you mean "line-1-speed"/],
    ["line-2", "line-2", /If not, declare it/],
  ] as const) {
    it(`refuses ${text}`, () => {
      const refusal = refusalOf(text);
      assert.match(refusal.message, message);
      assert.equal(refusal.marked, marked);
    });
  }

  it("says how it read an unspaced hyphen that might belong to a name", () => {
    const warned = (text: string): string[] =>
      analyzeFormula(text, new DeclaredNames(DECLARED)).warnings.map(({ start, end }) =>
        text.slice(start, end),
      );
    assert.deepEqual(warned("oven-temp * heater-1"), ["oven-temp", "heater-1"]);
    assert.deepEqual(warned("a - b + 1-a + speed-1 + a-abs(b) + `a`-`b` + diameter-x"), []);
  });

  it("reads back any tree, written with only the brackets that it needs", () => {
    fc.assert(
      fc.property(anyFormula, (formula) => {
        assert.equal(prefix(parseFormula(written(formula, 0))), prefix(formula));
      }),
      { seed: 2, numRuns: 400 },
    );
  });

  it("gives any text a tree, or an error with a place inside it", () => {
    const pieces = "a b 1 1s e . - - + ^ < ( ) , ` not and lag max line-1 diameter é 😀".split(" ");
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(" ", ...pieces) }), (text) => {
        try {
          for (const name of metricsOf([parseFormula(text, DECLARED)])) {
            assert.ok(text.includes(name.replaceAll("`", "``")));
          }
        } catch (error) {
          assert.ok(error instanceof FormulaError, String(error));
          const { start, end } = error.range;
          assert.ok(0 <= start && start <= end && end <= text.length);
        }
      }),
      { seed: 3, numRuns: 3000 },
    );
  });

  it("has every function in the manual", () => {
    const manual = readFileSync("docs/formulas.md", "utf8");
    const names = [...Object.keys(FUNCTIONS), "lag", ...AGGREGATES.map((name) => `${name}_over`)];
    assert.deepEqual(
      names.filter((name) => !manual.includes(`\`${name}(`)),
      [],
    );
  });
});

describe("a formula's limits", () => {
  const sum = (count: number): string => Array.from({ length: count }, (_, i) => `s${i}`).join("+");

  it("takes the deepest tree through JSON and a structured clone", () => {
    const formula = parseFormula(sum(LIMITS.formulaDepth + 1));
    const copy = structuredClone(JSON.parse(JSON.stringify(formula)) as Formula);
    assert.equal(metricsOf([copy]).length, LIMITS.formulaDepth + 1);
    assert.match(refusalOf(sum(LIMITS.formulaDepth + 2)).message, /at most 600 operations/);
  });

  for (const [opening, closing] of [
    ["(", ")"],
    ["abs(", ")"],
    ["-", ""],
    ["not ", ""],
    ["a^", ""],
  ]) {
    it(`bounds the nesting of ${opening}`, () => {
      const nested = (depth: number): string => `${opening.repeat(depth)}a${closing.repeat(depth)}`;
      assert.deepEqual(metricsOf([parseFormula(nested(LIMITS.formulaNesting))]), ["a"]);
      assert.match(refusalOf(nested(LIMITS.formulaNesting + 1)).message, /at most 64 levels/);
      assert.match(refusalOf(nested(5000)).message, /at most 64 levels/);
    });
  }

  it("bounds the length of a formula, and of a name in it", () => {
    assert.equal(prefix(parseFormula("a".padEnd(LIMITS.formulaLength))), "[a]");
    assert.match(refusalOf("a".padEnd(LIMITS.formulaLength + 1)).message, /32,768 characters/);
    assert.equal(parseFormula("a".repeat(LIMITS.nameLength)).kind, "metric");
    assert.match(refusalOf("a".repeat(LIMITS.nameLength + 1)).message, /1 to 256 characters/);
  });
});

const anyFormula = fc.letrec<{ tree: Formula }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 5 },
    fc.string({ minLength: 1 }).map((metric): Formula => ({ kind: "metric", metric })),
    fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }).map((value): Formula => {
      return { kind: "number", value };
    }),
    {
      weight: 6,
      arbitrary: fc
        .tuple(fc.constantFrom(...LEVELS.flat(), "min" as const), tie("tree"), tie("tree"))
        .map(([name, left, right]): Formula => {
          const isUnary = name === "not" || name === "negate";
          return { kind: "call", name, args: isUnary ? [left] : [left, right] };
        }),
    },
  ),
})).tree;

function written(formula: Formula, leastLevel: number): string {
  if (formula.kind === "number") return String(formula.value);
  assert.ok(formula.kind !== "attribute");
  if (formula.kind !== "call") return `\`${formula.metric.replaceAll("`", "``")}\``;
  const { name, args } = formula;
  const level = LEVELS.findIndex((names) => names.some((each) => each === name));
  if (level < 0) return `${name}(${args.map((arg) => written(arg, 0)).join(", ")})`;
  const left = name === "^" || level === 3 ? level + 1 : level;
  const right = name === "^" ? level - 1 : level + 1;
  const text =
    args.length === 1
      ? `${name === "not" ? "not " : "-"}${written(args[0], level)}`
      : `${written(args[0], left)} ${name} ${written(args[1], right)}`;
  return level < leastLevel ? `(${text})` : text;
}
