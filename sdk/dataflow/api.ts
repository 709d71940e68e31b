import { setTimeout as sleep } from "node:timers/promises";
import { v1beta3, type protos } from "@google-cloud/dataflow";
import { JobError } from "../job-error.js";
import { endingBody, type Body, type Ending, type Place } from "./requests.js";

type ApiJob = protos.google.dataflow.v1beta3.IJob;
type ClientOptions = NonNullable<ConstructorParameters<typeof v1beta3.JobsV1Beta3Client>[0]>;
type Client = v1beta3.JobsV1Beta3Client;

export interface DataflowJob {
  readonly id: string;
  readonly name: string;
  readonly streaming: boolean;
  /** Such as "running", "done" or "resource cleaning up". */
  readonly state: string;
  /** A summary need not hold these two. */
  readonly labels: Readonly<Record<string, string>>;
  readonly clientRequestId: string;
}

export const ENDED = ["done", "failed", "cancelled", "drained", "updated"];

/** HOST:PORT of a stand-in, which gets plain HTTP and no credentials. */
const STAND_IN_VARIABLE = "DATAFLOW_EMULATOR_HOST";

/** By the number of a gRPC code. Some versions of the client give that, and some HTTP's own. */
const HTTP_STATUSES = [
  200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401,
];
const TRIES = 7;
const FIRST_PAUSE_MS = 250;
const TIMEOUT_MS = 60_000;
const ONE_TRY = { retry: { retryCodes: [] }, autoPaginate: false };

/** What Dataflow refused, or did not answer. */
export class ApiError extends JobError {
  constructor(
    message: string,
    /** HTTP's. It is 503 if there was no answer. */
    readonly status: number,
  ) {
    super(message);
  }

  /** If not, the call may have had its effect all the same. */
  get wasRefused(): boolean {
    return this.status < 500 && ![408, 429, 499].includes(this.status);
  }
}

/** Dataflow's API for one region, through Google's client. */
export class DataflowApi {
  private readonly where: { projectId: string; location: string };
  private readonly clients = new Map<unknown, Promise<Pick<Client, "close">>>();

  constructor(
    readonly place: Place,
    private readonly timeoutMs = TIMEOUT_MS,
  ) {
    this.where = { projectId: place.project, location: place.region };
  }

  hasCredentials(): Promise<boolean> {
    return this.client(v1beta3.JobsV1Beta3Client).then(
      () => true,
      () => false,
    );
  }

  /** The job must have a `clientRequestId`: with it, a try that is repeated makes no second job. */
  async create(job: Body): Promise<DataflowJob> {
    const jobs = await this.client(v1beta3.JobsV1Beta3Client);
    const request = { ...this.where, job: withStructs(job) };
    const [made] = await this.call("create the job", () => jobs.createJob(request, ONE_TRY));
    return jobOf(made);
  }

  /** It has no request id, so it is tried once. */
  async launch(body: Body): Promise<DataflowJob> {
    const templates = await this.client(v1beta3.FlexTemplatesServiceClient);
    const request = { ...this.where, ...body };
    const [{ job }] = await this.call(
      "launch the template",
      () => templates.launchFlexTemplate(request, ONE_TRY),
      1,
    );
    return jobOf(job ?? {});
  }

  async get(jobId: string, view: "SUMMARY" | "ALL" = "SUMMARY"): Promise<DataflowJob> {
    const jobs = await this.client(v1beta3.JobsV1Beta3Client);
    const request = { ...this.where, jobId, view: `JOB_VIEW_${view}` as const };
    const [job] = await this.call(`find the job ${jobId}`, () => jobs.getJob(request, ONE_TRY));
    return jobOf(job);
  }

  async end(jobId: string, ending: Ending): Promise<void> {
    const jobs = await this.client(v1beta3.JobsV1Beta3Client);
    const request = { ...this.where, jobId, job: endingBody(ending) };
    await this.call(`${ending} the job ${jobId}`, () => jobs.updateJob(request, ONE_TRY));
  }

  /** The newest job of that name, among those that have not ended or among all. */
  async named(name: string, filter: "ACTIVE" | "ALL"): Promise<DataflowJob | undefined> {
    const jobs = await this.client(v1beta3.JobsV1Beta3Client);
    const found: ApiJob[] = [];
    let pageToken: string | null | undefined;
    do {
      const request = { ...this.where, filter, name, pageToken };
      const answer = await this.call("list jobs", async () => {
        const [, , page] = await jobs.listJobs(request, ONE_TRY);
        if (page.failedLocation?.length) throw new Error("the region did not respond");
        return page;
      });
      found.push(...(answer.jobs ?? []).filter((job) => job.name === name));
      pageToken = answer.nextPageToken;
    } while (pageToken);
    // The order of a list is subject to change.
    const secondsOf = ({ createTime }: ApiJob): number => Number(createTime?.seconds ?? 0);
    const newest = found.sort((a, b) => secondsOf(b) - secondsOf(a)).at(0);
    return newest && jobOf(newest);
  }

