import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { BigQuery } from "@google-cloud/bigquery";
import { messageOf } from "../../core/errors.js";
import { MINUTE_MS, SECOND_MS } from "../../core/time.js";
import { signInOptions } from "../google-sign-in.js";
import { GoogleError, googleError, hasStatus } from "../table/google-error.js";
import { Sql, type Dialect, type Expression, type Parameter } from "../table/sql.js";
import type { Address } from "./address.js";

export const ROLES = "roles/bigquery.user, and dataViewer to read or dataEditor to write";

export const DIALECT: Dialect = {
  name: (name) => `\`${name.replace(/[\\`]/g, "\\$&")}\``,
  placeholder: (name) => `@${name}`,
  timeOf: (ms) => `TIMESTAMP_MILLIS(${ms})`,
  msOf: (time) => `UNIX_MILLIS(${time})`,
  remainder: (dividend, divisor) => `MOD(${dividend}, ${divisor})`,
  isAmong: (text, list) => `(${text} IN UNNEST(${list}))`,
};

export interface Field {
  readonly name: string;
  readonly type: string;
  readonly mode?: string;
  readonly defaultValueExpression?: string;
}

export interface TableMetadata {
  readonly type?: string;
  readonly description?: string;
  readonly requirePartitionFilter?: boolean;
  readonly schema?: { readonly fields?: readonly Field[] };
}

export interface TableReference {
  readonly projectId: string;
  readonly datasetId: string;
  readonly tableId: string;
}

export interface JobReference {
  readonly jobId: string;
  readonly location?: string;
}

export interface Results {
  readonly jobReference: JobReference;
  readonly jobComplete?: boolean;
  readonly schema?: TableMetadata["schema"];
  readonly totalRows?: string;
  readonly pageToken?: string;
  readonly rows?: readonly { readonly f: readonly { readonly v: unknown }[] }[];
}

const REQUEST_TIMEOUT_MS = 2 * MINUTE_MS;
/** How long the server holds a request while its job runs. */
const POLL_MS = 20 * SECOND_MS;

interface RunOptions {
  readonly dryRun?: boolean;
  readonly maxResults?: number;
}

/** A statement that has been sent. */
interface Sending {
  readonly request: RunOptions;
  readonly requestId: string;
  job?: JobReference;
  /** Whether an earlier request may have begun a job that is not known. */
  isInDoubt?: boolean;
}

interface Job {
  readonly configuration?: { readonly query?: { readonly destinationTable?: TableReference } };
  readonly status?: { readonly errorResult?: object };
}

interface Call {
  readonly method?: "POST" | "DELETE";
  readonly params?: object;
  readonly data?: object;
}

function connect(projectId: string): { auth: BigQuery["authClient"]; origin: string } {
  const emulator = process.env.BIGQUERY_EMULATOR_HOST;
  const { authClient: auth } = new BigQuery({ projectId, ...signInOptions() });
  if (!emulator) return { auth, origin: "https://bigquery.googleapis.com" };
  // The key stops the search for credentials, which an emulator must not get.
  auth.apiKey = "unused";
  return {
    auth,
    origin: new URL(emulator.includes("://") ? emulator : `http://${emulator}`).origin,
  };
}

function parameterOf([name, value]: [string, Parameter]): object {
  if (typeof value === "number") {
    return { name, parameterType: { type: "INT64" }, parameterValue: { value: String(value) } };
  }
  return {
    name,
    parameterType: { type: "ARRAY", arrayType: { type: "STRING" } },
    parameterValue: { arrayValues: value.map((text) => ({ value: text })) },
  };
}

/**
 * BigQuery's REST API, with the client's credentials. The client's own requests ignore their
 * timeout, turn cells into objects, and hide outages. Each call is one attempt.
 */
export class Rest {
  private readonly server: ReturnType<typeof connect>;
  /** What `runAlone` has lost sight of. It may still be running. */
  private unsettled?: Sending;

  constructor(
    private readonly address: Address,
    private readonly timeoutMs = REQUEST_TIMEOUT_MS,
  ) {
    this.server = connect(address.project);
  }

  async tableNames(): Promise<string[]> {
    const names: string[] = [];
    let pageToken: string | undefined;
    do {
      type Page = { tables?: { tableReference: TableReference }[]; nextPageToken?: string };
      const params = { maxResults: 1000, pageToken };
      const page = await this.call<Page>(this.tablePath(), { params });
      names.push(...(page.tables ?? []).map(({ tableReference }) => tableReference.tableId));
      pageToken = page.nextPageToken;
    } while (pageToken);
    // An emulator lists no tables, and no error, for a dataset that does not exist.
    if (names.length === 0) await this.call(this.datasetPath());
    return names;
  }

  table(name: string): Promise<TableMetadata> {
    return this.call(this.tablePath(name));
  }

  createTable(tableId: string, metadata: object): Promise<unknown> {
    const { project: projectId, dataset: datasetId } = this.address;
    const data = { ...metadata, tableReference: { projectId, datasetId, tableId } };
    return this.call(this.tablePath(), { method: "POST", data });
  }

