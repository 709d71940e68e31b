import { parseDuration } from "../../core/duration.js";
import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { parseFlag } from "../../core/parse-flag.js";
import { emptyPlant } from "../../core/plant/parse.js";
import type { Plant } from "../../core/plant/plant.js";
import { SECOND_MS } from "../../core/time.js";
import { openLatestStore } from "../../io/latest/store.js";
import { schemeOf } from "../../io/modes.js";
import { Scorer } from "../../transforms/scorer.js";
import { openKeyedTable } from "../../web/features/keyed-table.js";
import { MetricFeatures, checkPattern } from "../../web/features/metric-features.js";
import type { FeatureSource } from "../../web/features/source.js";
import { ForecastStore } from "../../web/forecasts/store.js";
import { FileSupply } from "../../web/models/file-supply.js";
import type { ModelSupply } from "../../web/models/shelf.js";
import { keepLooking } from "../../web/reloading.js";
import { spelled } from "../flags.js";
import { printError } from "../terminal.js";
import { PlantSupply } from "./plant-supply.js";
import type { ServeFlags } from "./settings.js";

export interface Sources {
  readonly supplies: readonly ModelSupply[];
  readonly features: readonly FeatureSource[];
  readonly forecasts?: ForecastStore;
  readonly keyColumn: string;
  /** As it is now. Empty if there is none. */
  readonly plant: () => Plant;
}

/** Takes what must be undone at the end. The last comes first. */
export type Defer = (undo: () => unknown) => void;

const LOOK_EVERY_MS = SECOND_MS / 2;

/** Each flag, and the one without which it would do nothing. */
const NEEDS = [
  ["allowModels", "modelStream"],
  ["modelStore", "modelStream"],
  ["pattern", "latest"],
  ["maxAge", "latest"],
  ["featuresMaxAge", "features"],
] as const;

/** Opens what the models and the features come from, and keeps them up to date. */
export async function openSources(
  paths: readonly string[],
  flags: ServeFlags,
  defer: Defer,
  signal: AbortSignal,
): Promise<Sources> {
  checkChoices(paths, flags);
  const files = await FileSupply.open(paths, printError);
  defer(() => files.close());
  const plant = flags.plant === undefined ? undefined : await PlantSupply.open(flags.plant);
  defer(() => plant?.close());
  const twin = [...files.names()].find((name) => plant?.versionsOf(name));
  if (twin !== undefined) {
    const fix = "Give the file as NAME=PATH.";
    throw new UsageError(`A model file and a prediction are both named ${quote(twin)}. ${fix}`);
  }
  const noPlant = emptyPlant();
  const plantNow = (): Plant => plant?.plant ?? noPlant;
  const keyColumn = flags.keyColumn ?? "key";
  const features = await openFeatures(flags, keyColumn, plantNow, defer);
  const forecasts =
    flags.forecasts === undefined ? undefined : await ForecastStore.open(flags.forecasts);
  const streamed = await openStream(flags, plantNow, defer, signal);
  defer(
    keepLooking(LOOK_EVERY_MS, async () => {
      for (const source of [files, plant, forecasts, ...features]) await source?.refresh?.();
    }),
  );
  const supplies = [streamed, files, plant].filter((one) => !!one);
  return { supplies, features, forecasts, keyColumn, plant: plantNow };
}

function checkChoices(paths: readonly string[], flags: ServeFlags): void {
  const others = [flags.sink, flags.archive, flags.plant, flags.modelStream, flags.forecasts];
  if (paths.length === 0 && others.every((flag) => flag === undefined)) {
    throw new UsageError(
      "Nothing to serve. Give --sink for the live page, or a model, a folder, --plant, " +
        "--model-stream or --forecasts.",
    );
  }
  for (const [flag, needed] of NEEDS) {
    if (flags[flag] === undefined || flags[needed] !== undefined) continue;
    throw new UsageError(`${spelled(flag)} is for ${spelled(needed)}. Give both, or neither.`);
  }
}

async function openFeatures(
  flags: ServeFlags,
  keyColumn: string,
  plant: () => Plant,
  defer: Defer,
): Promise<FeatureSource[]> {
  const sources: FeatureSource[] = [];
  defer(() => Promise.all(sources.map(async (source) => source.close?.())));
  const rowAgeMs = parseFlag("--features-max-age", flags.featuresMaxAge, parseDuration);
  for (const uri of flags.features ?? []) {
    sources.push(await openKeyedTable(uri, { keyColumn, maxAgeMs: rowAgeMs, times: plant }));
  }
  if (flags.latest === undefined) return sources;
  const { pattern = "{key}.{field}" } = flags;
  checkPattern(pattern);
  const maxAgeMs = parseFlag("--max-age", flags.maxAge, parseDuration);
  const scorer = new Scorer();
  defer(() => scorer.close());
  let scoredFor = plant();
  const store = await openLatestStore(flags.latest, (rule, inputs) => {
    // A plant is loaded again when one of its model files changes.
    if (scoredFor !== plant()) scorer.keepOnly([]);
    scoredFor = plant();
    return scorer.score(rule, inputs);
  });
  sources.push(new MetricFeatures(store, { pattern, maxAgeMs, plant }));
  return sources;
}

async function openStream(
  { modelStream: uri, allowModels, modelStore }: ServeFlags,
  plant: () => Plant,
  defer: Defer,
  signal: AbortSignal,
): Promise<ModelSupply | undefined> {
  if (uri === undefined) return undefined;
  const { AllowedModels } = await import("../../io/model-stream/allowed.js");
  const { StreamSupply } = await import("../../web/models/stream-supply.js");
  const { followStream } = await import("../../web/models/follow-stream.js");
  const supply = new StreamSupply({
    allowed: new AllowedModels(allowModels),
    ruleOf: (key) => plant().predictions.find(({ name }) => name === key),
  });
  defer(() => supply.close());
  const folder = modelStore ?? (schemeOf(uri) === "pubsub" ? "served-models" : undefined);
  defer(await followStream(supply, { uri, folder, say: printError }, signal));
  return supply;
}
