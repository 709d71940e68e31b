import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { REPORT_LIMITS } from "../../core/report/report.js";
import type { Basis, ListedRun } from "../../core/report/scope.js";
import { DAY_MS } from "../../core/time.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { Zone } from "../../core/zone.js";
import { sampleOf, timesIn, type Spelled } from "../small-tables/spelled-columns.js";
import { readTextRows, type TextRows } from "../small-tables/text-rows.js";
import { mostly } from "../read/cells.js";
import { DAY_FRACTION, DAY_ZERO } from "../read/csv-timing.js";
import { isClock, isDateName, plainName } from "../read/field-names.js";
import { columnNamed, listColumns } from "../read/named-columns.js";

function timeNames(words: string): string[] {
  const endings = ["", "date", "datetime", "timestamp", "ts", "at", "utc", "time", "timeutc"];
  return words.split(" ").flatMap((word) => endings.map((ending) => word + ending));
}

function idNames(words: string): string[] {
  const endings = ["", "name", "id", "no", "number", "code"];
  return words.split(" ").flatMap((word) => endings.map((ending) => word + ending));
}

/** Best first, in the form that `plainName` gives. A date comes before its time of day. */
const NAMES = {
  run: [...idNames("run batch lot workorder order job shift eventframe"), "name", "id"],
  start: timeNames("start started begin from"),
  end: timeNames("end ended stop finish finished to until"),
  line: idNames("line machine"),
  product: idNames("product sku recipe part item"),
};

type Role = keyof typeof NAMES;

/** Columns by name, or by number from 1. Those that are left out are guessed. */
export type RunColumnNames = Readonly<Partial<Record<Role, string>>>;

/** The runs of a file, a table or a query. A wrong row is a `UsageError`: no run may go missing. */
export async function readRuns(
  uri: string,
  settings: TimeSettings,
  named: RunColumnNames = {},
): Promise<Basis> {
  const table = await tableOf(uri, settings, named);
  const { source, rows } = table;
  const broken = rows.find(({ fault }) => fault);
  if (broken) throw new UsageError(`${source}:${broken.line}: ${broken.fault}.`);
  if (rows.length === 0) return { kind: "file", source, runs: [] };

  const [[run], [line], [product]] = (["run", "line", "product"] as const).map((role) =>
    columnsOf(table, role, named[role]),
  );
  const [starts, ends] = (["start", "end"] as const).map((role) => {
    const [column, ...clocks] = columnsOf(table, role, named[role]);
    // A plan of shifts has one date for both of a row's times of day.
    const shared = table.names.findIndex((name) => isDateName(plainName(name)));
    const sharesDate =
      shared >= 0 &&
      mostly(
        sampleOf(table, () => true),
        column,
        isTimeOfDay,
      );
    const times = sharesDate
      ? timesIn(table, shared, settings, column)
      : timesIn(table, column, settings, (at) => clocks.includes(at));
    return { column, times, sharesDate };
  });
  const runs = new Map<string, ListedRun>();
  rows.forEach(({ line: number, cells }, row) => {
    const refusal = (cause: string): UsageError => new UsageError(`${source}:${number}: ${cause}.`);
    const timeIn = (times: Spelled, role: string): number => {
      const time = times[row];
      if (typeof time !== "number") throw refusal(`the run's ${role}: ${time.reason}`);
      return time;
    };
    const name = cells[run];
    if (!name) throw refusal(`the run has no name. Fill in ${quote(table.names[run])}`);
    const start = timeIn(starts.times, "start");
    const written = cells[ends.column] ? timeIn(ends.times, "end") : Infinity;
    const end = ends.sharesDate && written <= start ? dayAfter(written, settings) : written;
    if (end <= start) {
      throw refusal(`the run ${quote(name)} does not end after it starts. Check its two times`);
    }
    const listed = {
      name,
      start,
      end,
      line: cells[line] || undefined,
      product: cells[product] || undefined,
    };
    runs.set(JSON.stringify(listed), listed);
  });
  return { kind: "file", source, runs: [...runs.values()] };
}

function isTimeOfDay(cell: string): boolean {
  return isClock(cell) || DAY_FRACTION.test(cell) || DAY_ZERO.test(cell);
}

function dayAfter(timeMs: number, { timezone }: TimeSettings): number {
  const zone = Zone.named(timezone);
  return zone.instantOf(timeMs + zone.offsetAt(timeMs) + DAY_MS);
}

/** Where dates do not give the header away, as when times are plain numbers, its names must. */
async function tableOf(
  uri: string,
  settings: TimeSettings,
  named: RunColumnNames,
): Promise<TextRows> {
  const names = (Object.keys(NAMES) as Role[]).map((role) => named[role] ?? role);
  const wanted = { names, maxRows: REPORT_LIMITS.runs };
  try {
    return await readTextRows(uri, settings, { ...wanted, isTimed: true });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return readTextRows(uri, settings, { ...wanted, isTimed: false });
  }
}

/** The columns that suit a role, best first. */
function columnsOf({ source, names }: TextRows, role: Role, given?: string): number[] {
  const plain = names.map(plainName);
  const flag = `--runs-${role === "run" ? "name" : role}-column`;
  if (given !== undefined) {
    const column = columnNamed(given, names);
    // The time of day follows its date, if it stands apart.
    if (column !== undefined) return [column, column + 1];
    const cause = `no column is named ${quote(given)}, among ${listColumns(names)}`;
    throw new UsageError(`${source}: ${cause}. Give one of them to ${flag}.`);
  }
  const columns = NAMES[role].map((name) => plain.indexOf(name)).filter((at) => at >= 0);
  if (columns.length === 0 && role !== "line" && role !== "product") {
    throw new UsageError(
      `${source}: no column is named "${role}", among ${listColumns(names)}. ` +
        `Name that column "${role}", or give its name to ${flag}.`,
    );
  }
  const name = names[columns[0]];
  if (columns.length === 0 || names.lastIndexOf(name) === columns[0]) return columns;
  throw new UsageError(`${source}: two columns are named ${quote(name)}. Rename one.`);
}
