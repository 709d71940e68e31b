import { counted, grouped } from "../core/counted.js";
import { cut, quote } from "../core/fault.js";
import { schemeOf } from "../io/modes.js";
import type { ForecastCounts, SeriesReport } from "../models/forecast/report.js";
import { launchForecast, runForecast } from "../pipelines/forecast.js";
import type { ForecastOptions, ForecastSummary } from "../pipelines/forecast.js";
import { filesOf, type ForecastFiles } from "../pipelines/forecast/files.js";
import { loadPlant } from "../pipelines/load-plant.js";
import { UsageError } from "../core/errors.js";
import { dataflowOf, handsOver, printLaunch, type DataflowFlags } from "./dataflow-choice.js";
import { untilStopped } from "./stop-signal.js";
import { failuresOf, warningsOf } from "./summary-text.js";
import { EXIT, printError, printResult, printWarning } from "./terminal.js";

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
  const loaded = flags.plant === undefined ? undefined : await loadPlant(flags.plant);
  loaded?.warnings.forEach(printError);
  const dataflow = dataflowOf(flags, ["dryRun"]);
  const options = { ...flags, sources, sinks, keys, values, plant: loaded?.plant, dataflow };
  if (dataflow && handsOver(flags)) {
    if (strict && !flags.dryRun) {
      throw new UsageError("--strict needs the job's end, which this command does not wait for.");
    }
    return printLaunch(await launchForecast(options));
  }
  // A job on a runner would outlive this process.
  const summary = await (flags.runner === "direct"
    ? runForecast(options)
    : untilStopped((cancel) => runForecast({ ...options, cancel }), "Cancelling the job."));

  const { forecasts } = summary;
  [...warningsOf(summary), ...seriesWarnings(summary)].forEach(printWarning);
  // With a log sink, standard output holds rows and nothing else.
  const print = sinks.some((uri) => schemeOf(uri) === "log") ? printError : printResult;
  print(describe(summary, sinks, filesOf(flags, sinks)));
  const failures = failuresOf(summary, { strict });
  if (summary.readings > 0 && forecasts.series === 0) {
    failures.push("No series could be forecast. The warning says why.");
  } else if (strict && forecasts.skipped > 0) {
    failures.push(`${grouped(forecasts.skipped)} series skipped, and --strict allows none.`);
  }
  failures.forEach(printError);
  if (failures.length > 0) process.exitCode = EXIT.failed;
}

function withMore(lines: readonly string[], count: number): string[] {
  return count > lines.length
    ? [...lines, `and ${grouped(count - lines.length)} more`]
    : [...lines];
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
    ...tableOf(summary.forecasts).map((line) => `  ${line}`),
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
  const rows = [header, ...reports.map(cellsOf)];
  const widths = header.map((_, at) => Math.max(...rows.map((cells) => cells[at].length)));
  const [top, ...lines] = rows.map((cells) =>
    cells
      .map((cell, at) => (at < 3 ? cell.padEnd(widths[at]) : cell.padStart(widths[at])))
      .join("  "),
  );
  return [top, ...withMore(lines, series)];
}
