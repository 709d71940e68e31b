import { randomUUID } from "node:crypto";
import { parse } from "node:path";
import { UsageError } from "../../core/errors.js";
import type { Column } from "../../core/records/batch.js";
import { ROUTED_OUTPUTS, resultLayout } from "../../core/records/results.js";
import { SECOND_MS } from "../../core/time.js";
import { AllowedModels } from "../../io/model-stream/allowed.js";
import { checkModelStream, checkedModelStream } from "../../io/model-stream/stream.js";
import { openModelStream } from "../../io/model-stream/stream.js";
import { checkFeeds, isLive, schemeOf } from "../../io/modes.js";
import type { Selection } from "../../io/records/read/table.js";
import { findColumns, listTables } from "../../io/records/read/tables.js";
import { ResultFileNames } from "../../io/records/write/file-names.js";
import { openResultSink } from "../../io/records/write/sink.js";
import type { Destination } from "../../io/records/write/steps.js";
import { isWithin, resolve } from "../../io/volume/path.js";
import { volumeOf } from "../../io/volume/volume.js";
import { asUsageError } from "../../io/write/disk.js";
import { defaultVersion, readModelFile } from "../../models/file.js";
import { loadPredictor } from "../../models/formats.js";
import { inputColumns, selectionOf } from "./inputs.js";
import type { ScoreJob, Scoring } from "./job.js";
import { checkOptions, type ScoreOptions } from "./options.js";

const DEFAULTS = { shards: 256, modelCache: 1000, delayMs: SECOND_MS, state: "score-state" };

const COLUMN_TYPES = {
  double: "double",
  float: "double",
  integer: "integer",
  boolean: "boolean",
  string: "text",
} as const;

interface Models extends Pick<Scoring, "model" | "inputs"> {
  readonly outputs: readonly Column[];
  readonly selection: Selection;
}

/**
 * Checks a job's model, sources and sinks. It writes nothing. Without `asks` it reaches no service,
 * and the job that it gives is only to be looked at.
 */
export async function prepareScoring(options: ScoreOptions, asks = true): Promise<ScoreJob> {
  checkOptions(options);
  const { keys, experiment, splitBytes, delayMs = DEFAULTS.delayMs } = options;
  const live = options.sources.some(isLive);
  const uris = [...new Set(options.sinks.map(absolute))];
  const sources = live || !asks ? [...new Set(options.sources)] : await tablesOf(options, uris);
  const tables = live || !asks ? [] : sources;
  const { model, inputs, outputs, selection } =
    options.model === undefined ? manyModels(options) : await oneModel(options, tables);

  const keyColumns = (await findColumns(tables, selection.names)).slice(0, keys.length);
  const layout = resultLayout(
    keyColumns.map(({ name, type }) => ({ name, type: type === "integer" ? type : "text" })),
    outputs,
    experiment !== undefined,
  );
  const runId = randomUUID();
  const sinks = await destinationsOf(uris, { runId, layout, live, format: options.format }, asks);
  const stateFolder = resolve(options.state ?? DEFAULTS.state);
  if (live && asks) await checkFeeds(sources);
  if (model.kind === "stream" && asks) {
    if (live) await checkModelStream(model.uri, sources).then(() => checkState(stateFolder));
    else await (await openModelStream(model.uri, "once")).close();
  }

  const scoring = { model, keys, inputs, experiment, layout, atMs: live ? undefined : Date.now() };
  return { runId, scoring, sources, selection, sinks, splitBytes, delayMs, stateFolder };
}

function absolute(uri: string): string {
  if (uri === "") throw new UsageError("A sink is empty. Give a path or a URI.");
  return schemeOf(uri) === "file" ? resolve(uri) : uri;
}

/** A folder may also hold the job's own results, or its model. */
async function tablesOf(options: ScoreOptions, sinks: readonly string[]): Promise<string[]> {
  const { sources, model, modelStream, format } = options;
  const files = sinks.filter((uri) => schemeOf(uri) === "file");
  const results = files.map((path) => new ResultFileNames(path, format));
  const isResult = (path: string): boolean => results.some((names) => names.isOwn(path));
  const replaced = sources.find((uri) =>
    schemeOf(uri) === "file" ? isResult(resolve(uri)) : sinks.includes(uri),
  );
  if (replaced) throw new UsageError(`${replaced} is both read and replaced. Choose another sink.`);
  const models = absolute(model ?? modelStream!);
  return listTables(sources, (path) => isResult(path) || isWithin(models, path));
}

async function oneModel(options: ScoreOptions, tables: readonly string[]): Promise<Models> {
  const { model: path = "", modelName, modelVersion, keys } = options;
  const bytes = readModelFile(path);
  const predictor = loadPredictor(bytes, path);
  try {
    await predictor.ready?.();
    const inputs = await inputColumns(predictor, options.inputs, keys, tables.at(0));
    const name = modelName ?? predictor.name ?? parse(path).name;
    const version = modelVersion ?? defaultVersion(bytes);
    const outputs = predictor.outputs.map((one) => ({ ...one, type: COLUMN_TYPES[one.type] }));
    return {
      model: { kind: "file", path: resolve(path), name, version },
      inputs,
      outputs,
      selection: selectionOf(keys, inputs, predictor),
    };
  } finally {
    predictor.close?.();
  }
}

function manyModels(options: ScoreOptions): Models {
  const { routing = "key", shards = DEFAULTS.shards, modelCache = DEFAULTS.modelCache } = options;
  const model = {
    kind: "stream" as const,
    uri: checkedModelStream(options.modelStream!),
    allowed: new AllowedModels(options.allowModels).prefixes,
    column: options.routeBy!,
    cacheSize: modelCache,
    routing,
    shards,
  };
  const { keys, inputs } = options;
  const selection = { ...selectionOf([...keys, model.column], inputs ?? []), others: true };
  return { model, inputs, outputs: ROUTED_OUTPUTS, selection };
}

async function checkState(stateFolder: string): Promise<void> {
  await volumeOf(stateFolder)
    .requireWritable(stateFolder)
    .catch((error: unknown) => {
      throw asUsageError(error, stateFolder, "state folder");
    });
}

async function destinationsOf(
  uris: readonly string[],
  shared: Omit<Destination, "uri" | "sinkId">,
  asks: boolean,
): Promise<Destination[]> {
  const destinations: Destination[] = [];
  for (const uri of uris) {
    const settings = { ...shared, uri, sinkId: `${shared.runId}-${destinations.length}` };
    const sink = await openResultSink(settings);
    if (asks) await sink.check();
    destinations.push({ ...settings, cannotStage: sink.cannotStage });
  }
  return destinations;
}
