import { grouped } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { periodStart } from "../../core/forecast/period-start.js";
import { seriesName } from "../../core/forecast/piece.js";
import type { ForecastRow } from "../../core/rows.js";
import { didYouMean } from "../../core/suggest.js";
import { MAX_TIME_MS } from "../../core/time.js";
import { parseTime } from "../../core/timestamp.js";
import { Zone } from "../../core/zone.js";
import { cellText } from "../../io/read/cell-text.js";
import type { Forecaster } from "../../models/forecast/model.js";
import { parsePeriod } from "../../models/forecast/period.js";
import { MAX_STEPS } from "../../models/forecast/settings.js";
import { HttpError } from "../http/http-error.js";
import type { Forecasts } from "./store.js";

/** A row of a request: its cell in a column, if it has one. */
export type Question = (column: string) => unknown;

/** The slots that a row asks for. Their rows are made only once the request's size is known. */
export interface Answer {
  readonly count: number;
  rows(): ForecastRow[];
}

const TIME_COLUMNS = ["ts", "ds", "date", "time", "timestamp"];

/** Throws a 404 if there is none. `hints` costs a pass over all names. */
export function seriesNamed({ byName }: Forecasts, name: string, hints = true): Forecaster {
  const series = byName.get(name);
  if (series) return series;
  const hint = hints ? didYouMean(name, byName.keys()) : "";
  throw new HttpError(404, `No series is named ${quote(name)}.${hint}`);
}

/** The name in a row's key column, or in the columns of the table that it came from. */
export function nameIn(question: Question, forecasts: Forecasts, keyColumn: string): string {
  const usual = [keyColumn, "metric"].map((name) => [name]);
  for (const columns of [...usual, ...forecasts.keyColumns]) {
    const cells = columns.map((column) => textIn(question, column));
    if (cells.every((cell) => cell !== undefined)) return seriesName(cells);
  }
  if (forecasts.byName.size === 1) return [...forecasts.byName.keys()][0];
  const own = forecasts.keyColumns.map((columns) => `, or ${columns.map(quote).join(" and ")}`);
  throw new UsageError(`The row names no series. Give it ${quote(keyColumn)}${own.join("")}.`);
}

/** One time if the row has one, else its horizon, else the model's own. Throws a `UsageError`. */
export function answerOf(question: Question, series: Forecaster): Answer {
  const given = new Map<string, number>();
  for (const { kind, name } of series.model.effects) {
    const text = kind === "regressor" ? cellText(textIn(question, name) ?? "") : "";
    if (text === "") continue;
    const value = Number({ true: 1, false: 0 }[text.toLowerCase()] ?? text);
    if (!Number.isFinite(value)) throw new UsageError(`${quote(name)} is not a number.`);
    given.set(name, value);
  }
  const [first, last] = leadsOf(question, series);
  if (last > MAX_STEPS || !(series.grid.timeOf(last) <= MAX_TIME_MS)) {
    throw new UsageError(`That is too far ahead: the limit is ${grouped(MAX_STEPS)} steps.`);
  }
  return {
    count: last - first + 1,
    rows: () => series.rows(first, last, (name) => given.get(name)),
  };
}

function leadsOf(question: Question, { grid, model }: Forecaster): [number, number] {
  const time = TIME_COLUMNS.map((column) => textIn(question, column)).find(
    (one) => one !== undefined,
  );
  if (time === undefined) {
    const horizon = textIn(question, "horizon");
    return [
      1,
      horizon === undefined ? model.steps : Math.max(1, grid.stepsIn(parsePeriod(horizon))),
    ];
  }
  const { timezone } = grid.spec;
  const wallMs = periodStart(time);
  const timeMs =
    wallMs === undefined
      ? parseTime(time, { timezone, spelling: {} })
      : Zone.named(timezone).instantOf(wallMs);
  const lead = grid.naming(timeMs);
  if (lead >= 1) return [lead, lead];
  const first = new Date(grid.timeOf(1)).toISOString();
  throw new UsageError(`${quote(time)} lies in the history. The forecast begins at ${first}.`);
}

function textIn(question: Question, column: string): string | undefined {
  const cell = question(column) ?? "";
  if (typeof cell === "number" || typeof cell === "boolean") return String(cell);
  if (typeof cell === "string") return cell.trim() || undefined;
  throw new UsageError(`${quote(column)} is not a single value.`);
}
