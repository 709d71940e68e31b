import type { Model } from "./model.js";

/** Scores as `model` does. A row's confidence is the greatest number that one of `gauges` gives it. */
export function withConfidence(model: Model, gauges: readonly Model[]): Model["score"] {
  return async (input) => {
    const [scores, ...gauged] = await Promise.all(
      [model, ...gauges].map((one) => one.score(input)),
    );
    return { ...scores, confidences: greatestOf(gauged.map(({ values }) => values)) };
  };
}

/** Row by row. NaN where any column has it. */
export function greatestOf(columns: readonly Float64Array[]): Float64Array {
  return columns.reduce((most, column) => most.map((value, row) => Math.max(value, column[row])));
}
