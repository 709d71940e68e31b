import type { Chunk, Series } from "./chunk.js";
import type { Span } from "./time.js";

export const EMPTY_SERIES: Series = { times: new Float64Array(0), values: new Float64Array(0) };

/** How many of the sorted `times` are at or before `timeMs`: the index of the first one after. */
export function countUpTo(times: Float64Array, timeMs: number): number {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] <= timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function sliceOf(series: Series, from: number, to: number): Series {
  return { times: series.times.subarray(from, to), values: series.values.subarray(from, to) };
}

/** The entries in (start, end], without a copy. */
export function between(series: Series, start: number, end: number): Series {
  return sliceOf(series, countUpTo(series.times, start), countUpTo(series.times, end));
}

/** Each chunk's entries in a span, with no copy and no empty chunk. With `ids`, only those metrics'. */
export function chunksIn(
  chunks: readonly Chunk[],
  { start, end }: Span,
  ids?: ReadonlySet<string>,
): Chunk[] {
  return (ids ? chunks.filter(({ metricId }) => ids.has(metricId)) : chunks)
    .map((chunk) => ({ ...chunk, ...between(chunk, start, end) }))
    .filter(({ times }) => times.length > 0);
}

export function withoutGaps(series: Series): Series {
  const { times, values } = series;
  if (!values.includes(NaN)) return series;
  // A typed array's own `filter` boxes each number, and takes ten times as long.
  const kept = { times: new Float64Array(times.length), values: new Float64Array(times.length) };
  let length = 0;
  for (let i = 0; i < times.length; i++) {
    if (Number.isNaN(values[i])) continue;
    kept.times[length] = times[i];
    kept.values[length++] = values[i];
  }
  return sliceOf(kept, 0, length);
}

export function concatenate(parts: readonly Series[]): Series {
  if (parts.length === 1) return parts[0];
  const length = parts.reduce((total, part) => total + part.times.length, 0);
  const joined = { times: new Float64Array(length), values: new Float64Array(length) };
  let offset = 0;
  for (const part of parts) {
    joined.times.set(part.times, offset);
    joined.values.set(part.values, offset);
    offset += part.times.length;
  }
  return joined;
}

/** Merges neighbours in rounds, so that each item takes part in log(n) merges. */
export function mergeInPairs<T>(items: readonly T[], merge: (a: T, b: T) => T): T {
  if (items.length === 1) return items[0];
  const half = items.length >>> 1;
  return merge(mergeInPairs(items.slice(0, half), merge), mergeInPairs(items.slice(half), merge));
}

/** The distinct instants of several strictly rising columns, in order. */
export function unionOf(columns: readonly Float64Array[]): Float64Array {
  const filled = columns.filter((column) => column.length > 0);
  return filled.length === 0 ? EMPTY_SERIES.times : mergeInPairs(filled, unionOfTwo);
}

function unionOfTwo(a: Float64Array, b: Float64Array): Float64Array {
  const union = new Float64Array(a.length + b.length);
  let [i, j, length] = [0, 0, 0];
  while (i < a.length && j < b.length) {
    const next = Math.min(a[i], b[j]);
    if (a[i] === next) i++;
    if (b[j] === next) j++;
    union[length++] = next;
  }
  const rest = i < a.length ? a.subarray(i) : b.subarray(j);
  union.set(rest, length);
  return union.subarray(0, length + rest.length);
}

/** A metric's readings, with how long each stays current. */
export interface Signal extends Series {
  readonly maxAgeMs: number;
}

/** The signal of each metric, by name. A metric with no data has an empty one. */
export type Signals = (metric: string) => Signal;

/**
 * The value of `signal` at `lagMs` before each of `instants`; NaN where no reading is current.
 * Both are sorted, so one cursor serves all instants.
 */
export function valuesAt(signal: Signal, instants: Float64Array, lagMs = 0): Float64Array {
  const { times, values, maxAgeMs } = signal;
  const result = new Float64Array(instants.length);
  let next = instants.length === 0 ? 0 : countUpTo(times, instants[0] - lagMs);
  for (let i = 0; i < instants.length; i++) {
    const at = instants[i] - lagMs;
    while (next < times.length && times[next] <= at) next++;
    result[i] = next > 0 && times[next - 1] > at - maxAgeMs ? values[next - 1] : NaN;
  }
  return result;
}
