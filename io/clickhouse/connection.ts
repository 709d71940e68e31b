import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { ClickHouseError, ClickHouseLogLevel, createClient } from "@clickhouse/client";
import type { ClickHouseClient, ClickHouseSettings } from "@clickhouse/client";
import { UsageError, messageOf } from "../../core/errors.js";
import { cut } from "../../core/fault.js";
import { HOUR_MS, MINUTE_MS } from "../../core/time.js";
import { ServiceError, type Prospect } from "../table/persistence.js";
import { Sql, type Dialect, type Expression } from "../table/sql.js";
import type { Address } from "./address.js";

export const DIALECT: Dialect = {
  name: (name) => `\`${name.replace(/[\\`]/g, "\\$&")}\``,
  placeholder: (name, value) =>
    `{${name}:${typeof value === "number" ? "Int64" : "Array(String)"}}`,
  timeOf: (ms) => `fromUnixTimestamp64Milli(${ms}, 'UTC')`,
  msOf: (time) => `toUnixTimestamp64Milli(${time})`,
  remainder: (dividend, divisor) => `modulo(${dividend}, ${divisor})`,
  isAmong: (text, list) => `(${text} IN ${list})`,
};

/** A replica must not answer from before the rows that were just written to another. */
export const CONSISTENT = { select_sequential_consistency: "1" };

export function quoted(name: string): string {
  return DIALECT.name(name);
}

export function listOf(names: readonly string[]): string {
  return names.map(quoted).join(", ");
}

/** How long the server may be silent. A commit's statements copy a whole run. */
const SILENCE_MS = { brief: MINUTE_MS, long: HOUR_MS };
const MAX_MESSAGE_CHARS = 500;

/** The server's names for errors, by what they bode. Any other is final. */
const PROSPECTS: readonly (readonly [RegExp, Prospect, string])[] = [
  [
    /^(AUTHENTICATION_FAILED|REQUIRED_PASSWORD|WRONG_PASSWORD|UNKNOWN_USER)$/,
    "setup",
    "Check CLICKHOUSE_USER and CLICKHOUSE_PASSWORD.",
  ],
  [/^UNKNOWN_(DATABASE|TABLE)$/, "setup", "Create it, or correct the name."],
  [/^(ACCESS_DENIED|READONLY)$/, "setup", "Grant the user that right."],
  [
    /TOO_MANY_(PARTS|SIMULT)|MEMORY_LIMIT|TIMEOUT|NETWORK|KEEPER|_READ_ONLY|NOT_ENOUGH_SPACE|UNKNOWN_STATUS|REPLICA|QUOTA|ABORTED|CANCELLED|OVERLOADED|S3_ERROR|ALREADY_RUNNING/,
    "passing",
    "",
  ],
];

/** Tells by the server's own name for it what went wrong. */
export class ServerError extends ServiceError {
  constructor(
    message: string,
    prospect: Prospect,
    readonly type?: string,
  ) {
    super(message, prospect);
  }
}

function serverError(error: unknown): ServerError {
  if (error instanceof ServerError) return error;
  const { code = "" } = error as { code?: string };
  const message = cut(messageOf(error).trim() || code, MAX_MESSAGE_CHARS).replace(/[\s.?]+$/, "");
  if (error instanceof ClickHouseError) {
    const known = PROSPECTS.find(([pattern]) => pattern.test(error.type ?? ""));
    return new ServerError(`${message}. ${known?.[2] ?? ""}`, known?.[1] ?? "final", error.type);
  }
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    const fix = "Set CLICKHOUSE_CA_FILE to the certificate of its authority.";
    return new ServerError(`The server's certificate is not trusted (${message}). ${fix}`, "setup");
  }
  if (code === "EPROTO" || message.includes("is for clickhouse-client")) {
    const fix = "Give the HTTP port (8123), or the HTTPS port (8443) with secure=true.";
    return new ServerError(`The port speaks another protocol. ${fix}`, "setup");
  }
  return new ServerError(`The server does not answer (${message}).`, "passing");
}

function fileNamedBy(variable: string): Buffer | undefined {
  const path = process.env[variable];
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new UsageError(`${variable} names a file that cannot be read: ${messageOf(error)}.`);
  }
}

