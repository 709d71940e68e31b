import type { Specification } from "../plant/plant.js";
import type { Span } from "../time.js";

/** docs/limits.md lists each of these. */
export const REPORT_LIMITS = {
  runs: 20_000,
  /** Runs times their metrics. */
  rows: 200_000,
  /** The rest have figures, but no picture. */
  pictures: 600,
} as const;

export interface Report {
  readonly timezone: string;
  /** What was asked for. Its edges may be infinite. */
  readonly period: Span;
  /** Where the runs came from. */
  readonly basis: "file" | "state" | "days";
  /** In the plant's order. Each has a run. */
  readonly lines: readonly LineReport[];
  /** Why the report holds no reading, if it holds none. */
  readonly whyEmpty?: string;
  /** What of the input is in no figure. */
  readonly losses: readonly string[];
  /** What else a reader must know to trust the figures. */
  readonly notes: readonly string[];
}

export interface LineReport {
  /** Absent for metrics and runs that belong to no line. */
  readonly name?: string;
  /** In order of time. */
  readonly runs: readonly RunReport[];
}

export interface Run extends Span {
  readonly name: string;
  readonly product?: string;
  /** The period of the report leaves some of it out. */
  readonly isPartial: boolean;
  /**
   * The times of its readings. An edge at a change of state or product is 1 ms earlier here, so that
   * the reading which made the change belongs to what follows.
   */
  readonly readings: Span;
}

export interface RunReport extends Run {
  /** Absent if the line has no detector. */
  readonly activity?: Activity;
  /** From its first reading to its last. Absent if it has none. */
  readonly extent?: Span;
  /** Worst first. */
  readonly metrics: readonly MetricFigures[];
}

export interface StateStretch extends Span {
  readonly state: string;
  readonly isStop: boolean;
}

export interface Activity {
  /** They tile the run, but for the time whose state is unknown. */
  readonly stretches: readonly StateStretch[];
  readonly unknownMs: number;
  /** Absent if no state is known in the run, or none of the line's states is a stop. */
  readonly availability?: Availability;
}

export interface Availability {
  readonly upMs: number;
  readonly downMs: number;
  readonly stops: number;
  readonly longestStopMs: number;
}

/** A figure is null where it is undefined, or overflows a double. */
export interface MetricFigures extends Specification {
  readonly metric: string;
  readonly metricId: string;
  readonly unit?: string;
  readonly count: number;
  readonly mean: number | null;
  readonly stddev: number | null;
  readonly min: number | null;
  readonly max: number | null;
  /** The readings beyond each limit. */
  readonly below: number;
  readonly above: number;
  readonly cpk: number | null;
  readonly picture?: Picture;
}

/** A metric in a run, at a size that does not depend on the number of readings. */
export interface Picture {
  /** The values that the bins span. A reading beyond them counts in the nearest bin. */
  readonly low: number;
  readonly high: number;
  /** Of equal width, from `low` up. */
  readonly bins: readonly { readonly inside: number; readonly outside: number }[];
  /** One for each slice of the run's extent that holds a reading, at their mean time. */
  readonly trend: readonly TrendPoint[];
}

export interface TrendPoint {
  readonly ts: number;
  readonly min: number;
  readonly mean: number;
  readonly max: number;
}