  /** The first errors that the job has logged, oldest first. A page may be empty and not the last. */
  async errorsOf(jobId: string): Promise<string[]> {
    const messages = await this.client(v1beta3.MessagesV1Beta3Client);
    const request = { ...this.where, jobId, minimumImportance: "JOB_MESSAGE_ERROR" as const };
    for (let pageToken: string | null | undefined; ;) {
      const [page, , answer] = await this.call("read the job's messages", () =>
        messages.listJobMessages({ ...request, pageToken }, ONE_TRY),
      );
      const texts = page.flatMap(({ messageText }) => messageText || []);
      pageToken = answer.nextPageToken;
      if (texts.length > 0 || !pageToken) return texts;
    }
  }

  /** The committed totals of the workers' own counters. */
  async countersOf(jobId: string, namespace: string): Promise<Map<string, number>> {
    const metrics = await this.client(v1beta3.MetricsV1Beta3Client);
    const [answer] = await this.call("read the job's counters", () =>
      metrics.getJobMetrics({ ...this.where, jobId }, ONE_TRY),
    );
    const totals = new Map<string, number>();
    for (const { name, scalar } of answer.metrics ?? []) {
      const value = scalar?.numberValue;
      if (name?.context?.namespace !== namespace || name.context.tentative) continue;
      if (typeof value === "number") totals.set(name.name!, (totals.get(name.name!) ?? 0) + value);
    }
    return totals;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.clients.values()].map(async (one) => (await one).close()));
  }

  private client<C extends Pick<Client, "close" | "auth">>(
    Kind: new (options: ClientOptions) => C,
  ): Promise<C> {
    if (!this.clients.has(Kind)) this.clients.set(Kind, signedIn(new Kind(this.clientOptions())));
    return this.clients.get(Kind) as Promise<C>;
  }

  private clientOptions(): ClientOptions {
    // Over HTTP the client ignores a call's own timeout, so its transport gets one.
    const clientOptions = { transporterOptions: { timeout: this.timeoutMs } };
    const options = { fallback: true, projectId: this.place.project, clientOptions };
    const standIn = process.env[STAND_IN_VARIABLE];
    if (!standIn) return options;
    const { hostname, port } = new URL(`http://${standIn}`);
    // The key stops the search for credentials.
    return { ...options, apiEndpoint: hostname, port: +port, protocol: "http", apiKey: "unused" };
  }

  private async call<T>(purpose: string, attempt: () => Promise<T>, tries = TRIES): Promise<T> {
    for (let tried = 1; ; tried++) {
      try {
        return await attempt();
      } catch (thrown) {
        const error = explained(thrown, purpose, this.place);
        if (error.wasRefused || tried >= tries) throw error;
        await sleep(FIRST_PAUSE_MS * 2 ** (tried - 1));
      }
    }
  }
}

async function signedIn<C extends Pick<Client, "auth">>(client: C): Promise<C> {
  await client.auth.getClient().catch(() => {
    throw new ApiError(
      "No Google credentials were found. Run `gcloud auth application-default login`, or set " +
        "GOOGLE_APPLICATION_CREDENTIALS to a key file.",
      401,
    );
  });
  return client;
}

const FIXES: Partial<Record<number, string>> = {
  403:
    " Enable the Dataflow API, and give this account roles/dataflow.developer, and " +
    "roles/iam.serviceAccountUser on the workers' account.",
  404: " Check --project and --region.",
};

function explained(thrown: unknown, purpose: string, { project, region }: Place): ApiError {
  const { code, message } = thrown as { code?: unknown; message: string };
  const status = typeof code === "number" ? (HTTP_STATUSES.at(code) ?? code) : 503;
  // The client may give the whole body of the answer.
  const reason = (/"message":\s*"((?:[^"\\]|\\.)*)"/.exec(message)?.[1] ?? message)
    .replace(/\s+/g, " ")
    .replace(/[ .]+$/, "");
  const text = `Dataflow did not ${purpose} in ${project}/${region}: ${reason}.`;
  return new ApiError(text + (FIXES[status] ?? ""), status);
}

function jobOf({ id, name, type, currentState, labels, clientRequestId }: ApiJob): DataflowJob {
  return {
    id: id ?? "",
    name: name ?? "",
    streaming: type === "JOB_TYPE_STREAMING",
    state: String(currentState).replace("JOB_STATE_", "").replaceAll("_", " ").toLowerCase(),
    labels: labels ?? {},
    clientRequestId: clientRequestId ?? "",
  };
}

/** The client takes a `Struct` in its spelled-out form alone, and would send plain JSON as empty. */
function withStructs(job: Body): ApiJob {
  const environment = { ...(job.environment as Body) };
  for (const field of ["userAgent", "version", "sdkPipelineOptions"]) {
    environment[field] = valueOf(environment[field]).structValue;
  }
  return { ...job, environment };
}

function valueOf(json: unknown): protos.google.protobuf.IValue {
  if (typeof json === "string") return { stringValue: json };
  if (typeof json === "number") return { numberValue: json };
  if (typeof json === "boolean") return { boolValue: json };
  if (Array.isArray(json)) return { listValue: { values: json.map(valueOf) } };
  const fields = Object.entries(json as Body).map(([key, one]) => [key, valueOf(one)] as const);
  return { structValue: { fields: Object.fromEntries(fields) } };
}
