import * as z from "zod/mini";
import { formatDuration } from "../../core/duration.js";
import { RunError, messageOf } from "../../core/errors.js";
import { MINUTE_MS, SECOND_MS } from "../../core/time.js";
import { causeOf } from "../config/fetch-copy.js";
import { pause } from "../outage.js";
import { askedWaitMs } from "../retry-after.js";

const SILENCE_MS = 30 * SECOND_MS;
const PAUSES_MS = [200, 400];
const MAX_ANSWER_BYTES = 64 * 2 ** 20;
const LONGEST_ASKED_WAIT_MS = MINUTE_MS;
const BUSY_STATUSES = [408, 429, 502, 503, 504];

const CREDENTIALS =
  "Check MLFLOW_TRACKING_TOKEN, or MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD.";
const IS_IT_MLFLOW = "Check that --registry is the address of MLflow itself.";

const REFUSAL = z.object({ error_code: z.string(), message: z.string() });

/** How to reach a registry. It holds secrets, so it never leaves this process. */
export interface RegistryAccess {
  /** With no slash at its end. */
  readonly url: string;
  /** The value of the header. */
  readonly authorization?: string;
  /** What no message may show. */
  readonly secrets: readonly string[];
}

/** The registry gave no answer, so nothing is known of any model. */
export class RegistryDownError extends RunError {
  constructor(
    message: string,
    /** How long it asks to be left alone. */
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** The registry answered, and refused one request. */
export class RegistryRefusal extends RunError {
  /** @param code MLflow's own, such as RESOURCE_DOES_NOT_EXIST. */
  constructor(
    message: string,
    readonly code?: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

type Query = Readonly<Record<string, string>>;
type Reader<T> = (pieces: AsyncIterable<Uint8Array>) => Promise<T>;

/** MLflow's REST API. Every request goes to the one address, whatever the answers name. */
export class RegistryClient {
  constructor(private readonly access: RegistryAccess) {}

  get<T>(route: string, query: Query, schema: z.ZodMiniType<T>): Promise<T> {
    return this.download(`api/2.0/mlflow/${route}`, query, this.parser(schema));
  }

  /** It is sent once, since a second would make a second run or version. */
  post<T>(route: string, body: object, schema: z.ZodMiniType<T>): Promise<T> {
    return this.send("POST", `api/2.0/mlflow/${route}`, this.parser(schema), JSON.stringify(body));
  }

  async upload(path: string, content: Buffer): Promise<void> {
    const steps = path.split("/").map(encodeURIComponent).join("/");
    await this.send("PUT", `api/2.0/mlflow-artifacts/artifacts/${steps}`, bytesOf, content);
  }

  /** `read` is called again if the answer breaks off. */
  async download<T>(path: string, query: Query, read: Reader<T>): Promise<T> {
    const attempt = (): Promise<T> =>
      this.send("GET", `${path}?${new URLSearchParams(query).toString()}`, read);
    for (const pauseMs of PAUSES_MS) {
      try {
        return await attempt();
      } catch (error) {
        // A 500 may pass. One that lasts may be a single model's, so it is no outage.
        const isDown = error instanceof RegistryDownError;
        if (!isDown && !(error instanceof RegistryRefusal && error.status === 500)) throw error;
        const askedMs = isDown ? Math.min(error.retryAfterMs, LONGEST_ASKED_WAIT_MS) : 0;
        await pause(Math.max(pauseMs, askedMs));
      }
    }
    return attempt();
  }

  private async send<T>(
    method: string,
    path: string,
    read: Reader<T>,
    body?: string | Buffer,
  ): Promise<T> {
    const { url, authorization } = this.access;
    const stop = new AbortController();
    const giveUp = (): void => stop.abort(new Error(`no answer in ${formatDuration(SILENCE_MS)}`));
    const silence = setTimeout(giveUp, SILENCE_MS);
    const down = (error: unknown, retryAfterMs?: number): RegistryDownError =>
      new RegistryDownError(
        `The registry at ${url} cannot be reached (${this.shown((error as Error).cause ?? error)}). ` +
          "Check that MLflow is up, and that this machine can reach it.",
        retryAfterMs,
      );
    async function* piecesOf(response: Response): AsyncGenerator<Uint8Array> {
      try {
        for await (const piece of response.body ?? []) {
          silence.refresh();
          yield piece;
        }
      } catch (error) {
        throw down(error);
      }
    }
    try {
      const headers = {
        ...(authorization !== undefined && { authorization }),
        ...(typeof body === "string" && { "content-type": "application/json" }),
      };
      const request = {
        method,
        headers,
        body,
        redirect: "manual",
        signal: stop.signal,
      } as RequestInit;
      const response = await fetch(`${url}/${path}`, request).catch((error: unknown) => {
        throw down(error);
      });
      if (response.ok) return await read(piecesOf(response));
      if (BUSY_STATUSES.includes(response.status)) {
        throw down(`HTTP ${response.status}`, askedWaitMs(response.headers.get("retry-after")));
      }
      throw this.refusal(response.status, await bytesOf(piecesOf(response)));
    } finally {
      clearTimeout(silence);
      stop.abort();
    }
  }

  private parser<T>(schema: z.ZodMiniType<T>): Reader<T> {
    return async (pieces) => {
      const answer = schema.safeParse(jsonOf(await bytesOf(pieces)));
      if (answer.success) return answer.data;
      throw new RegistryRefusal(`${this.access.url} does not answer as MLflow. ${IS_IT_MLFLOW}`);
    };
  }

  private refusal(status: number, body: Buffer): RegistryRefusal {
    const { data } = REFUSAL.safeParse(jsonOf(body));
    const detail = data ? ` (${this.shown(data.message)})` : "";
    const otherFix = data || status >= 500 ? "See MLflow's log." : IS_IT_MLFLOW;
    const fix = status === 401 || status === 403 ? CREDENTIALS : otherFix;
    const message = `The registry at ${this.access.url} answers HTTP ${status}${detail}. ${fix}`;
    return new RegistryRefusal(message, data?.error_code, status);
  }

  /** A server may quote the secret that it refuses. */
  private shown(cause: unknown): string {
    const hide = (text: string, secret: string): string => text.replaceAll(secret, "[secret]");
    return causeOf(this.access.secrets.reduce(hide, messageOf(cause)) || cause);
  }
}

/** Passes the pieces on, and stops at the limit. */
export async function* atMost(
  maxBytes: number,
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  for await (const piece of pieces) {
    if ((bytes += piece.length) > maxBytes) {
      throw new RegistryRefusal(`The registry sends more than ${maxBytes / 2 ** 20} MiB.`);
    }
    yield piece;
  }
}

export async function bytesOf(
  pieces: AsyncIterable<Uint8Array>,
  maxBytes = MAX_ANSWER_BYTES,
): Promise<Buffer> {
  const kept: Uint8Array[] = [];
  for await (const piece of atMost(maxBytes, pieces)) kept.push(piece);
  return Buffer.concat(kept);
}

/** Undefined for what is no JSON. */
export function jsonOf(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
