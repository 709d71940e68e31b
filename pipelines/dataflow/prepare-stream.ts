import { randomUUID } from "node:crypto";
import { sha256Of } from "../../core/digest.js";
import { UsageError } from "../../core/errors.js";
import { checkedSettings } from "../../core/stream/check-settings.js";
import { checkRules, checkedLiveSettings } from "../../io/config/live-rules.js";
import { StagedModels } from "../../io/dataflow/staged-models.js";
import { EventIO } from "../../io/event-io.js";
import { requireLiveSinks } from "../../io/live-sinks.js";
import { checkFeeds, schemeOf } from "../../io/modes.js";
import { parseAddress } from "../../io/pubsub/address.js";
import { BEAT_MS } from "../../io/stream/progress.js";
import { checkedDispatch } from "../alert-dispatch.js";
import type { StreamOptions } from "../run-stream.js";
import { currentPlant, planSpecOf, requireModels } from "../run.js";
import type { DataflowStream } from "./stream.js";
import { takeUp, type Start } from "./take-up.js";
import { uncheckedArchive, uncheckedSinks } from "./unchecked.js";

/** Checks a stream's options and, with `checks`, all that it reads and writes. It writes nothing. */
export async function prepareDataflowStream(
  options: StreamOptions,
  checks = true,
): Promise<DataflowStream & Pick<Start, "clearWay">> {
  const { plant, config, clock = "arrival" } = options;
  if (options.modelStream !== undefined) {
    throw new UsageError(
      "--model-stream: a stream on Dataflow cannot follow one. Put the models on a server and " +
        "change their versions with --models, or run the stream on another runner.",
    );
  }
  requireModels(options);
  const uris = [...new Set(options.sources)];
  if (uris.some((uri) => schemeOf(uri) !== "pubsub")) {
    throw new UsageError(
      "A stream on Dataflow reads only subscriptions. Give the other sources to a batch run with " +
        "the same --archive.",
    );
  }
  for (const uri of uris) parseAddress(uri, "subscription").uri.encoding();
  if (options.archive === undefined) {
    throw new UsageError("A stream always keeps an archive. Add --archive gs://BUCKET/PATH.");
  }
  if (options.carrier === "halo") {
    throw new UsageError(
      "--carrier: a stream on Dataflow keeps its look-back in state. Leave it out.",
    );
  }
  // Each reading is shuffled for the archive's sake, so all repeats can be counted.
  const spec = planSpecOf(options);
  const changes = config && checkedLiveSettings(config);
  const fresh = checkedSettings(options, { live: true, rulesChange: changes !== undefined });
  // Rules that come and go share a shard, and only one shard may judge a metric that they read.
  const shards = changes ? 1 : fresh.shards;

  const { uri: archive } = checks
    ? await EventIO.archive(options.archive, options.sinks)
    : uncheckedArchive(options.archive);
  const runId = randomUUID();
  const given = checks
    ? await EventIO.sinks(options.sinks, options.format, options.plant)
    : uncheckedSinks(options);
  const sinks = given.map((sink) => ({ ...sink, runId }));
  await requireLiveSinks(sinks);
  if (checks) await checkFeeds(uris);
  if (checks && changes) await checkRules(plant, changes);
  const { resume, clearWay }: Start = checks
    ? await takeUp(
        { ...spec, plant: await currentPlant(options) },
        { uri: archive, runId },
        sinks,
        fresh.tickMs,
      )
    : {};

  const settings = { ...fresh, shards, resume, announcedOnly: true };
  // Routes give no state its meaning, so an update may change them.
  const rules = { ...plant, routing: undefined };
  const meaning = [rules, spec.outputs.toSorted(), shards, fresh.rulesChange, archive];
  const layout = sha256Of(new StagedModels().relocate(JSON.stringify(meaning)), 12);
  return {
    spec,
    settings,
    changes,
    runId,
    uris,
    sinks,
    archive,
    clock,
    layout,
    clearWay,
    beatMs: BEAT_MS,
    dispatch: await checkedDispatch(options, archive, fresh, "elsewhere"),
  };
}
