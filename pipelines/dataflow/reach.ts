import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { isLoopback } from "../../core/loopback.js";
import { modelsOf } from "../../core/plant/model-sources.js";
import type { Plant } from "../../core/plant/plant.js";
import type { LiveSettings } from "../../io/config/settings.js";
import { isBucketUri } from "../../io/gcs/uri.js";
import { schemeOf } from "../../io/modes.js";

export interface Places {
  readonly plant?: Plant;
  readonly sources?: readonly string[];
  readonly sinks: readonly string[];
  readonly archive?: string;
  readonly config?: Omit<LiveSettings, "ttlMs">;
  /** Whether the config is read once, by this process, so that the workers need not reach it. */
  readonly readsConfigHere?: boolean;
}

const HOST = /^(?:\w+:\/\/(?:[^/@]*@)?)?(\[[^\]]*\]|[^:/?]*)/;

const PASSWORD = /^\w+:\/\/[^/?@]*:[^/?]*@|[?&]password=/i;

const MQTT_FIX =
  "Dataflow cannot read MQTT, which needs a disk that lasts. Bridge the broker to a topic, with " +
  "`millrace run PLANT --source mqtt://… --sink pubsub://PROJECT/TOPIC --only readings` on a " +
  "machine near it, and give a subscription to that topic.";

/** Throws a `UsageError` for what Dataflow's workers could not reach. It asks nobody. */
export function checkReach(places: Places): void {
  const { plant, sources = [], sinks, archive, config } = places;
  const stores = places.readsConfigHere ? undefined : config;
  for (const uri of sources) checkUri("--source", uri);
  for (const uri of sinks) checkUri("--sink", uri);
  if (archive !== undefined) checkUri("--archive", archive);
  if (stores?.models !== undefined) checkUri("--models", stores.models);
  if (stores?.formulas !== undefined) checkHost("--formulas", stores.formulas);
  if (config?.server !== undefined) checkHost("--server", config.server);
  for (const rule of plant?.predictions ?? []) {
    for (const model of modelsOf([rule])) {
      if (model.kind === "server") checkHost(`The server of ${quote(rule.name)}`, model.address);
    }
  }
}

function checkUri(flag: string, uri: string): void {
  if (isBucketUri(uri)) return;
  switch (schemeOf(uri)) {
    case "file": {
      const fix = ["--source", "--models"].includes(flag)
        ? "Copy it to Cloud Storage, and give gs://BUCKET/PATH."
        : "Give gs://BUCKET/PATH.";
      throw new UsageError(
        `${flag}: ${quote(uri)} is on this machine, which Dataflow's workers cannot reach. ${fix}`,
      );
    }
    case "log":
      throw new UsageError(
        `${flag}: log: would print on Dataflow's workers, not here. Give gs://BUCKET/PATH or ` +
          "pubsub://PROJECT/TOPIC.",
      );
    case "mqtt":
    case "mqtts":
      throw new UsageError(`${flag}: ${MQTT_FIX}`);
    default:
      checkHost(flag, uri);
  }
}

function checkHost(place: string, address: string): void {
  if (PASSWORD.test(address)) {
    throw new UsageError(
      `${place} holds a password, which all who see the job could read. Take it out, and set it in ` +
        "the workers' environment.",
    );
  }
  const host = HOST.exec(address)![1];
  if (!isLoopback(host)) return;
  throw new UsageError(
    `${place}: on Dataflow, ${host} is the worker itself. Give a host that its network reaches.`,
  );
}
