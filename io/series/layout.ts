import { basename } from "node:path";
import { UsageError } from "../../core/errors.js";
import { periodStart } from "../../core/forecast/period-start.js";
import { archivePartAt } from "../archive/folder.js";
import { schemeOf } from "../modes.js";
import { isNumber, isWeekday } from "../read/cells.js";
import { timeColumn } from "../read/csv-timing.js";
import { isClock, plainName, rolesOf } from "../read/field-names.js";
import { listColumns } from "../read/named-columns.js";
import { requireColumns } from "../read/required-columns.js";
import { dateHabitsOf, type DateHabits } from "./dates.js";
import { sampleOf, type Sample } from "./sample.js";

/** The columns that the user has named. The others are inferred. */
export interface ColumnChoice {
  readonly keys?: readonly string[];
  readonly date?: string;
  readonly values?: readonly string[];
  readonly regressors?: readonly string[];
}

/** How one table holds its series. It is plain JSON. */
export interface TableLayout extends Required<ColumnChoice> {
  readonly habits: DateHabits;
  /** The name of a lone series whose column's name says nothing. */
  readonly name?: string;
}

const PERIOD_NAMES = ["quarter", "month", "week", "year", "period", "day", "index"];
const ID_NAME = /(?:^|[ _-])(?:id|ID|Id|key)$|[a-z]I[Dd]$/;
/** If more of the rows than this repeat a date, the table holds several series. */
const REPEATS = 0.2;
const JUDGED_ROWS = 200;

export function namedIn({ keys = [], date, values = [], regressors = [] }: ColumnChoice): string[] {
  return [...keys, ...(date === undefined ? [] : [date]), ...values, ...regressors];
}

/** Undefined if no column is named and the table holds readings, which their own reader takes. */
export async function layoutOf(
  uri: string,
  choice: ColumnChoice,
): Promise<TableLayout | undefined> {
  if (schemeOf(uri) === "file" && (await archivePartAt(uri))) return undefined;
  const named = namedIn(choice);
  const suffices = (sample: Sample): boolean => new Survey(sample, choice).suffices();
  const sample = await sampleOf(uri, named, suffices).catch((error: unknown) => {
    // The reader of readings knows more formats, and says what is wrong with the rest.
    if (named.length > 0 || !(error instanceof UsageError)) throw error;
  });
  if (!sample || sample.names.length === 0) return undefined;
  requireColumns(
    sample.label,
    named,
    sample.names,
    "Check --key, --date, --value and --regressors.",
  );
  if (sample.rows.length === 0) return undefined;
  const survey = new Survey(sample, choice);
  return named.length > 0 || !survey.holdsReadings() ? survey.layout() : undefined;
}

/** What a sample says of its table. Columns go by their positions. */
class Survey {
  private readonly plain: string[];
  private readonly top: Sample["rows"];
  private readonly date: number | undefined;
  /** The columns that have no part yet. */
  private readonly free: number[];

  constructor(
    private readonly sample: Sample,
    private readonly choice: ColumnChoice,
  ) {
    const { names, rows } = sample;
    const stride = Math.ceil(rows.length / JUDGED_ROWS);
    const named = namedIn(choice);
    this.plain = names.map(plainName);
    this.top = rows.filter((_, row) => row % stride === 0);
    this.date = choice.date === undefined ? this.findDate() : names.indexOf(choice.date);
    this.free = [...names.keys()].filter((at) => at !== this.date && !named.includes(names[at]));
  }

  /** A key shows only once a date repeats, and an order of day and month once a day is over 12. */
  suffices(): boolean {
    if (this.date === undefined) return true;
    const { metric, metricId } = rolesOf(this.plain);
    const isKeyKnown = this.choice.keys ?? metric ?? metricId;
    const mayLackKey = isKeyKnown === undefined && this.labels().length > 0 && !this.repeats([]);
    return !mayLackKey && !this.habits().isOpen;
  }

  holdsReadings(): boolean {
    const { date, plain, free } = this;
    if (date === undefined || free.some((at) => this.mostly(at, isClock))) return true;
    if (plain.includes("y") && plain[date] === "ds") return false;
    if (this.mostly(date, isPeriod)) return false;
    const { metric, metricId, value, quality } = rolesOf(plain);
    const label = metric ?? metricId;
    const others = free.filter((at) => ![metric, metricId, value, quality].includes(at));
    if (label !== undefined && others.length <= (value === undefined ? 1 : 0)) return true;
    if (!this.repeats(label === undefined ? [] : [label]))
      return label === undefined || value !== undefined;
    // A logger that writes several rows a second repeats its times too.
    return (
      this.labels().every((at) => at === quality) &&
      this.mostly(date, (cell) => /:|^\d{9}/.test(cell))
    );
  }

