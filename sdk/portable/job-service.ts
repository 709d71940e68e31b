import "../beam.js";
import {
  ArtifactRequestWrapper,
  ArtifactResponseWrapper,
} from "apache-beam/proto/beam_artifact_api";
import * as api from "apache-beam/proto/beam_job_api";
import type { ArtifactInformation, Pipeline } from "apache-beam/proto/beam_runner_api";
import { Struct } from "apache-beam/proto/google/protobuf/struct";
import { countersOf } from "./metrics.js";
import { Connection, method } from "./rpc.js";

const JOBS = "job_management.v1.JobService";
const PREPARE = method(`${JOBS}/Prepare`, api.PrepareJobRequest, api.PrepareJobResponse);
const RUN = method(`${JOBS}/Run`, api.RunJobRequest, api.RunJobResponse);
const STATE = method(`${JOBS}/GetState`, api.GetJobStateRequest, api.JobStateEvent);
const CANCEL = method(`${JOBS}/Cancel`, api.CancelJobRequest, api.CancelJobResponse);
const METRICS = method(
  `${JOBS}/GetJobMetrics`,
  api.GetJobMetricsRequest,
  api.GetJobMetricsResponse,
);
const MESSAGES = method(
  `${JOBS}/GetMessageStream`,
  api.JobMessagesRequest,
  api.JobMessagesResponse,
);
const STAGE = method(
  "job_management.v1.ArtifactStagingService/ReverseArtifactRetrievalService",
  ArtifactResponseWrapper,
  ArtifactRequestWrapper,
);

const CONNECT_MS = 5_000;
const ANSWER_MS = 120_000;

export type JobState = keyof typeof api.JobState_Enum;

/** Beam's pipeline options, by their snake_case names. */
export type PipelineOptions = Readonly<Record<string, string | boolean | string[]>>;

export type ReadArtifact = (artifact: ArtifactInformation) => Promise<Uint8Array>;

/** A client of Beam's Job API. */
export class JobService {
  private readonly connection: Connection;

  constructor(
    endpoint: string,
    private readonly answerMs = ANSWER_MS,
  ) {
    this.connection = new Connection(endpoint);
  }

  isReachable(): Promise<boolean> {
    return this.connection.isReachable(CONNECT_MS);
  }

  /** Returns the job's id. */
  async submit(
    jobName: string,
    pipeline: Pipeline,
    options: PipelineOptions,
    read?: ReadArtifact,
  ): Promise<string> {
    const named = Object.entries({ ...options, job_name: jobName }).map(
      ([name, value]) => [`beam:option:${name}:v1`, value] as const,
    );
    const pipelineOptions = Struct.fromJson(Object.fromEntries(named));
    const { preparationId, artifactStagingEndpoint, stagingSessionToken } =
      await this.connection.ask(PREPARE, { jobName, pipeline, pipelineOptions }, this.answerMs);
    if (artifactStagingEndpoint?.url) {
      await stageFiles(artifactStagingEndpoint.url, stagingSessionToken, this.answerMs, read);
    }
    return (await this.connection.ask(RUN, { preparationId, retrievalToken: "" }, this.answerMs))
      .jobId;
  }

  async stateOf(jobId: string): Promise<JobState> {
    if (!(await this.isReachable())) throw new Error("it no longer answers");
    const { state } = await this.connection.ask(STATE, { jobId }, this.answerMs);
    return api.JobState_Enum[state] as JobState;
  }

  async cancel(jobId: string): Promise<void> {
    await this.connection.ask(CANCEL, { jobId }, this.answerMs);
  }

  /** Empty if the runner reports none. */
  async countersOf(jobId: string): Promise<Record<string, number>> {
    const answer = await this.connection
      .ask(METRICS, { jobId }, this.answerMs)
      .catch(() => undefined);
    const { committed = [], attempted = [] } = answer?.metrics ?? {};
    return countersOf(committed.length > 0 ? committed : attempted);
  }

  /** The first error that the runner reported for a job that has ended. */
  firstErrorOf(jobId: string): Promise<string | undefined> {
    let text: string | undefined;
    return new Promise((resolve) => {
      const messages = this.connection.listen(MESSAGES, { jobId }, CONNECT_MS);
      messages.on("data", ({ response }: api.JobMessagesResponse) => {
        if (response.oneofKind !== "messageResponse") return;
        const { importance, messageText } = response.messageResponse;
        if (importance === api.JobMessage_MessageImportance.JOB_MESSAGE_ERROR) text ??= messageText;
      });
      for (const event of ["end", "error"]) messages.on(event, () => resolve(text));
    });
  }

  close(): void {
    this.connection.close();
  }
}

/** A job service waits to be told of the environments' files, even if there are none. */
async function stageFiles(
  url: string,
  stagingToken: string,
  withinMs: number,
  read?: ReadArtifact,
): Promise<void> {
  const connection = new Connection(url);
  try {
    if (!(await connection.isReachable(CONNECT_MS))) {
      throw new Error(`its artifact service at ${url} does not answer`);
    }
    const stream = connection.converse(STAGE, withinMs);
    stream.write(ArtifactResponseWrapper.create({ stagingToken }));
    for await (const { request } of stream as AsyncIterable<ArtifactRequestWrapper>) {
      if (request.oneofKind === "getArtifact" && read) {
        const answer = (data: Uint8Array, isLast: boolean): void => {
          const response = {
            oneofKind: "getArtifactResponse",
            getArtifactResponse: { data },
          } as const;
          stream.write({ stagingToken, isLast, response });
        };
        // Prism ignores the data of the last message.
        answer(await read(request.getArtifact.artifact!), false);
        answer(new Uint8Array(), true);
        continue;
      }
      if (request.oneofKind !== "resolveArtifact") throw new Error("it asks for a file");
      const resolveArtifactResponse = { replacements: request.resolveArtifact.artifacts };
      const response = { oneofKind: "resolveArtifactResponse", resolveArtifactResponse } as const;
      stream.write({ stagingToken, isLast: false, response });
    }
  } finally {
    connection.close();
  }
}
