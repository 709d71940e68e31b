export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** Times run from the year 1 to the year 9999, so that each has a plain ISO 8601 spelling. */
export const MIN_TIME_MS = -62_135_596_800_000;
export const MAX_TIME_MS = 253_402_300_799_999;

/** The times in (start, end], in epoch milliseconds. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export const ALL_TIME: Span = { start: -Infinity, end: Infinity };

/** The greatest multiple of `stepMs` at or before `timeMs`. Never -0. */
export function floorTo(timeMs: number, stepMs: number): number {
  return Math.floor(timeMs / stepMs) * stepMs + 0;
}

/** The least multiple of `stepMs` at or after `timeMs`. Never -0. */
export function ceilTo(timeMs: number, stepMs: number): number {
  return Math.ceil(timeMs / stepMs) * stepMs + 0;
}

/** The UTC day of a time, as YYYY-MM-DD. */
export function utcDay(timeMs: number): string {
  return new Date(timeMs).toISOString().split("T")[0];
}

/** The times of the UTC day that begins at `dayMs`. */
export function spanOfDay(dayMs: number): Span {
  return { start: dayMs - 1, end: dayMs + DAY_MS - 1 };
}

export function overlap(a: Span, b: Span): boolean {
  return a.start < b.end && b.start < a.end;
}

/** The least span that holds all of these, if there are any. */
export function hullOf(spans: readonly Span[]): Span | undefined {
  if (spans.length === 0) return undefined;
  return spans.reduce((a, b) => ({
    start: Math.min(a.start, b.start),
    end: Math.max(a.end, b.end),
  }));
}
