import { once } from "node:events";
import { Registry } from "prom-client";
import { counted, grouped } from "../../core/counted.js";
import { RunError } from "../../core/errors.js";
import { listenToHealth } from "../../core/health.js";
import type { Plant } from "../../core/plant/plant.js";
import { MINUTE_MS } from "../../core/time.js";
import { snoozesOf } from "../../io/notify/snoozes.js";
import { snoozeSecretIn } from "../../io/notify/snooze-secret.js";
import type { ModelStatistics } from "../../models/statistics.js";
import { packageVersion } from "../../pipelines/package.js";
import { createApp } from "../../web/app.js";
import { BodyReader } from "../../web/http/body.js";
import { createListener } from "../../web/http/listener.js";
import { descriptorCounter } from "../../web/model-gauges.js";
import { ModelCatalog, listed } from "../../web/models/catalog.js";
import type { Floor } from "../../web/page/floor.js";
import { Scoring } from "../../web/scoring/scoring.js";
import { listen } from "../listen-address.js";
import { untilStopped } from "../stop-signal.js";
import { printError, printWarning } from "../terminal.js";
import { TroubleLog } from "../trouble-log.js";
import { serverSettings, type ServeFlags } from "./settings.js";
import { openSources, type Defer } from "./sources.js";

export async function serve(paths: readonly string[], flags: ServeFlags): Promise<void> {
  const undoings: (() => unknown)[] = [];
  await untilStopped(async (signal) => {
    try {
      await serveUntil(signal, paths, flags, (undo) => undoings.unshift(undo));
    } finally {
      for (const undo of undoings) await undo();
    }
  }, "Stopping: answering the requests that have begun.");
}

async function serveUntil(
  signal: AbortSignal,
  paths: readonly string[],
  flags: ServeFlags,
  defer: Defer,
): Promise<void> {
  const { address, access, tls, limits, warnings } = await serverSettings(flags, process.env);
  const snoozeSecret = snoozeSecretIn(process.env);
  const log = new TroubleLog(printError);
  const ticking = setInterval(() => log.tick(), MINUTE_MS).unref();
  defer(() => clearInterval(ticking));
  defer(listenToHealth((event) => log.note(event)));
  const registry = new Registry();
  defer(countDescriptors(registry));
  const sources = await openSources(paths, flags, defer, signal);
  const { supplies, features, forecasts, keyColumn, plant } = sources;
  const floor = await openFloor(flags, plant);
  if (signal.aborted) return;

  const models = new ModelCatalog(supplies);
  const services = {
    version: packageVersion(),
    models,
    forecasts,
    plant,
    floor,
    snoozes: flags.archive === undefined ? undefined : snoozesOf(flags.archive),
    scoring: new Scoring({ maxRows: limits.rows, keyColumn, features }),
    snoozeSecret,
    bodies: new BodyReader(limits.bodyBytes),
    registry,
    isDegraded: () => log.troubles.length > 0,
  };
  defer(countPanelMembers(services.scoring.statistics, plant));
  const app = createApp(services, access, limits.rate, printWarning);
  const listener = createListener(app, limits.timeoutMs, tls);
  const url = `${tls ? "https" : "http"}://${await listen(listener.server, address)}`;
  warnings.forEach(printWarning);
  const series = forecasts && `forecasts of ${grouped(forecasts.current.byName.size)} series`;
  const served = [floor && "the live page", listed(models.names()), series]
    .filter(Boolean)
    .join(" and ");
  printError(`Serving ${served || "no model yet"} at ${url}`);

  if (!signal.aborted) await once(signal, "abort");
  const cutOff = await listener.stop(limits.timeoutMs);
  if (cutOff > 0) {
    throw new RunError(`The stop cut off ${counted(cutOff, "request")} that outlasted --timeout.`);
  }
}

async function openFloor(flags: ServeFlags, plant: () => Plant): Promise<Floor | undefined> {
  const { sink, archive } = flags;
  if (sink === undefined && archive === undefined) return undefined;
  const { Floor } = await import("../../web/page/floor.js");
  return Floor.open({ sink, archive, plant: flags.plant === undefined ? undefined : plant });
}

/** A request's own figures cannot show a model that fails while another stands in for it. */
function countPanelMembers(statistics: ModelStatistics, plant: () => Plant): () => void {
  return listenToHealth((event) => {
    if (event.kind !== "scored") return;
    const rule = plant().predictions.find(({ name }) => name === event.prediction);
    if (rule?.model.kind !== "panel") return;
    statistics.record({ ...event, model: `${rule.name}/${event.model}` });
  });
}

function countDescriptors(registry: Registry): () => void {
  const counter = descriptorCounter(registry);
  return listenToHealth((event) => {
    if (event.kind === "descriptor") counter.inc({ outcome: event.outcome });
  });
}
