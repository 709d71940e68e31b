import type { ReadingColumns } from "./reading-buffer.js";

export type Columns = Omit<ReadingColumns, "metrics">;

/** A copy in the order of time. Readings of one instant keep their order. */
export function sortedByTime({ slots, times, values }: Columns): Columns {
  const { length } = times;
  // A plain array's sort is quick on sorted runs, and each chunk is one.
  const order = Array.from({ length }, (_, i) => i).sort((a, b) => times[a] - times[b]);
  const sorted = emptyColumns(length);
  for (let i = 0; i < length; i++) {
    sorted.slots[i] = slots[order[i]];
    sorted.times[i] = times[order[i]];
    sorted.values[i] = values[order[i]];
  }
  return sorted;
}

export function emptyColumns(length: number): Columns {
  const column = (): Float64Array => new Float64Array(length);
  return { slots: new Uint32Array(length), times: column(), values: column() };
}
