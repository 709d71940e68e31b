import type { Series } from "./chunk.js";
import type { MetricRow, RowBatch } from "./rows.js";

/** Rows that are like `sample` but for their time and value. There is one at least, and no gap. */
export interface SeriesRows extends Series {
  readonly sample: MetricRow;
}

/** Kept apart, so that a batch stays plain data to whoever copies, compares or encodes it. */
const columnsByBatch = new WeakMap<RowBatch, SeriesRows>();

/**
 * A batch whose rows are made only if they are asked for. A file can be written without them.
 * Whoever has the rows may change them, so from then on they alone count.
 */
export function seriesBatch(columns: SeriesRows): RowBatch<"metrics"> {
  let rows: readonly MetricRow[] | undefined;
  const batch: RowBatch<"metrics"> = {
    kind: "metrics",
    get rows() {
      columnsByBatch.delete(batch);
      return (rows ??= rowsOfSeries(columns));
    },
    set rows(replacement) {
      columnsByBatch.delete(batch);
      rows = replacement;
    },
  };
  columnsByBatch.set(batch, columns);
  return batch;
}

export function seriesOf(batch: RowBatch): SeriesRows | undefined {
  return columnsByBatch.get(batch);
}

export function rowCount(batch: RowBatch): number {
  return seriesOf(batch)?.times.length ?? batch.rows.length;
}

export function rowsOfSeries({ sample, times, values }: SeriesRows): MetricRow[] {
  const rows: MetricRow[] = [];
  for (let i = 0; i < times.length; i++) rows.push({ ...sample, ts: times[i], value: values[i] });
  return rows;
}