function clientOf({ url, database }: Address, silenceMs: number): ClickHouseClient {
  const authority = url.startsWith("https") ? fileNamedBy("CLICKHOUSE_CA_FILE") : undefined;
  return createClient({
    url,
    database,
    username: process.env.CLICKHOUSE_USER || "default",
    password: process.env.CLICKHOUSE_PASSWORD ?? "",
    application: "millrace",
    request_timeout: silenceMs,
    log: { level: ClickHouseLogLevel.OFF },
    ...(authority && { tls: { ca_cert: authority } }),
  });
}

/** ClickHouse's client for one database. Each call is one attempt, and fails with a `ServerError`. */
export class Connection {
  private readonly clients = new Map<number, ClickHouseClient>();
  /** Of a statement that got no answer. While that runs on, the server refuses others with its id. */
  private unansweredId?: string;

  constructor(private readonly address: Address) {}

  /** A source sends no settings, since a read-only user may change none. */
  async *pages(
    statement: Expression,
    settings: ClickHouseSettings = {},
    patience: keyof typeof SILENCE_MS = "long",
  ): AsyncGenerator<unknown[][], void> {
    const client = this.client(patience);
    try {
      const request = { ...requestOf(statement), clickhouse_settings: settings };
      const result = await client.query({ ...request, format: "JSONCompactEachRow" });
      for await (const rows of result.stream<unknown[]>())
        yield rows.map(({ text }) => cellsOf(text));
    } catch (error) {
      throw serverError(error);
    }
  }

  /** For a short answer that comes at once. */
  async rows(statement: Expression): Promise<string[][]> {
    const pages: unknown[][][] = [];
    for await (const page of this.pages(statement, {}, "brief")) pages.push(page);
    return pages.flat() as string[][];
  }

  async execute(
    statement: Expression,
    settings: ClickHouseSettings = {},
    patience: keyof typeof SILENCE_MS = "long",
  ): Promise<void> {
    const id = this.unansweredId ?? randomUUID();
    const request = { ...requestOf(statement), clickhouse_settings: writing(settings) };
    const client = this.client(patience);
    try {
      await client.command({ ...request, query_id: id });
      this.unansweredId = undefined;
    } catch (error) {
      if (!(error instanceof ClickHouseError)) this.unansweredId = id;
      throw serverError(error);
    }
  }

  /** Fails while a statement that got no answer is still running. */
  async requireSettled(): Promise<void> {
    if (this.unansweredId !== undefined) await this.execute(() => "SELECT 1", {}, "brief");
  }

  /** `query` ends in the name of the body's format. */
  async insert(query: string, body: Buffer): Promise<void> {
    const client = this.client("brief");
    try {
      const values = Readable.from([body], { objectMode: false });
      const { stream } = await client.exec({ query, values, clickhouse_settings: writing({}) });
      await finished(stream.resume());
    } catch (error) {
      throw serverError(error);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.clients.values()].map((client) => client.close()));
    this.clients.clear();
  }

  private client(patience: keyof typeof SILENCE_MS): ClickHouseClient {
    const silenceMs = SILENCE_MS[patience];
    if (!this.clients.has(silenceMs))
      this.clients.set(silenceMs, clientOf(this.address, silenceMs));
    return this.clients.get(silenceMs)!;
  }
}

function requestOf(statement: Expression): {
  query: string;
  query_params: Record<string, unknown>;
} {
  const sql = new Sql(DIALECT);
  return { query: statement(sql), query_params: Object.fromEntries(sql.parameters) };
}

function writing(settings: ClickHouseSettings): ClickHouseSettings {
  return {
    ...settings,
    // Otherwise a failure may follow a status of 200.
    wait_end_of_query: 1,
    wait_for_async_insert: 1,
    // A block like an earlier one would be skipped as a retry, though its rows may have gone since.
    insert_deduplication_token: randomUUID(),
    max_partitions_per_insert_block: "0",
  };
}

/** A server that fails in the middle of an answer writes its error where a row would be. */
function cellsOf(line: string): unknown[] {
  const cells = line.startsWith("[") ? (JSON.parse(line) as unknown[]) : [line];
  const isFailure = cells.length === 1 && (cells[0] === line || line.startsWith('["Code: '));
  if (!isFailure) return cells;
  throw new ServerError(`The answer broke off: ${cut(line, MAX_MESSAGE_CHARS)}`, "passing");
}
