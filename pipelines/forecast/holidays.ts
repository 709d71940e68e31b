import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { groupBy } from "../../core/group-by.js";
import type { Plant } from "../../core/plant/plant.js";
import { DAY_MS } from "../../core/time.js";
import { daysInFile, type Day } from "../../io/series/holiday-file.js";
import { hasFile } from "../../io/volume/volume.js";
import type { Holiday } from "../../models/forecast/settings.js";

const COUNTRY = /^([A-Z]{2})(?:-([A-Z0-9]{1,3}))?$/i;
/** The years of a country's holidays, from this one. */
const YEARS = { before: 25, after: 10 };
const LIMITS = { rows: 100_000, holidays: 200, windowDays: 31 };

/** The holidays of countries, such as US or DE-BY, and of files. Each name has an effect of its own. */
export async function readHolidays(sources: readonly string[], plant: Plant): Promise<Holiday[]> {
  const lists: Day[][] = [];
  for (const source of sources) {
    const isCountry = COUNTRY.test(source) && !(await hasFile(source));
    lists.push(await (isCountry ? daysOfCountry(source) : daysInFile(source, plant, LIMITS)));
  }
  // A name that is typed anew each year must not split one holiday's few days among several effects.
  const byName = groupBy(lists.flat(), ([name]) => name.toLowerCase().replace(/\s+/g, " "));
  if (byName.size > LIMITS.holidays) {
    throw new UsageError(
      `--holidays: there are ${byName.size} names and days around them, and the limit is ` +
        `${LIMITS.holidays}. Give the days of one holiday the same name in every year.`,
    );
  }
  return [...byName.values()].map((all) => ({
    name: all[0][0],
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
