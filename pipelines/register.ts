import { stringify as toYaml } from "yaml";
import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { misfitOf } from "../core/model-stream/with-swaps.js";
import { Catalog } from "../core/plant/catalog.js";
import type { Plant, PredictionRule } from "../core/plant/plant.js";
import { SECOND_MS } from "../core/time.js";
import { predictionNamed } from "../core/training/needed-rules.js";
import { RegistryClient } from "../io/registry/client.js";
import { registerVersion, setAlias } from "../io/registry/register.js";
import { readModelFile } from "../models/file.js";
import { formatOf } from "../models/formats.js";
import { modelProbe } from "../models/probe.js";
import { checkedAlias, registryAccess } from "./deploy/registry-access.js";
import { CONFIG_FILE, FLAVOR_VERSION, MANIFEST_FILE, isServableName } from "./deploy/release.js";

export interface RegisterOptions {
  /** MLflow's address. Default: MLFLOW_TRACKING_URI. */
  readonly registry?: string;
  /** The registered model. Default: the prediction's name. */
  readonly name?: string;
  /** With it, the new version is also promoted. */
  readonly alias?: string;
  readonly format?: string;
  readonly output?: string;
}

/** Makes a model file, with the scoring config of its prediction, a new version in the registry. */
export async function registerModel(
  file: string,
  plant: Plant,
  prediction: string,
  options: RegisterOptions = {},
): Promise<{ name: string; version: string }> {
  const client = new RegistryClient(registryAccess(options.registry));
  const alias = options.alias === undefined ? undefined : checkedAlias(options.alias);
  const rule = predictionNamed(plant, prediction);
  const { name = rule.name, output } = options;
  if (/[/:]/.test(name) || name.trim() === "" || !isServableName(name)) {
    throw new UsageError(
      `MLflow and MLServer take no model named ${quote(name)}. Give a --name in ASCII, ` +
        "with no / or :.",
    );
  }
  const config = scoringConfigOf(plant, rule);
  const bytes = readModelFile(file);
  const format = options.format?.toLowerCase() ?? formatOf(bytes, file);
  const misfit = misfitOf(rule, await modelProbe.shapeOf(bytes, file, { format, output }));
  if (misfit !== undefined) throw new UsageError(`${file}: ${misfit}`);

  const data = `model.${format}`;
  const flavor = { version: FLAVOR_VERSION, data, format, output };
  const files = new Map([
    [data, bytes],
    [CONFIG_FILE, Buffer.from(`${JSON.stringify(config, null, 2)}\n`)],
    [MANIFEST_FILE, Buffer.from(toYaml({ flavors: { millrace: flavor } }))],
  ]);
  const version = await registerVersion(client, name, files);
  if (alias !== undefined) await setAlias(client, name, version, alias);
  return { name, version };
}

function scoringConfigOf(plant: Plant, { name, input, stepMs }: PredictionRule): object {
  if (input.kind !== "window") {
    throw new UsageError(
      `The prediction ${quote(name)} has named features, and a scoring config takes a window. ` +
        "Use `millrace model publish` for it.",
    );
  }
  const catalog = new Catalog(plant);
  const own = catalog.named(name);
  return {
    output_metric_name: name,
    output_metric_id: own.id,
    input_metric_ids: input.metrics.map((metric) => catalog.named(metric).id),
    window_size_s: input.windowMs / SECOND_MS,
    step_size_s: stepMs / SECOND_MS,
    resolution_s: input.resolutionMs / SECOND_MS,
    line_id: own.lineId,
    output_machine_id: own.machineId,
    output_device_id: own.deviceId,
  };
}
