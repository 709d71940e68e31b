import type { Metric } from "../plant/plant.js";
import type { RollupRow } from "../rows.js";
import type { Signal } from "../series.js";
import type { Span } from "../time.js";
import { Moments } from "./moments.js";

const SPREAD_FIELDS = ["sum", "mean", "min", "max", "stddev"] as const;

/** What a rollup knows of one metric in one stretch of time. Stretches merge in time order. */
export class RollupStats {
  /** How many numbers `toNumbers` gives. */
  static readonly SIZE = Moments.SIZE + 6;

  private readonly moments = new Moments();
  private first = NaN;
  private last = NaN;
  private deltasum = 0;
  private coveredMs = 0;
  /** The area is taken above the first held value, so that a constant has itself as its mean. */
  private baseline = 0;
  private area = 0;

  static fromNumbers(numbers: Float64Array): RollupStats {
    const stats = new RollupStats();
    stats.moments.load(numbers, 0);
    [stats.first, stats.last, stats.deltasum, stats.coveredMs, stats.baseline, stats.area] =
      numbers.subarray(Moments.SIZE);
    return stats;
  }

  static fromRow(row: RollupRow): RollupStats {
    const figure = (name: Exclude<keyof RollupRow, "metric" | "metric_id">): number =>
      row[name] ?? NaN;
    const stats = new RollupStats();
    const [sum, mean, min, max, stddev] = SPREAD_FIELDS.map(figure);
    stats.moments.merge(Moments.of({ count: row.count, sum, mean, min, max, stddev }));
    [stats.first, stats.last, stats.deltasum] = [
      figure("first"),
      figure("last"),
      figure("deltasum"),
    ];
    if (row.covered > 0) stats.addHeld(figure("time_mean"), row.covered);
    return stats;
  }

  toNumbers(): Float64Array {
    const numbers = new Float64Array(RollupStats.SIZE);
    this.moments.save(numbers, 0);
    const { first, last, deltasum, coveredMs, baseline, area } = this;
    numbers.set([first, last, deltasum, coveredMs, baseline, area], Moments.SIZE);
    return numbers;
  }

  isEmpty(): boolean {
    return this.moments.count === 0 && this.coveredMs === 0;
  }

  /** The entries of `values[from, to)` that are no gaps. */
  addReadings(values: Float64Array, from: number, to: number): void {
    let [first, last] = [from, to - 1];
    while (first <= last && Number.isNaN(values[first])) first++;
    if (first > last) return;
    while (Number.isNaN(values[last])) last--;
    if (this.moments.count === 0) this.first = values[first];
    this.last = values[last];
    this.moments.addAll(values, first, last + 1);
  }

  addRise(rise: number): void {
    this.deltasum += rise;
  }

  addHeld(value: number, durationMs: number): void {
    if (this.coveredMs === 0) this.baseline = value;
    this.coveredMs += durationMs;
    this.area += (value - this.baseline) * durationMs;
  }

  /** As `addHeld`, for the part of `span` in which each entry of `signal[from, to)` is current. */
  addAllHeld({ times, values, maxAgeMs }: Signal, from: number, to: number, span: Span): void {
    const { start, end } = span;
    let { coveredMs, baseline, area } = this;
    for (let i = from; i < to; i++) {
      const time = times[i];
      const next = i + 1 < to ? times[i + 1] : end;
      const until = time + maxAgeMs < next ? time + maxAgeMs : next;
      const heldMs = until - (time > start ? time : start);
      if (!(heldMs > 0) || Number.isNaN(values[i])) continue;
      if (coveredMs === 0) baseline = values[i];
      coveredMs += heldMs;
      area += (values[i] - baseline) * heldMs;
    }
    this.coveredMs = coveredMs;
    this.baseline = baseline;
    this.area = area;
  }

  append(later: RollupStats): void {
    if (this.moments.count === 0) this.first = later.first;
    if (later.moments.count > 0) this.last = later.last;
    this.moments.merge(later.moments);
    this.deltasum += later.deltasum;
    if (later.coveredMs === 0) return;
    this.addHeld(later.baseline, later.coveredMs);
    this.area += later.area;
  }

  /** The row, if the window earns one. */
  toRow(metric: Metric, window: Span): RollupRow | undefined {
    const isEarned = this.moments.count > 0 || (metric.hold && this.coveredMs > 0);
    return isEarned ? this.asRow(metric, window) : undefined;
  }

  asRow(metric: Metric, window: Span): RollupRow {
    const { moments, coveredMs } = this;
    return {
      metric: metric.name,
      metric_id: metric.id,
      start: window.start,
      end: window.end,
      count: moments.count,
      sum: orNull(moments.sum()),
      mean: orNull(moments.mean()),
      min: orNull(moments.min),
      max: orNull(moments.max),
      first: orNull(this.first),
      last: orNull(this.last),
      stddev: orNull(moments.stddev()),
      time_mean: orNull(this.baseline + this.area / coveredMs),
      covered: coveredMs,
      deltasum: metric.counter ? orNull(this.deltasum) : null,
    };
  }
}

function orNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}
