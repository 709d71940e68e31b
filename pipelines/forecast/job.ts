import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { parseFlag } from "../../core/parse-flag.js";
import { emptyPlant } from "../../core/plant/parse.js";
import type { Plant } from "../../core/plant/plant.js";
import { Zone } from "../../core/zone.js";
import { EventIO } from "../../io/event-io.js";
import { openSink, schemeOf } from "../../io/modes.js";
import type { ColumnChoice } from "../../io/series/layout.js";
import { readSeries, seriesOfReadings, type SeriesSource } from "../../io/series/source.js";
import type { FileFormat } from "../../io/sink.js";
import { parsePeriod } from "../../models/forecast/period.js";
import type { FitSettings } from "../../models/forecast/settings.js";
import { checkReach } from "../dataflow/reach.js";
import { checkedDataflow } from "../dataflow/settings.js";
import { uncheckedSinks, uncheckedSource } from "../dataflow/unchecked.js";
import { jobServiceOf, type RunnerChoice } from "../runner-choice.js";
import type { Destinations } from "./commit.js";
import { checkFiles, filesOf, type ForecastFiles } from "./files.js";
import { readHolidays } from "./holidays.js";

export interface ForecastOptions
  extends
    ColumnChoice,
    ForecastFiles,
    RunnerChoice,
    Pick<FitSettings, "aggregate" | "method" | "seasonality"> {
  readonly sources: readonly string[];
  readonly sinks: readonly string[];
  /** Such as 28d or 12mo. */
  readonly horizon: string;
  readonly step?: string;
  /** Countries, such as US or DE-BY, and files. */
  readonly holidays?: readonly string[];
  /** For its time zone, its spelling of dates and numbers, and its metrics' names and ranges. */
  readonly plant?: Plant;
  /** It goes before the plant's. */
  readonly timezone?: string;
  readonly format?: FileFormat;
  readonly splitBytes?: number;
}

/** A job whose sources, sinks and files have been checked. */
export interface ForecastJob extends Destinations {
  readonly source: SeriesSource;
  readonly settings: FitSettings;
}

/** It writes nothing. Without `asks` it reaches no service, and the job is only to be looked at. */
export async function prepareForecast(options: ForecastOptions, asks = true): Promise<ForecastJob> {
  const { sources, aggregate, method, seasonality, holidays: calendars = [] } = options;
  const horizon = parseFlag("--horizon", options.horizon, parsePeriod);
  const step = parseFlag("--step", options.step, parsePeriod);
  const plant = plantOf(options);
  checkPlaces(options);
  const files = filesOf(options, options.sinks);
  const settings = { horizon, step, aggregate, method, seasonality, timezone: plant.timezone };
  const usual = asks
    ? await EventIO.sinks(options.sinks, options.format)
    : uncheckedSinks({ ...options, plant });
  const sinks = usual.map((one) => ({ ...one, writesForecasts: true as const }));
  if (!asks) return { plant, sinks, files, settings, source: seriesOfReadings(uncheckedSource()) };

  // A warehouse now has one more table to check.
  for (const one of sinks) await (await openSink(one)).check();
  await checkFiles(files);
  const holidays = await readHolidays(calendars, plant);
  const except = [files.store, files.report, ...calendars].filter((one) => one !== undefined);
  const source = await readSeries(sources, plant, { ...options, except });
  return { plant, sinks, files, settings: { ...settings, holidays }, source };
}

function plantOf({ plant = emptyPlant(), timezone }: ForecastOptions): Plant {
  if (timezone === undefined) return plant;
  if (Zone.exists(timezone)) return { ...plant, timezone };
  throw new UsageError(
    `--timezone: ${quote(timezone)} is no time zone. Write it as in Europe/Berlin.`,
  );
}

function checkPlaces(options: ForecastOptions): void {
  const { sources, sinks, store, report } = options;
  jobServiceOf(options);
  if (sinks.length === 0) throw new UsageError("There is nowhere to write. Give a sink.");
  if (sinks.some((uri) => schemeOf(uri) === "datastore")) {
    throw new UsageError(
      "datastore:// keeps only the latest row of a metric, and a forecast has many. Give a " +
        "folder, a topic or a warehouse.",
    );
  }
  if (options.runner !== "dataflow") return;
  checkReach({ sources, sinks });
  const local = [store, report].find((path) => path !== undefined && !path.startsWith("gs://"));
  if (local !== undefined) {
    throw new UsageError(`Dataflow's workers cannot write ${quote(local)}. Give gs://BUCKET/PATH.`);
  }
  checkedDataflow(options.dataflow);
}
