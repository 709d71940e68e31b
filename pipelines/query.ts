import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { defaultMetricId } from "../core/metric-id.js";
import { parseFlag } from "../core/parse-flag.js";
import { Catalog } from "../core/plant/catalog.js";
import { emptyPlant } from "../core/plant/parse.js";
import type { Metric, Plant } from "../core/plant/plant.js";
import { Cover } from "../core/query/cover.js";
import { Derivation } from "../core/query/derivation.js";
import type { RollupRow } from "../core/rows.js";
import { didYouMean } from "../core/suggest.js";
import { DAY_MS, overlap, type Span } from "../core/time.js";
import { parseTime } from "../core/timestamp.js";
import { RuleHistory } from "../io/archive/history.js";
import { ArchiveReader } from "../io/archive/reader.js";
import { busySpans } from "../io/query/archived-inputs.js";
import { fillHoles, type HoleSources } from "../io/query/fill-holes.js";
import { findMetric, type Search } from "../io/query/find-metric.js";
import { listedIn, oneEra, recordedEras, type PlantEra } from "../io/query/plant-eras.js";
import { openReadableSink } from "../io/query/readable-sink.js";
import { StoredWindows, lengthOf, type Grid } from "../io/query/stored-windows.js";
import { Scorer } from "../transforms/scorer.js";

export interface QueryOptions {
  readonly sink: string;
  readonly archive: string;
  /** A name or an id. */
  readonly metric: string;
  /** Epoch milliseconds, or text as a reading's time is written, in the plant's time zone. */
  readonly from: number | string;
  readonly to: number | string;
  /** The default is the plant that the archive recorded for each time. */
  readonly plant?: Plant;
}

export interface QueryResult {
  readonly row: RollupRow;
  /** How many stored rollups went into the row. Readings gave the rest. */
  readonly storedWindows: number;
  readonly warnings: readonly string[];
}

const DEFAULT_PLANT = emptyPlant();

/** Stored means are rounded. Past this ratio to the deviation, that could show in its ninth digit. */
const MEAN_PER_STDDEV = 1e7;
const REREAD_LIMIT = { spanMs: 7 * DAY_MS, readings: 1_000_000 };

/** One metric's rollup over (from, to], from the coarsest stored windows and readings at the edges. */
export async function queryRollup(options: QueryOptions): Promise<QueryResult> {
  const reader = await ArchiveReader.open(options.archive);
  const sink = await openReadableSink(options.sink);
  const history = new RuleHistory(options.archive);
  const scorer = new Scorer();
  try {
    const eras = options.plant
      ? oneEra(options.plant)
      : await recordedEras(history, options.metric);
    const score: HoleSources["score"] = async (rule, inputs) => {
      await history.copies.restore([rule]);
      return scorer.score(rule, inputs);
    };
    return await compose(options, eras, { reader, sink, score });
  } finally {
    await scorer.close();
    await history.close();
  }
}

