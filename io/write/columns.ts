import type { RowKind } from "../../core/rows.js";
import { traitsOf, type Row } from "./kinds.js";

export type Cell = string | number | null | undefined;
export type Cells = Record<string, Cell>;

export interface Column {
  readonly name: string;
  readonly type: "string" | "number";
  /** What a row holds where it has no value: nothing at all, or null. */
  readonly empty: "absent" | "null" | "never";
  /** Whether it holds a time that a source's reader will see, which `sourceTime` must spell. */
  readonly isSourceTime: boolean;
}

/** Epoch milliseconds of 13 digits: September 2001 to the year 2286. */
export const PLAIN_TIMES_MS = { min: 1e12, max: 1e13 - 1 };

/**
 * A source tells a number's unit by its size, and takes some of 12 or 14 digits for packed dates.
 * So a time that is not plainly in milliseconds is written in ISO 8601.
 */
export function sourceTime(timeMs: number): number | string {
  const isPlain = timeMs >= PLAIN_TIMES_MS.min && timeMs <= PLAIN_TIMES_MS.max;
  return isPlain ? timeMs : new Date(timeMs).toISOString();
}

/** Undoes `sourceTime`. NaN if the text is neither of its spellings. */
export function timeFromSource(text: string): number {
  return text.endsWith("Z") ? Date.parse(text) : Number(text);
}

export function columnsOf(kind: RowKind): Column[] {
  const { schema, fitForSource = false } = traitsOf(kind);
  return schema.fields.map((field) => {
    const types: unknown[] = [field.type].flat();
    return {
      name: field.name,
      type: types.includes("string") ? "string" : "number",
      empty: "default" in field ? "absent" : types.includes("null") ? "null" : "never",
      isSourceTime: fitForSource && field.name === "ts",
    };
  });
}

export function cellsOf(row: Row): Readonly<Cells> {
  return row as unknown as Cells;
}

/** Stored cells become a row only if each has its column's type. */
export function checkedRow(cells: Readonly<Cells>, columns: readonly Column[]): Row {
  for (const { name, type, empty } of columns) {
    const cell = cells[name];
    const fits = typeof cell === type ? !Number.isNaN(cell) : empty !== "never" && cell == null;
    if (!fits) throw new TypeError(`a row's "${name}" is not a ${type}`);
  }
  return cells as unknown as Row;
}

/**
 * The shortest text that reads back as a finite `value`. Many readers take "-0" for the integer 0.
 * `String` gives the same digits, but is slower on numbers that never repeat, since it caches them.
 */
export function numberText(value: number): string {
  return Object.is(value, -0) ? "-0.0" : JSON.stringify(value);
}
