import { randomUUID } from "node:crypto";
import { RunError, UsageError } from "../../core/errors.js";
import { STORE_RESULT } from "../../io/dataflow/results.js";
import { StagedModels } from "../../io/dataflow/staged-models.js";
import { writeObject } from "../../io/gcs/objects.js";
import { DELIVER } from "../../sdk/collect.js";
import { ApiError, type DataflowApi, type DataflowJob } from "../../sdk/dataflow/api.js";
import { stagedGraph } from "../../sdk/dataflow/graph.js";
import { jobBody, type Body } from "../../sdk/dataflow/requests.js";
import { rewriteSteps } from "../../sdk/rewrite.js";
import { pipelineProto, type Build } from "../../sdk/run.js";
import { packageVersion } from "../package.js";
import { StillRunning } from "../runner-choice.js";
import { nameFor, takenText } from "./names.js";
import type { DataflowSettings } from "./settings.js";

/** The label that holds a stream's `layout`. */
export const LAYOUT_LABEL = "millrace-layout";

export interface Upload {
  readonly url: string;
  readonly bytes: Buffer;
}

/** A job that is ready to go, and of which nothing has left this process. */
export interface Submission {
  readonly name: string;
  readonly job: Body;
  readonly uploads: readonly Upload[];
  /** By the id of each `Collector` in the graph: the folder that gets its elements. */
  readonly results: ReadonlyMap<string, string>;
}

export function submissionOf(build: Build, settings: DataflowSettings): Submission {
  const name = settings.jobName ?? nameFor("batch");
  const folder = `${settings.stagingLocation}/${name.slice(0, 63)}.${randomUUID()}`;
  const models = new StagedModels();
  const results = new Map<string, string>();
  const pipeline = pipelineProto(build);
  rewriteSteps(pipeline, ({ urn, config }) => {
    if (urn !== DELIVER) return { urn, config: models.relocate(config) };
    const id = JSON.parse(config) as string;
    results.set(id, `${folder}/results/${id}`);
    return { urn: STORE_RESULT, config: JSON.stringify(results.get(id)) };
  });

  const files = models.copies.map((copy) => ({ ...copy, url: `${folder}/${copy.name}` }));
  const graph = stagedGraph(pipeline, settings.image, files);
  const pipelineUrl = `${folder}/pipeline.pb`;
  const userAgent = { name: "Millrace on Apache Beam's TypeScript SDK", version: packageVersion() };
  const job = jobBody({ ...settings, name, userAgent, pipelineUrl, files }, graph);
  return { name, job, results, uploads: [...files, { url: pipelineUrl, bytes: graph.bytes }] };
}

export async function stage({ uploads }: Submission): Promise<void> {
  for (const { url, bytes } of uploads) await writeObject(url, bytes);
}

/** Finds the job that an update replaces, or that the name is free, if `api` can be asked. */
export async function jobToCreate(
  api: DataflowApi | undefined,
  { name, job }: Submission,
  { update, labels, project, region }: DataflowSettings,
): Promise<Body> {
  const running = await api?.named(name, "ACTIVE");
  const fresh = { ...job, clientRequestId: randomUUID() };
  if (!update) {
    if (running) throw new UsageError(takenText(running));
    return fresh;
  }
  if (!api || !running) {
    throw new UsageError(
      `--update: no job named ${name} is running in ${project}/${region}. ` +
        "Give its --job-name, or leave --update out to start one.",
    );
  }
  if ((await api.get(running.id, "ALL")).labels[LAYOUT_LABEL] !== labels?.[LAYOUT_LABEL]) {
    throw new UsageError(
      `--update: the state of ${name} is for other rules, models, --only, --shards or --archive. ` +
        `Run \`millrace dataflow drain ${name}\`, and then this command without --update. ` +
        "The new job takes up from the archive.",
    );
  }
  return { ...fresh, replaceJobId: running.id };
}

export async function submit(
  api: DataflowApi,
  submission: Submission,
  settings: DataflowSettings,
): Promise<DataflowJob> {
  const { name } = submission;
  const job = await jobToCreate(api, submission, settings);
  await stage(submission);
  let made: DataflowJob;
  try {
    made = await api.create(job);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (!error.wasRefused) {
      const check = `It may have started all the same: see \`millrace dataflow status ${name}\`.`;
      throw new StillRunning(`${error.message} ${check}`);
    }
    // The job that has the name may be ours, from a try whose answer was lost.
    const rival = error.status === 409 ? await api.named(name, "ACTIVE") : undefined;
    if (!rival) throw error;
    made = await api.get(rival.id, "ALL");
    if (made.clientRequestId !== job.clientRequestId) throw new RunError(takenText(made));
  }
  // Dataflow may also answer with the job that took the name meanwhile.
  if ([job.clientRequestId, ""].includes(made.clientRequestId)) return made;
  throw new RunError(takenText(made));
}
