import { spellTime } from "../../core/date-spelling.js";
import { epochMs } from "../../core/epoch.js";
import { numberMeanings } from "./number-text.js";

export type Cells = readonly string[];

const WEEKDAYS = [
  ..."monday tuesday wednesday thursday friday saturday sunday".split(" "),
  ..."montag dienstag mittwoch donnerstag freitag samstag sonntag".split(" "),
];

export function isTime(cell: string): boolean {
  return epochMs(cell) !== undefined || isDate(cell);
}

export function isDate(cell: string): boolean {
  return /\d[^\d]+\d/.test(cell.slice(0, 30)) && spellTime(cell) !== undefined;
}

/** In English or German, whole or cut short. */
export function isWeekday(cell: string): boolean {
  const word = cell.toLowerCase().replace(/\.$/, "");
  return word.length >= 2 && WEEKDAYS.some((name) => name.startsWith(word));
}

export function isNumber(cell: string): boolean {
  return numberMeanings(cell) !== undefined;
}

export function filledCells(rows: readonly Cells[], column: number): string[] {
  return rows.map((row) => row[column] ?? "").filter((cell) => cell !== "");
}

/** Whether at least half of a column's filled cells pass a test. Stops as soon as that is known. */
export function mostly(
  rows: readonly Cells[],
  column: number,
  test: (cell: string) => boolean,
): boolean {
  const cells = filledCells(rows, column);
  let passes = 0;
  return cells.some((cell) => test(cell) && 2 * ++passes >= cells.length);
}

export function holdsText(rows: readonly Cells[], column: number): boolean {
  return filledCells(rows, column).length > 0 && !mostly(rows, column, isNumber);
}
