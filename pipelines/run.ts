import { UsageError } from "../core/errors.js";
import { isBare } from "../core/model-stream/timeline.js";
import { OUTPUTS, type Output, type PlanSpec, type RuleOptions } from "../core/plan/spec.js";
import { Plan } from "../core/plan/plan.js";
import type { Plant } from "../core/plant/plant.js";
import type { Summary } from "../core/summary.js";
import type { LiveSettings } from "../io/config/settings.js";
import { EventIO } from "../io/event-io.js";
import { isLive } from "../io/modes.js";
import type { FileFormat } from "../io/sink.js";
import { thisProcess } from "../io/write/launcher.js";
import type { PCollection, Root } from "../sdk/beam.js";
import { pipelineFor } from "./batch.js";
import { checkReach } from "./dataflow/reach.js";
import { checkedDataflow } from "./dataflow/settings.js";
import type { Job } from "./job.js";
import { jobServiceOf, type RunnerChoice } from "./runner-choice.js";
import { executeForResult, type RunnerSettings } from "./runner.js";

export interface RunOptions extends Pick<RuleOptions, "from" | "to" | "blockMs">, RunnerChoice {
  readonly plant: Plant;
  readonly sources: readonly string[];
  readonly sinks: readonly string[];
  readonly only?: readonly Output[];
  readonly format?: FileFormat;
  readonly splitBytes?: number;
  /** A folder that keeps every accepted reading. */
  readonly archive?: string;
  /** Rules from outside the plant file. A run that has an end reads them once. */
  readonly config?: LiveSettings;
  /** Descriptors that replace predictions' models. A run that has an end reads them once. */
  readonly modelStream?: string;
  /** The folders and servers that those descriptors may point to. */
  readonly allowModels?: readonly string[];
}

/** Checks the options that every kind of run has. */
export function planSpecOf(options: RunOptions): PlanSpec {
  const { plant, only = OUTPUTS, from, to, blockMs } = options;
  jobServiceOf(options);
  if (options.runner === "dataflow") {
    checkReach({ ...options, readsConfigHere: !options.sources.some(isLive) });
    checkedDataflow(options.dataflow);
  }
  if (from !== undefined && to !== undefined && from >= to) {
    throw new UsageError("--from is not before --to, so no row could be written. Swap them.");
  }
  if (options.allowModels?.length && options.modelStream === undefined) {
    throw new UsageError("--allow-models is for the descriptors of --model-stream. Add that.");
  }
  if (blockMs !== undefined && !(Number.isInteger(blockMs) && blockMs > 0)) {
    throw new UsageError("A block lasts a whole number of milliseconds, and at least one.");
  }
  return { plant, outputs: only, from, to, blockMs, countEveryMetric: true };
}

/** The plant with its live config and its model stream as they are now. */
export async function currentPlant(
  options: Pick<RunOptions, "plant" | "config" | "modelStream" | "allowModels">,
): Promise<Plant> {
  return (await withModels(await configuredPlant(options), options)).plant;
}

/** As `planSpecOf`, with the current plant. */
export async function currentSpec(options: RunOptions): Promise<PlanSpec> {
  return { ...planSpecOf(options), ...(await withModels(await configuredPlant(options), options)) };
}

async function withModels(
  plant: Plant,
  options: Pick<RunOptions, "modelStream" | "allowModels">,
): Promise<Pick<PlanSpec, "plant" | "refusedDescriptors">> {
  if (options.modelStream === undefined) return { plant };
  return (await import("./streamed-models.js")).withStreamedModels(plant, options);
}

export async function configuredPlant({
  plant,
  config,
}: Pick<RunOptions, "plant" | "config">): Promise<Plant> {
  if (!config) return plant;
  return (await import("../io/config/live-rules.js")).loadRulesOnce(plant, config);
}

/** With no model, a run would only remove the prediction's rows, and those that follow from them. */
export function requireModels({
  plant,
  only = OUTPUTS,
  modelStream,
}: Omit<RunOptions, "sources">): void {
  if (modelStream !== undefined || !plant.predictions.some(({ model }) => isBare(model))) return;
  const { ruleGroups } = new Plan({ plant, outputs: only });
  const bare = ruleGroups
    .flatMap(({ computed }) => computed)
    .find((rule) => "model" in rule && isBare(rule.model));
  if (!bare) return;
  throw new UsageError(
    `The prediction ${JSON.stringify(bare.name)} takes its model from a stream. Add --model-stream.`,
  );
}

/** Checks a run's options, sources and sinks. It writes nothing. */
export async function prepareJob(options: RunOptions): Promise<Job> {
  requireModels(options);
  const spec = await currentSpec(options);
  const sinks = await EventIO.sinks(options.sinks, options.format, options.plant);
  const archive = await archiveOf(options);
  const source = await EventIO.read(options.sources, spec.plant, options);
  return { spec, source, sinks, archive };
}

/** Checks the archive of a run that has an end, if it keeps one. */
export async function archiveOf({ archive, sinks }: RunOptions): Promise<Job["archive"]> {
  return archive === undefined ? undefined : EventIO.archive(archive, sinks);
}

/**
 * Applies a plant's rules in batch. A model that fails does not reject: the other rows are written,
 * and the summary's `predictions` tell of it.
 */
export async function runPlant(options: RunOptions): Promise<Summary> {
  const job = await prepareJob(options);
  return runToCommit(job, pipelineFor(job.spec.outputs), { ...options, streaming: false });
}

/** Runs a job that ends in a commit. If it fails, what it staged is removed. */
export async function runToCommit<AnyJob extends Pick<Job, "sinks" | "archive">, Result>(
  prepared: AnyJob,
  pipeline: (root: Root, job: AnyJob) => PCollection<Result>,
  runner: RunnerSettings,
): Promise<Result> {
  // Where the run lives and dies with this process, the next one can tell if it was killed.
  const launcher = runner.runner === "dataflow" ? undefined : thisProcess();
  const sinks = prepared.sinks.map((sink) => ({ ...sink, launcher }));
  const archive = prepared.archive && { ...prepared.archive, launcher };
  const job = { ...prepared, sinks, archive };
  return executeForResult(
    (root) => pipeline(root, job),
    runner,
    () => EventIO.abort(sinks, archive),
  );
}
