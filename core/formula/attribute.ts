import { countWhile } from "../binary-search.js";
import type { Column } from "./functions.js";

/** One column of a table of static features, in order of key and then of time. */
export interface AttributeRows {
  /** All 0 in a table that has no key. */
  readonly keys: readonly number[];
  /** From when each row holds. */
  readonly since: readonly number[];
  /** Null for an empty cell. */
  readonly values: readonly (number | null)[];
}

/** For each key and instant, the value in that key's latest row that held by then. */
export function attributesAt(rows: AttributeRows, keys: Column, instants: Float64Array): Column {
  return Float64Array.from(instants, (instant, at) => {
    const key = keys[at];
    const isPast = (row: number): boolean =>
      rows.keys[row] === key ? rows.since[row] <= instant : rows.keys[row] < key;
    const last = countWhile(rows.keys.length, isPast) - 1;
    return rows.keys[last] === key ? (rows.values[last] ?? NaN) : NaN;
  });
}