async function compose(
  options: QueryOptions,
  allEras: readonly PlantEra[],
  sources: HoleSources,
): Promise<QueryResult> {
  const span = spanOf(options, allEras.at(-1)?.plant ?? DEFAULT_PLANT);
  const eras = allEras.filter((era) => overlap(era, span));
  // A name may have had another id in another era, so those of the span have the last word.
  const plants = [...allEras, ...eras].map(({ plant }) => plant);
  const declared = listedIn(plants, options.metric);
  const search = declared ? undefined : await findMetric(sources.reader, options.metric, span);
  const id = declared?.id ?? search?.found?.metricId ?? defaultMetricId(options.metric);
  const isUnseen = search !== undefined && !search.found;

  const cover = new Cover(span);
  let busy: Promise<Span[]> | undefined;
  const stored = new StoredWindows(
    sources.sink,
    id,
    () => (busy ??= busySpans(sources.reader, { span })),
  );
  const grids = gridsOf(eras);
  await (eras.length > 0 ? stored.fill(cover, grids) : stored.discoverAndFill(cover));
  // A slip in a name must not cost a pass over the span's readings.
  if (isUnseen && grids.length > 0 && cover.windows === 0) throw unknown(options, allEras, search);

  const name = declared?.name ?? (search?.found?.name || stored.sample?.metric || options.metric);
  const metricIn = (plant: Plant): Metric => new Catalog(plant).withId(id, name);
  const metric = eras.length > 0 ? metricIn(eras.at(-1)!.plant) : guessed(metricIn, stored.sample);
  const fill = async (target: Cover): Promise<void> => {
    if (eras.length === 0) {
      return fillHoles(target, span, new Derivation(DEFAULT_PLANT, metric), sources, isUnseen);
    }
    for (const era of eras.filter((one) => target.holes.some((hole) => overlap(hole, one)))) {
      const plant = await era.runnable();
      await fillHoles(target, era, new Derivation(plant, metricIn(plant)), sources);
    }
  };
  await fill(cover);
  const total = cover.total();
  if (isUnseen && total.isEmpty()) throw unknown(options, allEras, search);

  let row = total.asRow(metric, span);
  if (cover.windows > 0 && isBlurred(row)) {
    const afresh = new Cover(span);
    await fill(afresh);
    const { count, stddev } = afresh.total().asRow(metric, span);
    // The archive may have been pruned.
    if (count === row.count) row = { ...row, stddev };
  }
  const isGuess = eras.length === 0 && cover.holes.length > 0;
  return { row, storedWindows: cover.windows, warnings: isGuess ? [NO_PLANT] : [] };
}

const NO_PLANT =
  "the archive records no plant, so max_age and the counter settings have their defaults " +
  "wherever no stored rollup covers. Give --plant if the metric's differ.";

function spanOf({ from, to }: QueryOptions, plant: Plant): Span {
  const timeOf = (flag: string, time: number | string): number =>
    parseFlag(flag, String(time), (text) =>
      parseTime(typeof time === "number" ? new Date(time).toISOString() : text, plant),
    );
  const span = { start: timeOf("--from", from), end: timeOf("--to", to) };
  if (span.start < span.end) return span;
  throw new UsageError("--from is not before --to, so the span is empty. Swap them.");
}

function gridsOf(eras: readonly PlantEra[]): Grid[] {
  const grids = eras.flatMap(({ plant: { rollups, timezone } }) =>
    rollups.windowsMs.map((sizeMs) => ({ sizeMs, offsetMs: rollups.offsetMs, timezone })),
  );
  return [...new Map(grids.map((grid) => [JSON.stringify(grid), grid])).values()];
}

/** The defaults, but a stored row shows whether the metric is a counter. */
function guessed(metricIn: (plant: Plant) => Metric, sample: RollupRow | undefined): Metric {
  const isCounter = (sample?.deltasum ?? null) !== null;
  return { ...metricIn(DEFAULT_PLANT), counter: isCounter ? { maxGapMs: DAY_MS } : undefined };
}

/** Whether the deviation is worth taking from the readings, and they are few enough. */
function isBlurred(row: RollupRow): boolean {
  if (row.count > REREAD_LIMIT.readings || lengthOf(row) > REREAD_LIMIT.spanMs) return false;
  return row.min !== row.max && Math.abs(row.mean ?? 0) > MEAN_PER_STDDEV * (row.stddev ?? 0);
}

function unknown({ metric }: QueryOptions, eras: readonly PlantEra[], search: Search): UsageError {
  const listed = eras.flatMap(({ plant }) => plant.metrics.map(({ name }) => name));
  const readings = search.isComplete ? "the archive" : "the archive's readings nearest to the span";
  const places = eras.length > 0 ? `the plant or ${readings}` : readings;
  const hint =
    didYouMean(metric, [...listed, ...search.names]) ||
    " Check the name, or give a --plant that lists it.";
  return new UsageError(`--metric: no metric is named ${quote(metric)} in ${places}.${hint}`);
}
