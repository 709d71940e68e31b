import type { Chunk } from "../chunk.js";
import type { Metric } from "../plant/plant.js";
import { countUpTo, withoutGaps } from "../series.js";
import { settle } from "./settle.js";

/** The name of a metric's last reading up to a time. Undefined before its first. */
export type NameAt = (timeMs: number) => string | undefined;

/**
 * Follows the names that one id's chunks bear. Of several at one instant, the greatest counts.
 * A rollup takes the name at its end, which needs no reading that the rollup itself does not.
 */
export function namesIn(chunks: readonly Chunk[]): NameAt {
  const named = chunks.filter(({ name }) => name !== "");
  const names = [...new Set(named.map(({ name }) => name))].sort();
  const ranks = new Map(names.map((name, rank) => [name, rank]));
  const parts = named.map((chunk) => {
    const { times } = withoutGaps(chunk);
    return { times, values: new Float64Array(times.length).fill(ranks.get(chunk.name)!) };
  });
  const { times, values } = settle(parts, { start: 0, end: 0 }).series;
  return (timeMs) => {
    const count = countUpTo(times, timeMs);
    return count === 0 ? undefined : names[values[count - 1]];
  };
}

export function namedAt(metric: Metric, timeMs: number, nameAt: NameAt | undefined): Metric {
  return nameAt ? { ...metric, name: nameAt(timeMs) ?? metric.name } : metric;
}

/** Whether a chunk calls its metric something other than `name`. */
export function renames(chunk: Pick<Chunk, "name">, name: string): boolean {
  return chunk.name !== name && chunk.name !== "";
}
