import { termsOf } from "../formula/formula.js";
import { METRIQUITA } from "../metriquita-layout.js";
import { formulasOf, inputsOf, type Rule } from "../plant/graph.js";
import type { Plant, PredictionRule } from "../plant/plant.js";
import { DAY_MS, SECOND_MS } from "../time.js";

/** What a managed runner adds to each element that it shuffles or stores: a key and a window. */
export const ELEMENT_OVERHEAD_BYTES = 38 + 300;

/** The published account's sizes of one reading, and of a list of a 1 Hz input's readings. */
const READING_BYTES = 384;
const LIST_PAYLOAD_BYTES = 320;

const DAY_SECONDS = DAY_MS / SECOND_MS;

/** What the two published designs would shuffle, in bytes a day. */
export interface Baselines {
  readonly naive: number;
  readonly doubleWindowing: number;
}

/** A metric's readings a second, by its name. */
export type Rates = (metric: string) => number;

/** Both designs shuffle each reading once for a rule that has no sliding window. */
export function readingByReading(readingsPerSecond: number): Baselines {
  const bytes = DAY_SECONDS * readingsPerSecond * READING_BYTES;
  return { naive: bytes, doubleWindowing: bytes };
}

/** At 1 Hz these are the published formulas. At other rates, lists grow or become fewer. */
export function baselinesOf(rule: Rule, rateOf: Rates, plant: Plant): Baselines {
  const rates = inputsOf(rule).map(rateOf);
  const total = sum(rates);
  if (!("stepMs" in rule)) return readingByReading(total);
  const window = windowMsOf(rule) / SECOND_MS;
  const stepsPerDay = DAY_MS / rule.stepMs;
  const slice = plant.predictions.map(({ stepMs }) => stepMs).reduce(gcd) / SECOND_MS;
  const listsBytes = rates.map((rate) => {
    const payload = Math.max(METRIQUITA.bytes, LIST_PAYLOAD_BYTES * rate);
    return Math.min(window / slice, window * rate) * (ELEMENT_OVERHEAD_BYTES + payload);
  });
  return {
    naive: stepsPerDay * total * window * READING_BYTES,
    doubleWindowing: stepsPerDay * (total * READING_BYTES + sum(listsBytes)),
  };
}

/** The sliding window that a design without look-back would need for the rule. */
function windowMsOf(rule: PredictionRule): number {
  if (rule.input.kind === "window") return rule.input.windowMs;
  const spansMs = termsOf(formulasOf(rule)).map((term) =>
    term.kind === "metric" ? 0 : term.spanMs,
  );
  return Math.max(rule.stepMs, ...spansMs);
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}
