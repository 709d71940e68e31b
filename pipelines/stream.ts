import type { Dispatch } from "../core/notify/dispatch.js";
import type { Summary } from "../core/summary.js";
import type { TallyEntries } from "../core/tally.js";
import type { LiveSettings } from "../io/config/settings.js";
import { EventIO } from "../io/event-io.js";
import { LiveModels, probeModelsWith } from "../io/model-stream/live-models.js";
import type { LiveModelSettings } from "../io/model-stream/live-models.js";
import type { SinkSettings } from "../io/sink.js";
import type { StreamSource } from "../io/stream/outputs.js";
import { writeLive, type LiveOutput } from "../io/stream/write-live.js";
import type { RunOutput } from "../io/write-rows.js";
import { modelProbe } from "../models/probe.js";
import { apply, type PCollection, type Root } from "../sdk/beam.js";
import { passedReadings } from "../transforms/pass-readings.js";
import { followChangesWith, type StreamSpec } from "../transforms/stream/plans.js";
import { streamRules } from "../transforms/stream/rules.js";
import type { Job } from "./job.js";

probeModelsWith(modelProbe);

followChangesWith(async (base, changes) => {
  if ("modelStream" in (changes as object)) {
    return LiveModels.open(base, changes as LiveModelSettings);
  }
  const { LiveRules } = await import("../io/config/live-rules.js");
  return LiveRules.open(base, changes as LiveSettings);
});

/** A stream whose sources and sinks have been checked. */
export interface StreamJob extends StreamSpec {
  readonly source: StreamSource;
  readonly sinks: readonly SinkSettings[];
}

export interface LiveJob extends StreamJob {
  /** Absolute. */
  readonly archive: string;
  readonly dispatch?: Dispatch;
}

function readAndApply(root: Root, job: StreamJob): LiveOutput & RunOutput {
  const { spec, settings, changes, withoutModels } = job;
  const input = apply(root, job.source);
  const results = apply(input.timed, streamRules({ spec, settings, changes, withoutModels }));
  return {
    rows: [results.rows, input.rows, ...passedReadings(input.packs, spec)],
    marks: [results.marks, input.marks],
    tallies: [results.tallies, input.tallies],
    packs: input.packs,
  };
}

/** A stream with no end. Rows are published as they are decided, and each bundle gives its counts. */
export function livePipeline(root: Root, job: LiveJob): PCollection<TallyEntries> {
  const { rows, marks, tallies } = readAndApply(root, job);
  return apply({ rows, marks, tallies }, writeLive(job.sinks, job.archive, job.dispatch));
}

/** The steps of a live stream, which move the same bytes, but ask no model and store nothing. */
export function rehearsalPipeline(
  root: Root,
  job: Omit<StreamJob, "sinks">,
): PCollection<TallyEntries> {
  const { rows, marks, tallies } = readAndApply(root, { ...job, sinks: [], withoutModels: true });
  return apply({ rows, marks, tallies }, writeLive([], null));
}

/** A stream of files. It ends, so its rows are committed as a batch's are. */
export function fileStreamPipeline(
  root: Root,
  job: StreamJob & Pick<Job, "archive">,
): PCollection<Summary> {
  const { rows, tallies, packs } = readAndApply(root, job);
  const archive = job.archive && { ...job.archive, isStreamed: true };
  return apply({ rows, tallies, packs }, EventIO.write(job.sinks, job.spec, archive));
}
