import { existsSync } from "node:fs";
import { parse } from "node:path";
import { sha256Of } from "../core/digest.js";
import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { misfitOf, ownOutputOf } from "../core/model-stream/with-swaps.js";
import { parseFlag } from "../core/parse-flag.js";
import type { Plant, PredictionRule } from "../core/plant/plant.js";
import { didYouMean } from "../core/suggest.js";
import { parseTime } from "../core/timestamp.js";
import { NO_TENSORFLOW } from "../io/model-stream/decode.js";
import { publishDescriptor } from "../io/model-stream/publish.js";
import { schemeOf } from "../io/modes.js";
import { resolve } from "../io/volume/path.js";
import { defaultVersion, readModelFile } from "../models/file.js";
import { formatOf, loadPredictor } from "../models/formats.js";
import { modelProbe } from "../models/probe.js";
import { loadPlant } from "../pipelines/load-plant.js";
import { registerModel, type RegisterOptions } from "../pipelines/register.js";
import { MODEL_TYPES, type ModelDescriptor } from "../proto/model-descriptor.js";
import { printResult } from "./terminal.js";

export interface RemoveFlags {
  readonly for: string;
  readonly to: string;
  readonly from?: string;
}

export interface PublishFlags extends RemoveFlags {
  readonly name?: string;
  readonly modelVersion?: string;
  readonly output?: string;
  readonly format?: string;
  readonly description?: string;
  readonly location?: string;
  readonly server?: string;
  readonly plant?: string;
}

export interface RegisterFlags extends RegisterOptions {
  readonly plant: string;
  readonly prediction: string;
}

const OWN_TYPES = new Map<string, number>([
  ["pmml", MODEL_TYPES.PMML],
  ["onnx", MODEL_TYPES.ONNX],
]);

export async function publish(file: string | undefined, flags: PublishFlags): Promise<void> {
  const plant = flags.plant === undefined ? undefined : (await loadPlant(flags.plant)).plant;
  const rule = plant && predictionOf(plant, flags);
  const { description, output } = flags;
  const target = { ...targetOf(flags, plant), description, output };
  const model = file === undefined ? served(flags) : await stored(file, flags, rule);
  const place = await publishDescriptor(flags.to, { ...target, ...model });
  const version = model.version === undefined ? "" : ` version ${quote(model.version)}`;
  printResult(`Published ${quote(model.name!)}${version} for ${quote(flags.for)} to ${place}`);
}

export async function remove(flags: RemoveFlags): Promise<void> {
  const place = await publishDescriptor(flags.to, { ...targetOf(flags), removed: true });
  printResult(`Published the removal of the model for ${quote(flags.for)} to ${place}`);
}

export async function register(file: string, flags: RegisterFlags): Promise<void> {
  const { plant } = await loadPlant(flags.plant, { untrained: flags.prediction });
  const { name, version } = await registerModel(file, plant, flags.prediction, flags);
  const alias = flags.alias === undefined ? "" : `, with the alias ${quote(flags.alias)}`;
  printResult(`Registered ${quote(name)} version ${version}${alias}`);
}

function targetOf(flags: RemoveFlags, plant?: Plant): ModelDescriptor {
  const zone = plant ?? { timezone: "UTC", spelling: {} };
  const appliesFromMs = parseFlag("--from", flags.from, (text) => parseTime(text, zone));
  return { dataType: flags.for, appliesFromMs };
}

function predictionOf({ predictions }: Plant, flags: PublishFlags): PredictionRule {
  const rule = predictions.find(({ name }) => name === flags.for);
  if (rule) return rule;
  const hint = didYouMean(
    flags.for,
    predictions.map(({ name }) => name),
  );
  throw new UsageError(`--for: ${flags.plant} has no prediction named ${quote(flags.for)}.${hint}`);
}

function served({ server, name, modelVersion, location, format }: PublishFlags): ModelDescriptor {
  if (server === undefined || name === undefined) {
    throw new UsageError("Give a model's file, or both --server and --name.");
  }
  if ((location ?? format) !== undefined) {
    throw new UsageError("--location and --format are for a file. Leave them out with --server.");
  }
  return { modeltype: MODEL_TYPES.SERVER, location: server, name, version: modelVersion };
}

async function stored(
  file: string,
  flags: PublishFlags,
  rule: PredictionRule | undefined,
): Promise<ModelDescriptor> {
  if (flags.server !== undefined) throw new UsageError("Give a file or --server, and not both.");
  if (existsSync(`${file}/saved_model.pb`)) {
    throw new UsageError(`${file}: a TensorFlow saved model cannot be run. ${NO_TENSORFLOW}`);
  }
  const bytes = readModelFile(file);
  const format = flags.format?.toLowerCase() ?? formatOf(bytes, file);
  const predictor = loadPredictor(bytes, file, format);
  await predictor.ready?.().finally(() => predictor.close?.());
  // A model for records may give a class, which a prediction could not use.
  if (rule) {
    const output = flags.output ?? ownOutputOf(rule, "file");
    const misfit = misfitOf(rule, await modelProbe.shapeOf(bytes, file, { format, output }));
    if (misfit !== undefined) throw new UsageError(`${file}: ${misfit}`);
  } else if (flags.output !== undefined) {
    const outputs = predictor.outputs.map(({ name }) => name);
    if (!outputs.includes(flags.output)) predictor.numeric(flags.output);
  }

  const { location } = flags;
  return {
    name: flags.name ?? predictor.name ?? parse(file).name,
    version: flags.modelVersion ?? defaultVersion(bytes),
    ...(OWN_TYPES.has(format)
      ? { modeltype: OWN_TYPES.get(format) }
      : { modeltype: MODEL_TYPES.CUSTOM, format }),
    ...(location === undefined
      ? { data: bytes }
      : { location: wholeLocation(location), sha256: sha256Of(bytes) }),
  };
}

function wholeLocation(location: string): string {
  if (/^file:/i.test(location)) return location;
  if (schemeOf(location) === "file" && location !== "") return resolve(location);
  throw new UsageError("--location: give a path, or gs://BUCKET/PATH.");
}
