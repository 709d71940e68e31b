import { countWhile } from "../../core/binary-search.js";
import { quote } from "../../core/fault.js";
import { dot } from "../fitting/dot.js";
import type { Grid } from "./grid.js";
import { gather, type History } from "./history.js";
import type { Holiday, Observations } from "./settings.js";
import { clamp, describe } from "./statistics.js";

/** Something known in advance that moves a series. */
export type Effect = HolidayEffect | Regressor;

interface HolidayEffect extends Holiday {
  readonly kind: "holiday";
}

interface Regressor {
  readonly kind: "regressor";
  readonly name: string;
  readonly mean: number;
  readonly deviation: number;
  /** A value outside these counts as the nearer of them. */
  readonly low: number;
  readonly high: number;
  /** From slot 1 on. Where it is null or has ended, the mean stands in. */
  readonly future: readonly (number | null)[];
}

export interface Effects {
  readonly list: Effect[];
  /** Each one's size in each slot of the history. */
  readonly columns: Float64Array[];
}

/** Regressors that correlate more than this say the same. */
const TWINS = 0.9995;

/** The holidays and regressors whose effect the history can show. */
export function effectsOf(
  input: Observations,
  history: History,
  holidays: readonly Holiday[],
  steps: number,
  notes: string[],
): Effects {
  const { grid, values, slotOf } = history;
  const first = 1 - values.length;
  const effects: Effects = { list: [], columns: [] };
  for (const { name, values: cells } of input.regressors ?? []) {
    const slots = gather({ times: input.times, values: cells }, slotOf, first, steps);
    const past = values.map((value, at) => (Number.isNaN(value) ? NaN : slots[at]));
    const { mean, deviation, low, high } = describe(past);
    const leaveOut = (why: string): void =>
      void notes.push(`the regressor ${quote(name)} ${why}, and is left out`);
    if (low === high || !(deviation > 0 && deviation < Infinity)) {
      leaveOut(low === high ? "never changes" : "is too large or too small to work with");
      continue;
    }
    const column = past.map((value) => (Number.isNaN(value) ? 0 : (value - mean) / deviation));
    const twin = effects.columns.findIndex((other) => Math.abs(cosine(column, other)) > TWINS);
    if (twin >= 0) {
      leaveOut(`follows ${quote(effects.list[twin].name)}`);
      continue;
    }
    const ahead = slots.subarray(values.length);
    const unknown = ahead.filter(Number.isNaN).length;
    if (unknown > 0) {
      notes.push(`the regressor ${quote(name)} lacks future values, for which its mean stands in`);
    }
    const known = ahead.subarray(0, ahead.findLastIndex(Number.isFinite) + 1);
    const future = Array.from(known, (value) => (Number.isNaN(value) ? null : value));
    const bounds = { low: low - (high - low), high: high + (high - low) };
    effects.list.push({ kind: "regressor", name, mean, deviation, ...bounds, future });
    effects.columns.push(column);
  }

  const days = holidays.length > 0 ? Array.from(values, (_, at) => grid.daysOf(first + at)) : [];
  for (const holiday of holidays) {
    const column = values.map((_, at) => shareOf(holiday.days, ...days[at]));
    if (!column.some((share, at) => share > 0 && !Number.isNaN(values[at]))) continue;
    const coming = holiday.days.slice(countBelow(holiday.days, grid.daysOf(1)[0]));
    effects.list.push({ kind: "holiday", name: holiday.name, days: coming });
    effects.columns.push(column);
  }
  return effects;
}

/** An effect's size in a slot after the history. `given` overrides a regressor's stored value. */
export function sizeAt(effect: Effect, grid: Grid, slot: number, given?: number): number {
  if (effect.kind === "holiday") return shareOf(effect.days, ...grid.daysOf(slot));
  const { future, mean, deviation, low, high } = effect;
  return (clamp(given ?? future[slot - 1] ?? mean, low, high) - mean) / deviation;
}

function shareOf(days: readonly number[], first: number, end: number): number {
  return (countBelow(days, end) - countBelow(days, first)) / (end - first);
}

function countBelow(sorted: readonly number[], limit: number): number {
  return countWhile(sorted.length, (at) => sorted[at] < limit);
}

function cosine(a: Float64Array, b: Float64Array): number {
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}
