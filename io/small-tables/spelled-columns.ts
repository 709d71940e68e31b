import { UsageError } from "../../core/errors.js";
import type { Fault } from "../../core/fault.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { readCsvTime } from "../read/csv-time.js";
import { timingOf, zoneOf } from "../read/csv-timing.js";
import type { Habits } from "../read/layout.js";
import { Evidence, Speller } from "../read/speller.js";
import type { TextRows } from "./text-rows.js";

/** One for each row of the table. */
export type Spelled = readonly (number | Fault)[];

/** The rows by which a column is judged. */
const JUDGED_ROWS = 50;

/** The first rows, with only the columns that pass a test. */
export function sampleOf(table: TextRows, keeps: (column: number) => boolean): string[][] {
  return table.rows
    .slice(0, JUDGED_ROWS)
    .map(({ cells }) => table.names.map((_, at) => (keeps(at) ? (cells[at] ?? "") : "")));
}

/** A column's times. `ofDay` is the column of the time of day, or tests for those that may be it. */
export function timesIn(
  table: TextRows,
  column: number,
  settings: TimeSettings,
  ofDay: number | ((column: number) => boolean) = () => false,
): Spelled {
  const [given, clocks] =
    typeof ofDay === "number" ? [ofDay, (at: number) => at === ofDay] : [undefined, ofDay];
  const header = table.names.map((name, at) => (at === column || clocks(at) ? name : ""));
  const sample = sampleOf(table, (at) => at === column || clocks(at));
  const timing = timingOf(header, sample, column, { clock: given, units: table.units });
  const { clock, timeNumbers } = timing;
  return spell(
    table,
    { ...settings, timezone: zoneOf(timing, settings.timezone) },
    (speller, cells) => {
      const time = cells[column] ?? "";
      const clockText = clock === undefined ? undefined : (cells[clock] ?? "");
      return readCsvTime(speller.times, timeNumbers, { time, clock: clockText }, 0);
    },
  );
}

export function numbersIn(table: TextRows, column: number, settings: TimeSettings): Spelled {
  return spell(table, settings, (speller, cells) => {
    const value = speller.number(cells[column] ?? "", table.pointIsDecimal);
    return typeof value !== "number" || Number.isFinite(value)
      ? value
      : { reason: `not a number: ${value}` };
  });
}

/** A first pass learns the column's habits. A cell that still has two meanings is a usage error. */
function spell(
  { rows, source }: TextRows,
  settings: TimeSettings,
  read: (speller: Speller, cells: readonly string[]) => number | Fault,
): Spelled {
  const pass = (habits: Habits, evidence?: Evidence): Spelled => {
    const speller = new Speller({ ...settings, metrics: [], maxAgeMs: 0 }, habits, evidence);
    return rows.map(({ cells, fault }) => (fault ? { reason: fault } : read(speller, cells)));
  };
  const isOpen = (cell: number | Fault): boolean => typeof cell !== "number" && !!cell.needs;
  const evidence = new Evidence("decimalMark");
  const first = pass({}, evidence);
  const spelled = first.some(isOpen) ? pass(evidence.habits()) : first;
  const open = spelled.findIndex(isOpen);
  if (open < 0) return spelled;
  throw new UsageError(`${source}:${rows[open].line}: ${(spelled[open] as Fault).reason}.`);
}
