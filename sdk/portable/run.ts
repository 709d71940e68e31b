import "../beam.js";
import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ExternalPayload } from "apache-beam/proto/beam_runner_api";
import { JobError } from "../job-error.js";
import { pipelineProto, type Build } from "../run.js";
import { inEnvironment, isStreaming } from "./environment.js";
import { Host } from "./host.js";
import { JobService, type JobState, type PipelineOptions } from "./job-service.js";
import { startWorkerPool } from "./loopback.js";
import { FLINK_TIMERS, RUNNER_KEEPS_TIMERS, TimerLedger } from "./timers.js";

export interface PortableSettings {
  readonly runner: "prism" | "flink" | "portable";
  /** HOST:PORT of a job service whose runner is on this machine. */
  readonly endpoint: string;
  /** Whether a source runs until it is stopped, and needs its bundles finalized meanwhile. */
  readonly live?: boolean;
  /** Cancels the job. */
  readonly signal?: AbortSignal;
}

export interface JobResult {
  /** Beam counters, as the runner reports them. */
  readonly counters: Record<string, number>;
}

const POLL_MS = 100;
const MAX_CANCEL_MS = 30_000;
/** How long a runner has to replace a lost worker, or fail the job. Prism may do neither. */
const MAX_WORKERLESS_MS = 5000;
const WORKER_LOST =
  "The job has lost its worker, whose connection to the runner broke. Look in the runner's log, " +
  "and run it again.";
/** How Flink and Prism tell of that, which they may notice before the worker does. */
const LOSS_REASONS = /CANCELLED: client cancelled|SDK worker disconnected/;
const ENDS: readonly JobState[] = ["DONE", "FAILED", "CANCELLED", "DRAINED", "UPDATED"];

/** Runs a pipeline until it ends or its source stops, with the workers in this process. */
export async function runPortable(build: Build, settings: PortableSettings): Promise<JobResult> {
  const { runner, endpoint } = settings;
  const graph = pipelineProto(build);
  const streaming = isStreaming(graph);
  const timers = { prism: new TimerLedger(), flink: FLINK_TIMERS, portable: RUNNER_KEEPS_TIMERS };
  const host = new Host(timers[runner]);
  const pool = await startWorkerPool(host);
  const service = new JobService(endpoint);
  // Flink makes this folder, as it may run under another account.
  const checkpoints = join(tmpdir(), `millrace-checkpoints-${randomUUID()}`);
  try {
    if (!(await service.isReachable())) {
      throw new JobError(
        `No job service answers at ${endpoint}. Start one, or give its address with --job-endpoint.`,
      );
    }
    const payload = ExternalPayload.toBinary({ endpoint: { url: pool.url }, params: {} });
    const pipeline = inEnvironment(graph, "beam:env:external:v1", payload);
    const options = optionsOf(settings, streaming, checkpoints);
    const jobId = await service.submit("millrace", pipeline, options);
    await follow(service, jobId, host, settings);
    const counters = await service.countersOf(jobId);
    await pool.close();
    throwIfFailed(host.closingFailure);
    return { counters };
  } catch (error) {
    if (error instanceof JobError) throw error;
    const reason = (error as { details?: string }).details ?? (error as Error).message;
    throw new JobError(`The job service at ${endpoint} failed: ${causeIn(reason)}`);
  } finally {
    service.close();
    await pool.close();
    await rm(checkpoints, { recursive: true, force: true }).catch(() => undefined);
  }
}

function optionsOf(
  { runner, live }: PortableSettings,
  streaming: boolean,
  checkpoints: string,
): PipelineOptions {
  if (runner !== "flink") return { streaming };
  return {
    streaming,
    // One process runs every bundle, so more slots would only wait for it.
    parallelism: "1",
    // A poll's residual and watermark reach Flink only when it ends the bundle.
    ...(streaming && { max_bundle_time_mills: "50" }),
    number_of_execution_retries: "0",
    // Flink finalizes bundles at checkpoints. With them on, it never ends a job by itself.
    ...(live && {
      checkpointing_interval: "1000",
      // Or a bundle that a checkpoint ends has its output put by, and the watermark overtakes it.
      finish_bundle_before_checkpointing: true,
      // Its default storage fails the job once the state is over 5 MB.
      state_backend: "filesystem",
      state_backend_storage_path: `file://${checkpoints}`,
    }),
  };
}

/** Returns if the job finishes, or is cancelled here because its stopped source has come to rest. */
async function follow(
  service: JobService,
  jobId: string,
  host: Host,
  { signal }: PortableSettings,
): Promise<void> {
  for (; ; await sleep(POLL_MS)) {
    const state = await service.stateOf(jobId);
    if (state === "DONE" || state === "DRAINED") return;
    if (state === "FAILED") {
      throwIfFailed(host.failure);
      const reason = (await service.firstErrorOf(jobId)) ?? "Its log may say why.";
      const isLost = host.cutOffAtMs !== undefined || LOSS_REASONS.test(reason);
      throw new JobError(isLost ? WORKER_LOST : `The runner failed the job: ${causeIn(reason)}`);
    }
    if (ENDS.includes(state)) throw new JobError("The job was cancelled on the runner.");
    if (Date.now() > (host.cutOffAtMs ?? Infinity) + MAX_WORKERLESS_MS) {
      await service.cancel(jobId);
      throw new JobError(WORKER_LOST);
    }
    if (signal?.aborted || host.activity.hasSettled) break;
  }
  const { failure } = host;
  await service.cancel(jobId);
  const deadlineMs = Date.now() + MAX_CANCEL_MS;
  let state: JobState;
  while (!ENDS.includes((state = await service.stateOf(jobId))) && Date.now() < deadlineMs) {
    await sleep(POLL_MS);
  }
  if (state === "DONE") return;
  // Bundles that the cancelling broke do not count.
  throwIfFailed(failure);
  if (signal?.aborted) throw new JobError("The job was cancelled.");
}

function throwIfFailed(failure: Host["failure"]): void {
  if (!failure) return;
  const cause = failure.error;
  throw new JobError(cause instanceof Error ? cause.message : String(cause), { cause });
}

/** A runner's message may run on into a stack trace. Python's has the cause at its end. */
function causeIn(text: string): string {
  const lines = text.trim().split("\n");
  return lines.at(lines[0].startsWith("Traceback") ? -1 : 0)!;
}
