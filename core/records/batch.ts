import { groupBy } from "../group-by.js";

export type ColumnType = "text" | "integer" | "double" | "boolean";

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

/** An integer is a number or, where it may need 64 bits, its digits. */
export type Cell = string | number | boolean | null;

/** A cell as its source spells it, so that no digit of an id is lost. Null is no value. */
export type TextCell = string | null;

/** The cell of an object or an array, which may be too deep to spell. */
export const NESTED = "{…}";

/** A record that could not be taken apart. */
export interface BadRecord {
  readonly line: number;
  readonly reason: string;
  readonly text: string;
}

/** Some records of one source, by column. */
export interface RecordBatch {
  readonly source: string;
  readonly names: readonly string[];
  /** One for each name, and each as long as `lines`. */
  readonly columns: readonly (readonly TextCell[])[];
  /** Counted from 1; in Avro, records' numbers. 0 where a source has no order. */
  readonly lines: readonly number[];
  /** Whether 1,234 is a little over one. */
  readonly decimalComma: boolean;
  /** Records leave out what has no value, so a column that is not here may merely be empty. */
  readonly isSparse?: boolean;
  /** The source holds numbers and booleans, so their spelling is ours and not its own. */
  readonly isTyped?: boolean;
  readonly bad: readonly BadRecord[];
}

export const BATCH_RECORDS = 4096;

export function recordCount({ lines, bad }: RecordBatch): number {
  return lines.length + bad.length;
}

/** All null if the batch lacks it, as JSON records may. */
export function columnOf(batch: RecordBatch, name: string): readonly TextCell[] {
  return batch.columns[batch.names.indexOf(name)] ?? batch.lines.map(() => null);
}

/** Each record's. Spaces in CSV are padding, which must not move a key to another group. */
export function keysOf(batch: RecordBatch, keys: readonly string[]): TextCell[][] {
  const columns = keys.map((key) =>
    columnOf(batch, key).map((cell) => (batch.isTyped || !cell ? cell : cell.trim())),
  );
  return batch.lines.map((_, row) => columns.map((column) => column[row]));
}

/** The records at these positions, and no bad one. */
export function pick(batch: RecordBatch, rows: readonly number[]): RecordBatch {
  const columns = batch.columns.map((column) => rows.map((row) => column[row]));
  return { ...batch, columns, lines: rows.map((row) => batch.lines[row]), bad: [] };
}

/** The positions that give each value. */
export function rowsBy<T>(values: readonly T[]): Map<T, number[]> {
  return groupBy(values.keys(), (row) => values[row]);
}

export function transposed<T>(rows: readonly (readonly T[])[], width: number): T[][] {
  return Array.from({ length: width }, (_, at) => rows.map((row) => row[at]));
}

/** The rows of a source that holds numbers and booleans as such. */
export function typedBatch(
  source: string,
  names: readonly string[],
  rows: readonly (readonly TextCell[])[],
  lines: readonly number[],
): RecordBatch {
  const columns = transposed(rows, names.length);
  return { source, names, columns, lines, decimalComma: false, isTyped: true, bad: [] };
}
