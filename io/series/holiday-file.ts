import { grouped } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { DAY_MS } from "../../core/time.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { Zone } from "../../core/zone.js";
import { isNumber, isWeekday, mostly } from "../read/cells.js";
import { COMPACT_TIME, isLikelyTime, startColumn, timeColumn } from "../read/csv-timing.js";
import { plainName } from "../read/field-names.js";
import { numbersIn, sampleOf, timesIn } from "../small-tables/spelled-columns.js";
import { readTextRows, type TextRows } from "../small-tables/text-rows.js";

/** `day` counts from 1 January 1970, by the local calendar. */
export type Day = readonly [name: string, day: number];

export interface HolidayLimits {
  /** Each day of a span counts as a row. */
  readonly rows: number;
  readonly windowDays: number;
}

/** In the form that `plainName` gives. The names are best first. */
const LAST_DAY = /^(?:end|to|until|last|finish)(?:date|day)?$/;
const NAMES = ["holiday", "name", "event", "holidayname", "eventname", "subject", "title"];

/** A date or a span, and maybe a name and the two windows that Prophet's tables have. */
export async function daysInFile(
  uri: string,
  settings: TimeSettings,
  limits: HolidayLimits,
): Promise<Day[]> {
  const table = await tableOf(uri, settings, limits.rows);
  const { first, last, label } = columnsOf(table);
  const [firstDayIn, lastDayIn] = [first, last].map((column) => daysIn(table, column, settings));
  const windows = ["lower_window", "upper_window"].map((name) =>
    windowsIn(table, name, settings, limits.windowDays),
  );
  let dayCount = 0;
  return table.rows.flatMap(({ line, cells }, row) => {
    const start = firstDayIn(row);
    const end = cells[last] ? lastDayIn(row) : start;
    if (end < start) {
      throw new UsageError(`${uri}:${line}: it ends before it starts. Check its two dates.`);
    }
    if ((dayCount += end - start + 1) > limits.rows) {
      const cause = `with this row the file spans over ${grouped(limits.rows)} days`;
      throw new UsageError(`${uri}:${line}: ${cause}. Check its two dates.`);
    }
    const [before, after] = windows.map((windowIn) => windowIn(row));
    const name = cells[label] || "holiday";
    return Array.from({ length: before + end - start + 1 + after }, (_, at): Day => {
      const day = start - before + at;
      if (day < start) return [`${name} -${start - day}d`, day];
      return [day > end ? `${name} +${day - end}d` : name, day];
    });
  });
}

function isDay(cell: string): boolean {
  return isLikelyTime(cell) || COMPACT_TIME.test(cell);
}

/** A list of dates often has no header. Its first row is then a holiday too. */
async function tableOf(uri: string, settings: TimeSettings, maxRows: number): Promise<TextRows> {
  const read = (names: string[]): Promise<TextRows> =>
    readTextRows(uri, settings, { names, isTimed: false, maxRows });
  const named = await read(["ds", "date", "holiday"]);
  if (!named.names.some(isDay)) return named;
  const bare = await read([]);
  const roles = ["date", "end"];
  return {
    ...bare,
    names: bare.names.map((cell) => (isDay(cell) && roles.shift()) || ""),
    rows: [{ line: 1, cells: bare.names }, ...bare.rows],
  };
}

/** By index, with -1 for one that the table lacks. */
function columnsOf(table: TextRows): { first: number; last: number; label: number } {
  const names = table.names.map(plainName);
  const all = sampleOf(table, () => true);
  const last = names.findIndex((name, at) => LAST_DAY.test(name) && mostly(all, at, isDay));
  const sample = sampleOf(table, (at) => at !== last);
  const first = timeColumn(names, sample) ?? startColumn(names, sample);
  if (first === undefined) {
    const fix = "Give it the columns date and holiday.";
    throw new UsageError(`${table.source}: no column holds dates. ${fix}`);
  }
  const holdsNames = (at: number): boolean =>
    at !== first &&
    sample.some((row) => row[at] && !isNumber(row[at])) &&
    !mostly(sample, at, isWeekday);
  const label =
    NAMES.map((name) => names.indexOf(name)).find((at) => at >= 0) ??
    names.findIndex((_, at) => holdsNames(at));
  return { first, last, label };
}

function daysIn(table: TextRows, column: number, settings: TimeSettings): (row: number) => number {
  const times = column < 0 ? [] : timesIn(table, column, settings);
  const zone = Zone.named(settings.timezone);
  return (row) => {
    const time = times[row];
    if (typeof time === "number") return Math.floor((time + zone.offsetAt(time)) / DAY_MS);
    throw new UsageError(`${table.source}:${table.rows[row].line}: ${time.reason}.`);
  };
}

function windowsIn(
  table: TextRows,
  name: string,
  settings: TimeSettings,
  mostDays: number,
): (row: number) => number {
  const column = table.names.map(plainName).indexOf(plainName(name));
  const numbers = column < 0 ? [] : numbersIn(table, column, settings);
  return (row) => {
    const { line, cells } = table.rows[row];
    const days = cells[column] ? Math.abs(Number(numbers[row])) : 0;
    if (Number.isInteger(days) && days <= mostDays) return days;
    throw new UsageError(
      `${table.source}:${line}: ${name} is a count of days, up to ${mostDays}, ` +
        `but it is ${quote(cells[column])}.`,
    );
  };
}
