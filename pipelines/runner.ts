import { RunError, UsageError } from "../core/errors.js";
import type { PCollection, Root } from "../sdk/beam.js";
import { Collector } from "../sdk/collect.js";
import { JobError } from "../sdk/job-error.js";
import { runDirect, type Build } from "../sdk/run.js";
import { SpillError } from "../sdk/spill-store.js";
import { checkedDataflow } from "./dataflow/settings.js";
import { StillRunning, jobServiceOf, type RunnerChoice } from "./runner-choice.js";

export interface RunnerSettings extends RunnerChoice {
  readonly streaming: boolean;
  /** Whether the stream runs until it is stopped. */
  readonly live?: boolean;
}

/** Runs a job's graph to its end. */
export async function execute(build: Build, settings: RunnerSettings): Promise<void> {
  const service = jobServiceOf(settings);
  if (settings.runner === "dataflow") {
    const { executeOnDataflow } = await import("./dataflow/execute.js");
    return executeOnDataflow(build, checkedDataflow(settings.dataflow), settings.cancel);
  }
  try {
    if (!service) return await runDirect(build);
    const { runPortable } = await import("../sdk/portable/run.js");
    await runPortable(build, { ...service, live: settings.live, signal: settings.cancel });
  } catch (error) {
    // A step may find that the plant lacks a setting, which is a usage error on every runner.
    if (error instanceof JobError && error.cause instanceof UsageError) throw error.cause;
    const isExplained = error instanceof JobError || error instanceof SpillError;
    throw isExplained ? new RunError(error.message, { cause: error.cause }) : error;
  }
}

/** Runs a batch in this process. However it ends, its collectors stop listening. */
export async function executeHere(build: Build, collectors: { take(): unknown }[]): Promise<void> {
  try {
    await execute(build, { streaming: false });
  } finally {
    for (const collector of collectors) collector.take();
  }
}

/** Runs a graph whose last step gives one element. If it fails, `cleanUp` removes what it staged. */
export async function executeForResult<Result>(
  build: (root: Root) => PCollection<Result>,
  settings: RunnerSettings,
  cleanUp: () => Promise<void>,
): Promise<Result> {
  const results = new Collector<Result>();
  try {
    await execute((root) => results.collect(build(root)), settings);
  } catch (error) {
    results.take();
    if (!(error instanceof StillRunning)) await cleanUp();
    throw error;
  }
  return results.take()[0];
}
