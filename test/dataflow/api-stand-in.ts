import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { messageOf } from "../../core/errors.js";
import { asMessage } from "./definitions.js";

export interface ApiJob {
  id: string;
  name: string;
  type?: string;
  currentState: string;
  createTime?: string;
  clientRequestId?: string;
  replaceJobId?: string;
  labels?: Record<string, string>;
  environment?: {
    experiments: string[];
    sdkPipelineOptions: { options: { pipelineUrl: string; pipelineProtoHash: string } };
    workerPools: Record<string, unknown>[];
  };
}

type Answer = [status: number, body: object];

/** "lose" carries the request out, and answers 503. A number refuses it with that status. */
export type Fault = "lose" | 403 | 409 | 503;

const STATUSES = {
  400: "INVALID_ARGUMENT",
  403: "PERMISSION_DENIED",
  404: "NOT_FOUND",
  409: "ALREADY_EXISTS",
  503: "UNAVAILABLE",
};
const ENDED = /DONE|FAILED|CANCELLED|DRAINED|UPDATED/;
const BASE = /^\/v1b3\/projects\/acme\/locations\/us-central1\/(.*)$/;

function refusal(code: keyof typeof STATUSES, message: string): Answer {
  return [code, { error: { code, message, status: STATUSES[code] } }];
}

function summaryOf({ id, name, type, currentState, createTime }: ApiJob): ApiJob {
  return { id, name, type, currentState, createTime };
}

/**
 * Stands in for Dataflow's API, which has no emulator. It holds each request to Google's definitions,
 * records it, and keeps a list of jobs. It runs nothing, unless a test's `onCreate` does.
 */
export class ApiStandIn {
  /** Those that change something. */
  readonly requests: { method: string; url: string; body: Record<string, unknown> }[] = [];
  readonly jobs: ApiJob[] = [];
  readonly errors: string[] = [];
  /** For the next requests that change something. */
  readonly faults: Fault[] = [];
  metrics: object[] = [];
  /** How many of the next requests get no answer. */
  silences = 0;
  /** How many of the next lists are empty, because the region did not respond. */
  partialLists = 0;
  beforeChange: () => unknown = () => undefined;
  onCreate: (job: ApiJob) => unknown = () => undefined;

  private readonly server = createServer((request, response) => {
    void text(request).then((body) => {
      if (this.silences > 0) return void this.silences--;
      const url = new URL(request.url!, "https://dataflow.googleapis.com");
      const [status, answer] = this.answer(request.method!, url, body);
      response.writeHead(status, { "content-type": "application/json" });
      response.end(JSON.stringify(answer));
    });
  });

  async start(): Promise<Record<string, string>> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    const { port } = this.server.address() as AddressInfo;
    return { DATAFLOW_EMULATOR_HOST: `127.0.0.1:${port}`, METADATA_SERVER_DETECTION: "none" };
  }

  stop(): void {
    this.server.close().closeAllConnections();
  }

  add(job: Partial<ApiJob> & { name: string }): ApiJob {
    const id = `2024-05-06_05_00_00-${this.jobs.length + 1}`;
    const createTime = new Date(Date.UTC(2024, 4, 6, 12, this.jobs.length)).toISOString();
    this.jobs.unshift({ currentState: "JOB_STATE_RUNNING", createTime, ...job, id });
    return this.jobs[0];
  }

  private answer(method: string, url: URL, json: string): Answer {
    const path = BASE.exec(url.pathname)?.[1];
    if (path === undefined) return refusal(404, "No such project");
    if (method === "GET") return this.look(path, url.searchParams);
    let body: Record<string, unknown>;
    try {
      const type = path === "flexTemplates:launch" ? "LaunchFlexTemplateRequest" : "Job";
      body = asMessage(type, JSON.parse(json));
    } catch (error) {
      return refusal(400, messageOf(error));
    }
    this.requests.push({ method, url: url.origin + url.pathname, body });
    this.beforeChange();
    const fault = this.faults.shift();
    if (typeof fault === "number") return refusal(fault, "The stand-in refuses");
    const answer = this.change(path, body);
    return fault === "lose" ? refusal(503, "The answer was lost") : answer;
  }

  private change(path: string, body: Record<string, unknown>): Answer {
    if (path === "flexTemplates:launch") {
      const job = this.add({ name: (body.launchParameter as { jobName: string }).jobName });
      this.onCreate(job);
      return [200, { job }];
    }
    if (path !== "jobs") {
      const job = this.jobs.find(({ id }) => path === `jobs/${id}`)!;
      job.currentState = String(body.requestedState).replace("DRAINING", "DRAINED");
      return [200, job];
    }
    const given = body as unknown as ApiJob;
    const rival = this.jobs.find((job) => job.name === given.name && !ENDED.test(job.currentState));
    if (rival && rival.id !== given.replaceJobId) return [200, rival];
    if (rival) rival.currentState = "JOB_STATE_UPDATED";
    const job = this.add(given);
    this.onCreate(job);
    return [200, job];
  }

  /** It gives the least that the definitions promise: short and empty pages, and summaries. */
  private look(path: string, query: URLSearchParams): Answer {
    if (path === "jobs") {
      if (this.partialLists-- > 0) return [200, { failedLocation: [{ name: "us-central1" }] }];
      const onlyActive = ["3", "ACTIVE"].includes(query.get("filter")!);
      const all = this.jobs.filter((job) => !onlyActive || !ENDED.test(job.currentState));
      const at = Number(query.get("pageToken") ?? 0);
      const jobs = all.slice(at, at + 1).map(summaryOf);
      return [200, { jobs, nextPageToken: at + 1 < all.length ? String(at + 1) : undefined }];
    }
    const [, id, part] = path.split("/");
    const job = this.jobs.find((one) => one.id === id);
    if (!job) return refusal(404, "No such job");
    if (part === "metrics") return [200, { metrics: this.metrics }];
    if (part === "messages") {
      const jobMessages = this.errors.map((messageText) => ({ messageText }));
      return [200, query.has("pageToken") ? { jobMessages } : { nextPageToken: "1" }];
    }
    return [200, ["2", "JOB_VIEW_ALL"].includes(query.get("view")!) ? job : summaryOf(job)];
  }
}

/** Call it in a `describe`. Each test then has a new stand-in, which this process's clients use. */
export function apiStandIn(): () => ApiStandIn {
  let api: ApiStandIn;
  let before: NodeJS.ProcessEnv;
  beforeEach(async () => {
    api = new ApiStandIn();
    const variables = await api.start();
    before = Object.fromEntries(Object.keys(variables).map((name) => [name, process.env[name]]));
    Object.assign(process.env, variables);
  });
  afterEach(() => {
    api.stop();
    for (const [name, value] of Object.entries(before)) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  });
  return () => api;
}
