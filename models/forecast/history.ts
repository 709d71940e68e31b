import { grouped } from "../../core/counted.js";
import { countUpTo, withoutGaps } from "../../core/series.js";
import { DAY_MS, utcDay } from "../../core/time.js";
import type { Series } from "../../core/chunk.js";
import type { Grid } from "./grid.js";
import { alignedGrid, coarserStep, ownGrid } from "./infer-grid.js";
import { formatPeriod, usualMs, type Period } from "./period.js";
import { MAX_STEPS, Unforecastable, type FitSettings, type Observations } from "./settings.js";

/** Older slots are left out. */
const MAX_SLOTS = 100_000;
/** A first or last slot that the series covers less of would pass for a rise or a fall. */
const WHOLE_ENOUGH = 0.9;
/** Values this few beside the rest, and three times its length away from it, have a wrong date. */
const STRAY_SHARE = 0.05;

/** A series with one value to a slot. The last is the grid's slot 0, and NaN is a gap. */
export interface History {
  readonly grid: Grid;
  /** The first and the last are no gaps. */
  readonly values: Float64Array;
  /** Which slot an observation belongs to. */
  readonly slotOf: (timeMs: number) => number;
}

export function historyOf(input: Observations, settings: FitSettings, notes: string[]): History {
  const all = withoutGaps(input);
  if (all.times.length === 0) throw new Unforecastable("it has no value.");
  if (all.times[0] === all.times.at(-1)) {
    throw new Unforecastable("it has a value at only one time, and a forecast needs two.");
  }
  const { times, values } = withoutStrays(all, notes);
  const distinct = times.filter((time, at) => time !== times[at - 1]);
  const own = ownGrid(distinct, settings.timezone ?? "UTC");
  const { step = defaultStep(own, times, settings, notes), aggregate = "mean" } = settings;
  const isOwn = usualMs(step) === own.stepMs;
  const draft = isOwn ? own : alignedGrid(step, own);
  if (draft.stepMs < own.stepMs) {
    notes.push(`its own step, ${formatPeriod(own.spec.step)}, is longer than the step asked for`);
  }
  const finderOn = (grid: Grid): History["slotOf"] =>
    isOwn ? (time) => grid.nearest(time) : (time) => grid.holding(time);

  let [first, last] = [times[0], times.at(-1)!].map(finderOn(draft));
  if (draft.stepMs > own.stepMs && last - first >= 3) {
    const covered = coveredBy(times, own);
    if (coverage(draft, first, covered) < WHOLE_ENOUGH) first++;
    if (coverage(draft, last, covered) < WHOLE_ENOUGH) last--;
  }
  if (last - first >= MAX_SLOTS) {
    first = last - MAX_SLOTS + 1;
    notes.push(`only its last ${grouped(MAX_SLOTS)} steps are fitted. A longer --step takes more`);
  }
  const slots = gather({ times, values }, finderOn(draft), first, last, aggregate === "sum");
  const [from, to] = [slots.findIndex(Number.isFinite), slots.findLastIndex(Number.isFinite)];
  if (to <= from) {
    const fix = settings.step ? "Shorten --step" : "Give more history, or a shorter --horizon";
    throw new Unforecastable(`it fills only one step of ${formatPeriod(step)}. ${fix}.`);
  }
  const grid = draft.from(first + to);
  return { grid, values: slots.subarray(from, to + 1), slotOf: finderOn(grid) };
}

function defaultStep(
  own: Grid,
  times: Float64Array,
  { horizon, aggregate = "mean" }: FitSettings,
  notes: string[],
): Period {
  const steps = own.stepsIn(horizon);
  if (steps <= MAX_STEPS) return own.spec.step;
  const step = coarserStep(horizon, times.at(-1)! - times[0]);
  notes.push(
    `its own step, ${formatPeriod(own.spec.step)}, would take ${grouped(steps)} rows, so the ` +
      `${aggregate} of each ${formatPeriod(step)} is forecast. --step sets another`,
  );
  return step;
}

/** The mean or the sum of the values in each slot from `first` to `last`. NaN where there is none. */
export function gather(
  { times, values }: Series,
  slotOf: History["slotOf"],
  first: number,
  last: number,
  sums = false,
): Float64Array {
  const slots = new Float64Array(last - first + 1);
  const counts = new Uint32Array(slots.length);
  for (let i = 0; i < times.length; i++) {
    const at = slotOf(times[i]) - first;
    if (at < 0 || at >= slots.length || Number.isNaN(values[i])) continue;
    counts[at]++;
    slots[at] += sums ? values[i] : values[i] / counts[at] - slots[at] / counts[at];
  }
  return slots.map((value, at) => (counts[at] > 0 && Number.isFinite(value) ? value : NaN));
}

/** The time that the values stand for: [from, to]. */
function coveredBy(times: Float64Array, own: Grid): [number, number] {
  const [first, last] = [times[0], times.at(-1)!];
  // Dates at the ends of months name the months before them.
  const namesPast = own.stepMs < DAY_MS || own.spec.dayOfMonth === 31;
  return namesPast ? [first - own.stepMs, last] : [first, last + own.stepMs];
}

function coverage(grid: Grid, slot: number, [fromMs, toMs]: [number, number]): number {
  const before = grid.spec.stampsEnd ? slot - 1 : slot;
  const [startMs, endMs] = [grid.timeOf(before), grid.timeOf(before + 1)];
  return (Math.min(endMs, toMs) - Math.max(startMs, fromMs)) / (endMs - startMs);
}

function withoutStrays(series: Series, notes: string[]): Series {
  const { times, values } = series;
  const few = Math.floor(STRAY_SHARE * times.length);
  const [innerFirst, innerLast] = [times[few], times[times.length - 1 - few]];
  const reachMs = 3 * (innerLast - innerFirst);
  if (reachMs === 0) return series;
  const from = countUpTo(times, innerFirst - reachMs);
  const to = countUpTo(times, innerLast + reachMs);
  const count = times.length - (to - from);
  if (count === 0) return series;
  const example = utcDay(to < times.length ? times.at(-1)! : times[0]);
  notes.push(`values dated far from the rest are left out: ${count}, as on ${example}`);
  return { times: times.subarray(from, to), values: values.subarray(from, to) };
}
