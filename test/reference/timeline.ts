import type { Metric } from "../../core/plant/plant.js";

/** A reading, or a gap if the value is NaN. */
export interface Entry {
  readonly ts: number;
  readonly value: number;
}

export interface Reading extends Entry {
  readonly metric: string;
  /** For a source that gives it beside the name. The reference goes by the name alone. */
  readonly metricId?: string;
  /** When a lab result became known. */
  readonly reportedMs?: number;
}

/** All that is known of one metric: at most one entry an instant, in order of time. */
export interface Timeline {
  readonly metric: Metric;
  readonly entries: readonly Entry[];
}

export type Timelines = (metric: string) => Timeline;

export function isReading(entry: Entry): boolean {
  return !Number.isNaN(entry.value);
}

export function distinctRising(times: readonly number[]): number[] {
  return [...new Set(times)].sort((a, b) => a - b);
}

/** The value itself, or a gap if the metric cannot have it. */
export function validated(metric: Metric, value: number): number {
  const { min = -Infinity, max = Infinity } = metric.valid ?? {};
  return Number.isFinite(value) && value >= min && value <= max ? value : NaN;
}

/** NaN where the metric has no value. */
export function valueAt({ metric, entries }: Timeline, timeMs: number): number {
  const latest = entries.findLast((entry) => entry.ts <= timeMs);
  return latest && latest.ts > timeMs - metric.maxAgeMs ? latest.value : NaN;
}

/** The values of the readings in (start, end], without the gaps. */
export function valuesIn({ entries }: Timeline, start: number, end: number): number[] {
  const inside = entries.filter((entry) => entry.ts > start && entry.ts <= end);
  return inside.filter(isReading).map((entry) => entry.value);
}

/** Each reading, with the first instant at which it is no longer the metric's value. */
export function tenures({ metric, entries }: Timeline): (Entry & { until: number })[] {
  return entries
    .map((entry, index) => {
      const next = entries.at(index + 1)?.ts ?? Infinity;
      return { ...entry, until: Math.min(entry.ts + metric.maxAgeMs, next) };
    })
    .filter(isReading);
}
