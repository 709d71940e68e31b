import { counted, grouped } from "../core/counted.js";
import { cut, quote } from "../core/fault.js";
import { flawOfZone } from "../core/zone-name.js";
import { Zone } from "../core/zone.js";
import type { ForecastCounts, SeriesReport } from "../models/forecast/report.js";
import { launchForecast, runForecast } from "../pipelines/forecast.js";
import type { ForecastOptions, ForecastSummary } from "../pipelines/forecast.js";
import { filesOf, type ForecastFiles } from "../pipelines/forecast/files.js";
import {
  dataflowOf,
  handsOver,
  printLaunch,
  refuseStrict,
  type DataflowFlags,
} from "./dataflow-choice.js";
import { failuresOf } from "./failures.js";
import { aligned, indented, withMore } from "./layout.js";
import { openPlant } from "./open-plant.js";
import { tellingOfTroubles } from "./operations.js";
import { printSummary } from "./print-summary.js";
import { cancellable } from "./stop-signal.js";
import { warningsOf } from "./summary-text.js";
import { fail, printWarning } from "./terminal.js";

type Renamed = "sources" | "sinks" | "keys" | "values" | "plant" | "dataflow";

export interface ForecastFlags extends DataflowFlags, Omit<ForecastOptions, Renamed> {
  readonly source: readonly string[];
  readonly sink: readonly string[];
  readonly key?: readonly string[];
  readonly value?: readonly string[];
  readonly plant?: string;
  readonly strict?: boolean;
}

const MAX_NAME_CHARS = 48;
/** The report holds the rest. */
const MAX_NOTES = 5;

export async function forecast(flags: ForecastFlags): Promise<void> {
  const { source: sources, sink: sinks, key: keys, value: values, strict } = flags;
  const plant = flags.plant === undefined ? undefined : await openPlant(flags.plant);
  warnOfAbbreviation(flags.timezone);
  const dataflow = dataflowOf(flags, ["dryRun"]);
  const options = { ...flags, sources, sinks, keys, values, plant, dataflow };
  if (dataflow && handsOver(flags)) {
    refuseStrict(flags);
    return printLaunch(await launchForecast(options));
  }
  const summary = await tellingOfTroubles(() => cancellable(runForecast, options));

  const { forecasts } = summary;
  [...warningsOf(summary), ...seriesWarnings(summary)].forEach(printWarning);
  printSummary(describe(summary, sinks, filesOf(flags, sinks)), sinks);
  const failures = failuresOf(summary, { strict });
  if (summary.readings > 0 && forecasts.series === 0) {
    failures.push("No series could be forecast. The warning says why.");
  } else if (strict && forecasts.skipped > 0) {
    failures.push(`${grouped(forecasts.skipped)} series skipped, and --strict allows none.`);
  }
  fail(...failures);
}

/** Some abbreviations are taken for the zone that their users mean, so none is refused. */
function warnOfAbbreviation(timezone = "UTC"): void {
  const flaw = Zone.exists(timezone) && flawOfZone(timezone);
  if (!flaw) return;
  const { timeZone } = new Intl.DateTimeFormat("en", { timeZone: timezone }).resolvedOptions();
  printWarning(`--timezone is taken as ${timeZone}. ${flaw}`);
}

function seriesWarnings({ forecasts, conflicts }: ForecastSummary): string[] {
  const { skipped, skips, noted, notes } = forecasts;
  const list = (title: string, lines: string[], count: number): string[] =>
    count === 0 ? [] : [[title, ...withMore(lines, count)].join("\n  ")];
  const reasons = skips.map(({ metric, reason }) => `${quote(metric)}: ${reason}`);
  const remarks = notes.slice(0, MAX_NOTES).map((one) => `${quote(one.metric)}: ${one.notes}.`);
  const clash =
    `at ${counted(conflicts, "instant")} a metric had different values, and the greatest is ` +
    "kept. If those are of different series, name their columns with --key.";
  return [
    ...list(`${grouped(skipped)} series skipped:`, reasons, skipped),
    ...list(`notes on ${grouped(noted)} series:`, remarks, noted),
    ...(conflicts > 0 ? [clash] : []),
  ];
}

function describe(
  summary: ForecastSummary,
  sinks: readonly string[],
  files: ForecastFiles,
): string {
  const { series, rows, methods } = summary.forecasts;
  const chosen = Object.entries(methods).filter(([, count]) => count > 0);
  return [
    `Read ${counted(summary.read, "value")} from ${counted(summary.sources, "source")}, and ` +
      `forecast ${grouped(series)} series` +
      chosen
        .map(([method, count], at) => `${at === 0 ? ":" : ","} ${grouped(count)} by ${method}`)
        .join(""),
    ...indented(tableOf(summary.forecasts)),
    `Wrote ${counted(rows, "row")} to ${sinks.join(", ")}`,
    `Models: ${files.store ?? "not stored. Give --store FILE to serve them"}`,
    `Backtest errors: ${files.report ?? "not stored. Give --report FILE for those of every series"}`,
  ].join("\n");
}

function tableOf({ reports, series }: ForecastCounts): string[] {
  if (series === 0) return [];
  const figure = (value: number | null): string =>
    value === null ? "-" : String(Number(value.toPrecision(4)));
  const cellsOf = (report: SeriesReport): string[] => [
    cut(JSON.stringify(report.metric).slice(1, -1), MAX_NAME_CHARS),
    report.step,
    `${report.method}, ${report.seasonality}`,
    ...[report.mae, report.rmse, report.trend_mae, report.smoothing_mae, report.naive_mae].map(
      figure,
    ),
  ];
  const header = [
    "series",
    "step",
    "model",
    "MAE",
    "RMSE",
    "trend MAE",
    "smoothing MAE",
    "naive MAE",
  ];
  const [top, ...lines] = aligned([header, ...reports.map(cellsOf)], { numbersFrom: 3 });
  return [top, ...withMore(lines, series)];
}
