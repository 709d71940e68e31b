import type { SeriesPiece } from "../../core/forecast/piece.js";
import { settle } from "../../core/kernels/settle.js";
import { concatenate } from "../../core/series.js";
import { ALL_TIME } from "../../core/time.js";
import type { Observations } from "./settings.js";

export interface Merged {
  readonly series: Omit<Observations, "name">;
  readonly counts: { readings: number; duplicates: number; conflicts: number };
}

/**
 * One series of its pieces, whatever their order. Of a metric's readings at one instant the
 * greatest stays, as in every job. A table's rows of one date all stay, to be summed or averaged.
 */
export function merge(pieces: readonly SeriesPiece[]): Merged {
  const keys = pieces.flatMap(({ keyColumns }) => (keyColumns ? [keyColumns] : [])).sort();
  if (keys.length === 0) {
    const { series, ...counts } = settle(pieces, ALL_TIME);
    return { series, counts };
  }
  const { times, values } = concatenate(pieces);
  const names = [...new Set(pieces.flatMap((piece) => piece.regressors.map(({ name }) => name)))];
  const regressors = names.map((name) => {
    const columns = pieces.map((piece) => ({
      times: piece.times,
      values:
        piece.regressors.find((one) => one.name === name)?.values ?? piece.times.map(() => NaN),
    }));
    return { name, values: concatenate(columns).values };
  });

  // Rows of one date are ordered by their cells, which fixes the order of additions.
  const columns = [times, values, ...regressors.map((one) => one.values)];
  const order = [...times.keys()].sort((a, b) => {
    for (const column of columns) {
      const rise = column[a] - column[b] || +Number.isNaN(column[a]) - +Number.isNaN(column[b]);
      if (rise !== 0) return rise;
    }
    return 0;
  });
  const sorted = (column: Float64Array): Float64Array => column.map((_, at) => column[order[at]]);
  return {
    series: {
      times: sorted(times),
      values: sorted(values),
      regressors: regressors.map((one) => ({ ...one, values: sorted(one.values) })),
      ...(keys[0].length > 0 && { keyColumns: keys[0] }),
    },
    counts: { readings: values.filter(Number.isFinite).length, duplicates: 0, conflicts: 0 },
  };
}
