import type { Aggregate, Formula } from "../../core/formula/formula.js";
import { type Timelines, valueAt, valuesIn } from "./timeline.js";

const total = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0);

function sampleDeviation(values: readonly number[]): number {
  if (values.length < 2) return NaN;
  const mean = total(values) / values.length;
  return Math.sqrt(total(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
}

const STATISTICS: Record<Aggregate, (values: readonly number[]) => number> = {
  count: (values) => values.length,
  sum: total,
  mean: (values) => total(values) / values.length,
  min: (values) => Math.min(...values),
  max: (values) => Math.max(...values),
  stddev: sampleDeviation,
};

/** NaN where the statistic is undefined. */
export function statistic(aggregate: Aggregate, values: readonly number[]): number {
  return values.length === 0 && aggregate !== "count" ? NaN : STATISTICS[aggregate](values);
}

type Operation = (...args: number[]) => number | boolean;

const isTrue = (value: number) => !Number.isNaN(value) && value !== 0;

/** These can give a value although an argument is undefined. */
const TOLERANT: Record<string, Operation> = {
  coalesce: (...args) => args.find((value) => !Number.isNaN(value)) ?? NaN,
  if: (condition, yes, no) => (Number.isNaN(condition) ? NaN : condition !== 0 ? yes : no),
  and: (...args) => (args.includes(0) ? 0 : args.some(Number.isNaN) ? NaN : 1),
  or: (...args) => (args.some(isTrue) ? 1 : args.some(Number.isNaN) ? NaN : 0),
};

const STRICT: Record<string, Operation | undefined> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  "^": Math.pow,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  not: (a) => a === 0,
  negate: (a) => -a,
  clamp: (a, low, high) => Math.min(Math.max(a, low), high),
  round: (a) => Math.sign(a) * Math.round(Math.abs(a)),
  min: Math.min,
  max: Math.max,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  sqrt: Math.sqrt,
  exp: Math.exp,
  ln: Math.log,
  atan2: Math.atan2,
  pow: Math.pow,
  hypot: Math.hypot,
  log10: Math.log10,
  log2: Math.log2,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  tanh: Math.tanh,
};

function call(name: string, args: number[]): number {
  if (name in TOLERANT) return Number(TOLERANT[name](...args));
  const operation = STRICT[name];
  if (!operation) throw new RangeError(`the reference has no function ${name}`);
  return args.some(Number.isNaN) ? NaN : Number(operation(...args));
}

/** A formula's value at one instant; NaN where it is undefined. */
export function evaluate(formula: Formula, timeMs: number, timelines: Timelines): number {
  const value = unchecked(formula, timeMs, timelines);
  return Number.isFinite(value) ? value : NaN;
}

function unchecked(formula: Formula, timeMs: number, timelines: Timelines): number {
  switch (formula.kind) {
    case "number":
      return formula.value;
    case "metric":
      return valueAt(timelines(formula.metric), timeMs);
    case "lag":
      return valueAt(timelines(formula.metric), timeMs - formula.spanMs);
    case "over": {
      const values = valuesIn(timelines(formula.metric), timeMs - formula.spanMs, timeMs);
      return statistic(formula.aggregate, values);
    }
    case "attribute": {
      const { keys, since, values } = formula.rows;
      const key = evaluate(formula.args[0], timeMs, timelines);
      return values.findLast((_, row) => keys[row] === key && since[row] <= timeMs) ?? NaN;
    }
    case "call": {
      const args = formula.args.map((arg) => evaluate(arg, timeMs, timelines));
      return call(formula.name, args);
    }
  }
}
