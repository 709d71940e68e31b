import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { SECOND_MS } from "../../core/time.js";
import { pause } from "../../io/outage.js";
import { DataflowApi, ENDED, type DataflowJob } from "../../sdk/dataflow/api.js";
import type { Place } from "../../sdk/dataflow/requests.js";
import { JobError } from "../../sdk/job-error.js";
import { StillRunning } from "../runner-choice.js";

const FIRST_POLL_MS = 100;
const MAX_POLL_MS = 15 * SECOND_MS;
const JOB_ID = /^\d{4}-\d\d-\d\d_[\d_]+-\d+$/;

export async function withApi<T>(place: Place, work: (api: DataflowApi) => Promise<T>): Promise<T> {
  const api = new DataflowApi(place);
  try {
    return await work(api);
  } catch (error) {
    throw error instanceof JobError ? new RunError(error.message) : error;
  } finally {
    await api.close();
  }
}

export function consoleUrl({ project, region }: Place, { id }: DataflowJob): string {
  return `https://console.cloud.google.com/dataflow/jobs/${region}/${id}?project=${project}`;
}

/** By its id, or by its name: the job that has it now, or else the last that had it. */
export async function findJob(api: DataflowApi, idOrName: string): Promise<DataflowJob> {
  if (JOB_ID.test(idOrName)) return api.get(idOrName);
  const job = (await api.named(idOrName, "ACTIVE")) ?? (await api.named(idOrName, "ALL"));
  if (job) return job;
  const { project, region } = api.place;
  throw new UsageError(
    `No job in ${project}/${region} is named ${JSON.stringify(idOrName)}. Check the name, ` +
      "--project and --region.",
  );
}

export interface Following {
  readonly onProgress?: (line: string) => void;
  /** Cancels the job. The wait goes on until Dataflow has ended it. */
  readonly cancel?: AbortSignal;
}

/** Waits for a job to end, in whatever way. */
export async function endOf(
  api: DataflowApi,
  started: DataflowJob,
  { onProgress, cancel }: Following,
): Promise<DataflowJob> {
  let [job, told, signal] = [started, "", cancel];
  try {
    for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(MAX_POLL_MS, 1.3 * pauseMs)) {
      job = await api.get(job.id);
      if (ENDED.includes(job.state)) return job;
      if (job.state !== told) onProgress?.(`${job.name} is ${(told = job.state)}.`);
      await pause(pauseMs, signal);
      if (!signal?.aborted) continue;
      [signal, pauseMs] = [undefined, FIRST_POLL_MS];
      // A job that has just ended refuses.
      await api.end(job.id, "cancel").catch(async (error: unknown) => {
        if (!ENDED.includes((await api.get(job.id)).state)) throw error;
      });
    }
  } catch (error) {
    throw new StillRunning(
      `${messageOf(error)} The job may still be running: see \`millrace dataflow status ${job.id}\`.`,
    );
  }
}

/** Throws a `RunError`, with the job's first error if it has one, unless it ended as `expected`. */
export async function requireEnd(
  api: DataflowApi,
  job: DataflowJob,
  expected: string,
): Promise<void> {
  if (job.state === expected) return;
  const errors = job.state === "failed" ? await api.errorsOf(job.id).catch(() => []) : [];
  const verb = job.state === "failed" ? "failed" : `is ${job.state}`;
  const cause = errors.length > 0 ? `: ${errors[0].trim().split("\n")[0]}` : ".";
  throw new RunError(`The job ${job.name} ${verb}${cause}\nSee ${consoleUrl(api.place, job)}`);
}
