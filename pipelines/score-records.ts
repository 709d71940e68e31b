import { UsageError } from "../core/errors.js";
import { summariseScores, type ScoreSummary } from "../core/records/summary.js";
import { Tally, type TallyEntries } from "../core/tally.js";
import { isLive } from "../io/modes.js";
import { cleanUp } from "../io/records/write/steps.js";
import { whileStoppable } from "../io/stream/stop.js";
import { Collector } from "../sdk/collect.js";
import type { Build } from "../sdk/run.js";
import type { Launch, LaunchChoice } from "./dataflow/launch.js";
import { nameFor } from "./dataflow/names.js";
import { checkedDataflow } from "./dataflow/settings.js";
import { execute, executeForResult } from "./runner.js";
import { dataflowScoringPipeline, liveScoringPipeline } from "./scoring/graph.js";
import { tableScoringPipeline } from "./scoring/graph.js";
import type { ScoreJob } from "./scoring/job.js";
import { checkOptions, type ScoreOptions } from "./scoring/options.js";
import { prepareScoring } from "./scoring/prepare.js";

export type { ScoreOptions, ScoreSummary };

/** Scores files and tables to their end, or subscriptions until `signal`. */
export async function scoreRecords(options: ScoreOptions): Promise<ScoreSummary> {
  const live = options.sources.some(isLive);
  if (live && options.runner === "dataflow") {
    throw new UsageError("A stream on Dataflow outlives its program. Start it with launchScoring.");
  }
  return (live ? runLive : runBatch)(await prepareScoring(options), options);
}

/** Starts the same job on Dataflow, and does not wait. */
export async function launchScoring(given: ScoreOptions & LaunchChoice): Promise<Launch> {
  const options = { ...given, runner: "dataflow" as const };
  checkOptions(options);
  const { launch, refuseUpdate } = await import("./dataflow/launch.js");
  const settings = checkedDataflow(options.dataflow);
  const live = options.sources.some(isLive);
  if (!live) refuseUpdate(settings);
  return launch(settings, options, async (checks) => {
    const job = await prepareScoring(options, checks);
    const build: Build = (root) =>
      (live ? dataflowScoringPipeline : tableScoringPipeline)(root, job);
    return { build, name: nameFor(live ? "stream" : "batch") };
  });
}

async function runBatch(job: ScoreJob, options: ScoreOptions): Promise<ScoreSummary> {
  return executeForResult(
    (root) => tableScoringPipeline(root, job),
    { ...options, streaming: false },
    () => cleanUp(job.sinks),
  );
}

async function runLive(job: ScoreJob, options: ScoreOptions): Promise<ScoreSummary> {
  const total = new Tally();
  const tallies = new Collector<TallyEntries>((entries) => {
    for (const [table, key, entry] of entries) total.add(table, key, entry);
    options.onTally?.(entries);
  });
  const build: Build = (root) => tallies.collect(liveScoringPipeline(root, job));
  await whileStoppable(job.runId, options.signal, () =>
    execute(build, { ...options, streaming: true, live: true }),
  ).finally(() => tallies.take());
  return summariseScores(total, options.experiment);
}
