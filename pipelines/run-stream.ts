import { randomUUID } from "node:crypto";
import { UsageError } from "../core/errors.js";
import { listenToHealth } from "../core/health.js";
import { checkedSettings, type StreamChoices } from "../core/stream/check-settings.js";
import type { Clock } from "../core/stream/settings.js";
import type { Summary } from "../core/summary.js";
import type { TallyEntries } from "../core/tally.js";
import { EventIO } from "../io/event-io.js";
import { sourceFiles } from "../io/file-source.js";
import { requireLiveSinks } from "../io/live-sinks.js";
import { checkFeeds, isLive, schemeOf, sourceOpener } from "../io/modes.js";
import { checkModelStream } from "../io/model-stream/stream.js";
import { AllowedModels } from "../io/model-stream/allowed.js";
import { fileStream } from "../io/stream/file-stream.js";
import { liveSource } from "../io/stream/live-source.js";
import { LiveSummary } from "../io/stream/live-summary.js";
import { resumePoint } from "../io/stream/progress.js";
import { whileStoppable } from "../io/stream/stop.js";
import { Collector } from "../sdk/collect.js";
import { checkedDispatch } from "./alert-dispatch.js";
import { archiveOf, currentPlant, currentSpec, planSpecOf, requireModels } from "./run.js";
import { runToCommit, type RunOptions } from "./run.js";
import { watermarkSlackMs } from "./runner-choice.js";
import { execute } from "./runner.js";
import { StatusKeeper } from "./status-keeper.js";
import { fileStreamPipeline, livePipeline, type LiveJob } from "./stream.js";

const DEFAULT_ARCHIVE = "archive";

export interface StreamOptions extends RunOptions, StreamChoices {
  /** What moves the watermark. The default is "arrival" for brokers and "data" for files. */
  readonly clock?: Clock;
  /** False: a live stream sends no alert, whatever the plant's routes. No other job sends any. */
  readonly notify?: boolean;
  /** Makes a live stream take in what it holds, write up to its watermark, and end. */
  readonly signal?: AbortSignal;
  /** Gets a live stream's counts, bundle by bundle. */
  readonly onTally?: (entries: TallyEntries) => void;
}

/** Applies a plant's rules to a stream: of brokers until `signal`, or of files until they end. */
export async function runStream(options: StreamOptions): Promise<Summary> {
  const { sources } = options;
  if (sources.length === 0) throw new UsageError("There is nothing to read. Give a source.");
  if (options.runner === "dataflow") {
    throw new UsageError("A stream on Dataflow outlives its program. Start it with launchPlant.");
  }
  requireModels(options);
  if (sources.every(isLive)) return runLive(options);
  for (const uri of sources) if (!isLive(uri)) await sourceOpener(uri);
  if (sources.every((uri) => schemeOf(uri) === "file")) return runFiles(options);
  if (!sources.some(isLive)) {
    throw new UsageError("A table's rows have no order to stream in. Leave out --streaming.");
  }
  throw new UsageError(
    "A stream reads either brokers or files, since it has one watermark. Give the other sources " +
      "to a batch run with the same --archive.",
  );
}

async function runFiles(options: StreamOptions): Promise<Summary> {
  const settings = checkedSettings(options, { live: false, rulesChange: false });
  const spec = await currentSpec(options);
  const sinks = await EventIO.sinks(options.sinks, options.format, options.plant);
  const archive = await archiveOf(options);
  const paths = await sourceFiles(options.sources, options);
  const source = fileStream({ paths, plant: spec.plant, clock: options.clock ?? "data" });
  const job = { spec, settings, source, sinks, archive };
  return runToCommit(job, fileStreamPipeline, { ...options, streaming: true });
}

/** Checks everything before it opens the archive, which is the first thing that it writes. */
export async function prepareLiveJob(options: StreamOptions, runId: string): Promise<LiveJob> {
  const { plant, config, clock = "arrival" } = options;
  const spec = { ...planSpecOf(options), countEveryMetric: false };
  const fresh = checkedSettings(options, { live: true, rulesChange: config !== undefined });
  const changes = config && (await import("../io/config/settings.js")).checkedLiveSettings(config);
  const kept = await EventIO.archive(options.archive ?? DEFAULT_ARCHIVE, options.sinks);
  const { uri: archive } = kept;
  const dispatch = await checkedDispatch(options, archive, fresh, "in this process");
  const uris = [...new Set(options.sources)];
  const checked = await EventIO.sinks(options.sinks, options.format, options.plant);
  // A feed knows the run's own messages by this id.
  const sinks = checked.map((sink) => ({ ...sink, runId }));
  await requireLiveSinks(sinks);
  await checkFeeds(uris, archive);
  const configured = changes
    ? await (await import("../io/config/live-rules.js")).checkRules(plant, changes)
    : plant;
  const allowModels = new AllowedModels(options.allowModels).prefixes;
  const { modelStream: given } = options;
  const modelStream = given === undefined ? undefined : await checkModelStream(given, uris);

  const latestMs = Date.now() - plant.latenessMs;
  const resume = await resumePoint(archive, latestMs, fresh.tickMs, async (seam, marks) => {
    const { takeOver } = await import("./recovery/take-over.js");
    const current = await currentPlant({ ...options, plant: configured, config: undefined });
    return takeOver({ ...spec, plant: current }, kept, checked, seam, marks);
  });
  const settings = { ...fresh, resume, slackMs: watermarkSlackMs(options) };
  const models =
    modelStream === undefined
      ? undefined
      : { runId, modelStream, allowModels, archive, spec, settings, config: changes };
  const source = liveSource({ runId, uris, archive, clock, spec, settings, changes, models });
  return { spec, settings, changes: models ?? changes, source, sinks, archive, dispatch };
}

async function runLive(options: StreamOptions): Promise<Summary> {
  const { signal, onTally } = options;
  const runId = randomUUID();
  const job = await prepareLiveJob(options, runId);
  const summary = new LiveSummary(job.sinks, options.plant);
  const { clock = "arrival", plant } = options;
  const pace = { clock, latenessMs: plant.latenessMs, delayMs: 2 * job.settings.tickMs };
  const status = new StatusKeeper(job.archive, pace, () => summary.counted());
  const tallies = new Collector<TallyEntries>((entries) => {
    summary.add(entries);
    status.noteBundle();
    onTally?.(entries);
  });
  const stopListening = listenToHealth((event) => {
    summary.note(event);
    status.note(event);
  });
  try {
    const runner = { ...options, streaming: true, live: true };
    await whileStoppable(runId, signal, () =>
      execute((root) => tallies.collect(livePipeline(root, job)), runner),
    );
  } catch (error) {
    await status.close("failed");
    throw error;
  } finally {
    stopListening();
    tallies.take();
  }
  await status.close("stopped");
  return summary.close();
}