  deleteTable(name: string): Promise<unknown> {
    return this.call(this.tablePath(name), { method: "DELETE" });
  }

  /** Waits for the end of a statement that only reads, and gives its first page. */
  run(statement: Expression, options: RunOptions = {}): Promise<Results> {
    return this.follow({ request: this.requestOf(statement, options), requestId: randomUUID() });
  }

  /**
   * The same for a statement that writes, or costs much; one at a time. A job outlives a failed
   * call, so the same statement then takes that job up again, and any other waits for its end.
   */
  async runAlone(statement: Expression, options: RunOptions = {}): Promise<Results> {
    const request = this.requestOf(statement, options);
    if (this.unsettled && !isDeepStrictEqual(this.unsettled.request, request)) {
      await this.settle(this.unsettled).catch((error: unknown) => {
        if (this.unsettled) throw error;
      });
    }
    return this.settle((this.unsettled ??= { request, requestId: randomUUID() }));
  }

  results(
    { jobId, location }: JobReference,
    range: { pageToken?: string; startIndex?: number; maxResults?: number },
  ): Promise<Results> {
    const params = {
      ...range,
      location,
      timeoutMs: POLL_MS,
      "formatOptions.useInt64Timestamp": true,
    };
    return this.call(`${this.address.billingProject}/queries/${jobId}`, { params });
  }

  /** The table that holds a query's results for a day. */
  async destinationOf(job: JobReference): Promise<TableReference | undefined> {
    return (await this.job(job)).configuration?.query?.destinationTable;
  }

  private job({ jobId, location }: JobReference): Promise<Job> {
    return this.call(`${this.address.billingProject}/jobs/${jobId}`, { params: { location } });
  }

  private requestOf(statement: Expression, options: RunOptions): RunOptions {
    const { project: projectId, dataset: datasetId } = this.address;
    const sql = new Sql(DIALECT);
    const query = statement(sql);
    const queryParameters = [...sql.parameters].map(parameterOf);
    const fields = {
      query,
      useLegacySql: false,
      ...(queryParameters.length > 0 && { parameterMode: "NAMED", queryParameters }),
      ...(datasetId && { defaultDataset: { projectId, datasetId } }),
      timeoutMs: POLL_MS,
    };
    return { ...options, ...fields };
  }

  private async follow(sending: Sending): Promise<Results> {
    const { request, requestId } = sending;
    const post = { method: "POST", data: { ...request, requestId } } as const;
    for (;;) {
      const results = await (sending.job
        ? this.results(sending.job, { maxResults: request.maxResults })
        : this.call<Results>(`${this.address.billingProject}/queries`, post));
      if (results.jobComplete || request.dryRun) return results;
      sending.job ??= results.jobReference;
    }
  }

  private async settle(sending: Sending): Promise<Results> {
    try {
      const results = await this.follow(sending);
      this.unsettled = undefined;
      return results;
    } catch (error) {
      // A poll fails in the same way whether the job did or only the poll.
      const isOver = sending.job
        ? await this.job(sending.job).then(
            ({ status }) => status?.errorResult,
            () => undefined,
          )
        : isVerdict(error, sending);
      if (isOver) this.unsettled = undefined;
      else sending.isInDoubt = true;
      throw error;
    }
  }

  private datasetPath(): string {
    return `${this.address.project}/datasets/${this.address.dataset}`;
  }

  private tablePath(name?: string): string {
    const table = name === undefined ? "" : `/${encodeURIComponent(name)}`;
    return `${this.datasetPath()}/tables${table}`;
  }

  /** `path` begins with the project. */
  private async call<Answer>(
    path: string,
    { method, params = {}, data }: Call = {},
  ): Promise<Answer> {
    const { auth, origin } = this.server;
    const given = Object.entries(params).filter(([, value]) => value !== undefined);
    try {
      const answer = await auth.request<unknown>({
        url: `${origin}/bigquery/v2/projects/${path}`,
        method,
        params: Object.fromEntries(given),
        data,
        timeout: this.timeoutMs,
      });
      if (method === "DELETE" || typeof answer.data === "object") return answer.data as Answer;
      throw new Error("its answer is not JSON");
    } catch (error) {
      throw googleError(causeIn(error), ROLES);
    }
  }
}

/** A job's own failure has the status 400. Another refusal says nothing of an earlier request. */
function isVerdict(error: unknown, { isInDoubt }: Sending): boolean {
  return isInDoubt ? hasStatus(error, 400) : error instanceof GoogleError && error.wasRefused;
}

/** The service's own words and reasons are in the body of its answer. */
function causeIn(error: unknown): unknown {
  type Body = { error?: { message?: string; errors?: unknown } };
  const { response } = error as { response?: { status: number; data?: Body } };
  if (!response) return error;
  const { message = messageOf(error), errors } = response.data?.error ?? {};
  return Object.assign(new Error(message), { code: response.status, errors });
}
