import { jsonCoder, rowBatchCoder } from "../../coders/json.js";
import { seriesPieceCoder } from "../../coders/series-piece.js";
import type { Chunk } from "../../core/chunk.js";
import { UsageError } from "../../core/errors.js";
import type { SeriesPiece } from "../../core/forecast/piece.js";
import { groupBy } from "../../core/group-by.js";
import type { Plant } from "../../core/plant/plant.js";
import type { RecordBatch } from "../../core/records/batch.js";
import type { RowBatch } from "../../core/rows.js";
import { Tally, type TallyEntries } from "../../core/tally.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { apply, named, union, type Root, type Transform } from "../../sdk/beam.js";
import { defineDoFn, type Collections, type Emitters } from "../../sdk/do-fn.js";
import { EventIO } from "../event-io.js";
import { sourceFiles } from "../file-source.js";
import { isLive, schemeOf } from "../modes.js";
import { readRecords } from "../records/read/source.js";
import { listTables } from "../records/read/tables.js";
import type { Source, SourceOptions } from "../source.js";
import { resolve } from "../volume/path.js";
import { layoutOf, namedIn, type ColumnChoice, type TableLayout } from "./layout.js";
import { TableSeries } from "./table-series.js";

export interface SeriesOutputs {
  pieces: SeriesPiece;
  rejected: RowBatch<"rejected">;
  tallies: TallyEntries;
}

export type SeriesSource = Transform<Root, Collections<SeriesOutputs>>;

export interface SeriesOptions extends ColumnChoice, Pick<SourceOptions, "sinks" | "splitBytes"> {
  /** Files that the job uses otherwise. They are no series, even inside a source folder. */
  readonly except?: readonly string[];
}

/** A table in the order of its dates has one row of a series in each batch, so rows are gathered. */
const HELD_CELLS = 2_000_000;

const sortRecords = defineDoFn<
  { readonly layout: TableLayout; readonly settings: TimeSettings },
  RecordBatch,
  SeriesOutputs
>("millrace:dofn:sort_series:v1", ({ layout, settings }) => {
  const series = new TableSeries(layout, settings);
  const tally = new Tally();
  const flush = async (emit: Emitters<SeriesOutputs>): Promise<void> => {
    for (const piece of series.take()) {
      tally.noteInput(piece);
      await emit.pieces(piece);
    }
    await emit.tallies(tally.take());
  };
  return {
    async process(batch, emit) {
      const { read, rejected } = series.add(batch);
      tally.add("sources", batch.source, true);
      tally.count({ read });
      if (rejected.length > 0) await emit.rejected({ kind: "rejected", rows: rejected });
      if (series.size >= HELD_CELLS) await flush(emit);
    },
    finish: flush,
  };
});

const unpack = defineDoFn<null, readonly Chunk[], { pieces: SeriesPiece }>(
  "millrace:dofn:unpack_series:v1",
  () => ({
    async process(chunks, emit) {
      for (const chunk of chunks) await emit.pieces({ ...chunk, regressors: [] });
    },
  }),
);

export function seriesOfReadings(source: Source): SeriesSource {
  return named("readings", (root) => {
    const { packs, rejected, tallies } = apply(root, source);
    return {
      ...apply(packs, unpack("unpack", null, { pieces: seriesPieceCoder })),
      rejected,
      tallies,
    };
  });
}

/** Checks the sources, tells tables from readings, and returns the transform that reads them all. */
export async function readSeries(
  uris: readonly string[],
  plant: Plant,
  options: SeriesOptions = {},
): Promise<SeriesSource> {
  const { tables, readings } = await sortSources(uris, options);
  const settings = { timezone: plant.timezone, spelling: plant.spelling };
  const coders = {
    pieces: seriesPieceCoder,
    rejected: rowBatchCoder<"rejected">(),
    tallies: jsonCoder<TallyEntries>(),
  };
  const alike = [...groupBy(tables, ({ layout }) => JSON.stringify(layout)).values()];
  const sources = alike.map((group, at): SeriesSource => {
    const [{ layout }] = group;
    const selection = { names: namedIn(layout), labels: [...layout.keys, layout.date] };
    const input = {
      tables: group.map(({ uri }) => uri),
      selection,
      splitBytes: options.splitBytes,
    };
    return named(`table ${at + 1}`, (root) =>
      apply(
        apply(root, readRecords(input)).batches,
        sortRecords("sort", { layout, settings }, coders),
      ),
    );
  });
  if (readings.length > 0 || tables.length === 0) {
    sources.push(seriesOfReadings(await EventIO.read(readings, plant, options)));
  }
  return named("read series", (root) => {
    const outputs = sources.map((source) => apply(root, source));
    return {
      pieces: union(
        "pieces",
        outputs.map((one) => one.pieces),
      ),
      rejected: union(
        "rejected",
        outputs.map((one) => one.rejected),
      ),
      tallies: union(
        "tallies",
        outputs.map((one) => one.tallies),
      ),
    };
  });
}

async function sortSources(
  uris: readonly string[],
  options: SeriesOptions,
): Promise<{ tables: { uri: string; layout: TableLayout }[]; readings: string[] }> {
  if (uris.some(isLive)) {
    throw new UsageError(
      "A forecast needs a history that ends. Give a stream's archive as --source.",
    );
  }
  const named = namedIn(options);
  const twice = named.find((name, at) => named.indexOf(name) < at);
  if (twice !== undefined) {
    const flags = "--key, --date, --value and --regressors";
    throw new UsageError(`The column ${JSON.stringify(twice)} is named twice among ${flags}.`);
  }
  const except = new Set(options.except?.map(resolve));
  const tables = new Map<string, TableLayout>();
  const readings: string[] = [];
  for (const source of uris) {
    const isFile = schemeOf(source) === "file";
    if (!isFile && named.length === 0) {
      readings.push(source);
      continue;
    }
    const all = await (isFile ? sourceFiles([source], options) : listTables([source]));
    const others: string[] = [];
    for (const uri of all.filter((one) => !isFile || !except.has(resolve(one)))) {
      const layout = await layoutOf(uri, options);
      if (layout) tables.set(uri, layout);
      else others.push(uri);
    }
    readings.push(...(others.length === all.length ? [source] : others));
  }
  return { tables: [...tables].map(([uri, layout]) => ({ uri, layout })), readings };
}
