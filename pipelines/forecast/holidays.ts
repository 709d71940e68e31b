import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { groupBy } from "../../core/group-by.js";
import type { Plant } from "../../core/plant/plant.js";
import { DAY_MS } from "../../core/time.js";
import { Zone } from "../../core/zone.js";
import { sampleOf, timesIn } from "../../io/small-tables/spelled-columns.js";
import { readTextRows } from "../../io/small-tables/text-rows.js";
import { isNumber } from "../../io/read/cells.js";
import { timeColumn } from "../../io/read/csv-timing.js";
import { plainName } from "../../io/read/field-names.js";
import { hasFile } from "../../io/volume/volume.js";
import type { Holiday } from "../../models/forecast/settings.js";

const COUNTRY = /^([A-Z]{2})(?:-([A-Z0-9]{1,3}))?$/i;
/** The years of a country's holidays, from this one. */
const YEARS = { before: 25, after: 10 };
const LIMITS = { rows: 100_000, holidays: 200, windowDays: 31 };

type Day = readonly [name: string, day: number];

/** The holidays of countries, such as US or DE-BY, and of files. Each name has an effect of its own. */
export async function readHolidays(sources: readonly string[], plant: Plant): Promise<Holiday[]> {
  const lists: Day[][] = [];
  for (const source of sources) {
    const isCountry = COUNTRY.test(source) && !(await hasFile(source));
    lists.push(await (isCountry ? daysOfCountry(source) : daysInFile(source, plant)));
  }
  const byName = groupBy(lists.flat(), ([name]) => name);
  if (byName.size > LIMITS.holidays) {
    throw new UsageError(
      `--holidays: there are ${byName.size} names and days around them, and the limit is ` +
        `${LIMITS.holidays}. Give the days of one holiday the same name in every year.`,
    );
  }
  return [...byName].map(([name, all]) => ({
    name,
    days: [...new Set(all.map(([, day]) => day))].sort((a, b) => a - b),
  }));
}

async function daysOfCountry(code: string): Promise<Day[]> {
  const [, country, state] = COUNTRY.exec(code.toUpperCase())!;
  const calendar = new (await import("date-holidays")).default();
  const states = Object.keys(calendar.getStates(country) ?? {});
  if (!(country in calendar.getCountries()) || (state && !states.includes(state))) {
    const known = state && states.length > 0 ? ` ${country} has ${states.join(", ")}.` : "";
    throw new UsageError(
      `--holidays: ${quote(code)} is no file, and no country or state such as US or DE-BY.${known}`,
    );
  }
  calendar.init(country, state, { types: ["public"] });
  const first = new Date().getUTCFullYear() - YEARS.before;
  return Array.from({ length: YEARS.before + YEARS.after + 1 }, (_, at) => first + at)
    .flatMap((year) => calendar.getHolidays(year, "en"))
    .flatMap(({ name, date, start, end }) => {
      const length = Math.max(1, Math.round((end.getTime() - start.getTime()) / DAY_MS));
      const day = Date.parse(date.slice(0, 10)) / DAY_MS;
      return Array.from({ length }, (_, at): Day => [name, day + at]);
    });
}

/** A date, and maybe a name, a `lower_window` and an `upper_window`, as Prophet's tables have. */
async function daysInFile(uri: string, plant: Plant): Promise<Day[]> {
  const wanted = { names: ["ds", "date", "holiday"], isTimed: false, maxRows: LIMITS.rows };
  const table = await readTextRows(uri, plant, wanted);
  const names = table.names.map(plainName);
  const sample = sampleOf(table, () => true);
  const date = timeColumn(names, sample);
  if (date === undefined) {
    throw new UsageError(`${uri}: no column holds dates. Give it the columns date and holiday.`);
  }
  const label =
    ["holiday", "name", "event"].map((name) => names.indexOf(name)).find((at) => at >= 0) ??
    names.findIndex((_, at) => at !== date && sample.some((row) => row[at] && !isNumber(row[at])));
  const zone = Zone.named(plant.timezone);
  return timesIn(table, date, plant).flatMap((time, row) => {
    const { line, cells } = table.rows[row];
    if (typeof time !== "number") throw new UsageError(`${uri}:${line}: ${time.reason}.`);
    const [before, after] = ["lower_window", "upper_window"].map((column) => {
      const days = Math.abs(Number(cells[names.indexOf(plainName(column))] ?? 0));
      if (Number.isInteger(days) && days <= LIMITS.windowDays) return days;
      throw new UsageError(
        `${uri}:${line}: ${column} is a count of days, up to ${LIMITS.windowDays}.`,
      );
    });
    const name = cells[label] || "holiday";
    const day = Math.floor((time + zone.offsetAt(time)) / DAY_MS);
    return Array.from({ length: before + after + 1 }, (_, at): Day => {
      const offset = at - before;
      return [offset === 0 ? name : `${name} ${offset > 0 ? "+" : ""}${offset}d`, day + offset];
    });
  });
}