  layout(): TableLayout {
    const { choice, plain, free } = this;
    const { label, names } = this.sample;
    const refusal = (cause: string, fix: string): UsageError =>
      new UsageError(`${label}: ${cause}, among ${listColumns(names)}. ${fix}`);
    if (this.date === undefined) throw refusal("no column holds dates", "Name one with --date.");

    const inferred = choice.keys ? [] : this.keys();
    if (
      !choice.keys &&
      this.repeats(inferred) &&
      free.length > inferred.length + (choice.values ? 0 : 1)
    ) {
      const fix = "Name the columns that do with --key.";
      throw refusal("dates repeat, and it is unclear what tells the series apart", fix);
    }
    const keys = choice.keys ?? inferred.map((at) => names[at]);
    const labels = this.labels();
    const numeric = free.filter((at) => !labels.includes(at) && this.mostly(at, isNumber));
    const usual = plain.includes("y") ? plain.indexOf("y") : rolesOf(plain).value;
    const found = usual !== undefined && free.includes(usual) ? [usual] : numeric;
    const values = choice.values ?? found.map((at) => names[at]);
    if (values.length === 0) throw refusal("no column holds values", "Name one with --value.");

    const isBare = keys.length === 0 && values.length === 1 && values[0] === names[usual ?? -1];
    const name = isBare ? basename(label).replace(/(?:\.\w+)?(?:\.gz)?$/, "") : undefined;
    const { regressors = [] } = choice;
    return { keys, date: names[this.date], values, regressors, habits: this.habits(), name };
  }

  /** Where no date repeats there is one series, which only a label that never changes can name. */
  private keys(): number[] {
    const labels = this.labels();
    if (this.repeats([])) return this.withoutAsides(labels);
    const { rows } = this.sample;
    return labels.filter((at) => rows.every((row) => row[at] === rows[0][at]));
  }

  /** A rare remark or the date's weekday would cut a series into pieces. */
  private withoutAsides(labels: number[]): number[] {
    const { rows } = this.sample;
    const isAside = (at: number): boolean =>
      2 * rows.filter((row) => row[at] === "").length > rows.length ||
      (this.mostly(at, isWeekday) && new Set(rows.map((row) => row[at])).size > 2);
    return labels.filter(isAside).reduce((keys, aside) => {
      const others = keys.filter((at) => at !== aside);
      return this.distinctRows(others) === this.distinctRows(keys) ? others : keys;
    }, labels);
  }

  private labels(): number[] {
    const isText = (at: number): boolean => this.mostly(at, (cell) => !isNumber(cell));
    return this.free.filter((at) => ID_NAME.test(this.sample.names[at]) || isText(at));
  }

  private findDate(): number | undefined {
    const named = namedIn(this.choice);
    const isFree = (at: number): boolean => !named.includes(this.sample.names[at]);
    const names = this.plain.map((name, at) => (isFree(at) ? name : ""));
    const rows = this.top.map((row) => row.map((cell, at) => (isFree(at) ? cell : "")));
    // Four digits are a year only where the column's name says so.
    const periods = [...names.keys()].filter((at) => isFree(at) && this.mostly(at, isPeriod));
    return (
      timeColumn(names, rows) ??
      periods.find((at) => !this.mostly(at, (cell) => /^[\d.]+$/.test(cell))) ??
      periods.find((at) => PERIOD_NAMES.includes(names[at]))
    );
  }

  private habits(): DateHabits {
    const { names, rows } = this.sample;
    const cells = rows.map((row) => row[this.date!]);
    return dateHabitsOf(names[this.date!], cells);
  }

  private repeats(keys: readonly number[]): boolean {
    return this.distinctRows(keys) < (1 - REPEATS) * this.sample.rows.length;
  }

  private distinctRows(keys: readonly number[]): number {
    const columns = [this.date!, ...keys];
    return new Set(this.sample.rows.map((row) => columns.map((at) => row[at]).join("\n"))).size;
  }

  private mostly(column: number, test: (cell: string) => boolean): boolean {
    const cells = this.top.map((row) => row[column]).filter((cell) => cell !== "");
    return 2 * cells.filter(test).length > cells.length;
  }
}

function isPeriod(cell: string): boolean {
  return periodStart(cell) !== undefined;
}
