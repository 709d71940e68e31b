import { request as httpRequest, type IncomingHttpHeaders } from "node:http";
import { request as httpsRequest } from "node:https";
import { SECOND_MS } from "../../core/time.js";
import { askedWaitMs } from "../retry-after.js";
import { SendError, type SendOutcome } from "./send-error.js";

const DEADLINE_MS = 15 * SECOND_MS;
const MAX_ANSWER_BYTES = 2 ** 20;
/** The fault is in the message, and not in the service or its settings. */
const REFUSALS = [400, 413, 422];

export interface Call {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  /** With none, it is a GET. */
  readonly body?: string;
  readonly signal?: AbortSignal;
}

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
}

/**
 * One request, on a connection of its own, so that a failure tells whether anything was sent. It
 * follows no redirect. An error names `service` and no part of the URL, which may be a secret.
 */
export function call(service: string, { url, headers, body, signal }: Call): Promise<Answer> {
  const isSecure = url.protocol === "https:";
  return new Promise((resolve, reject) => {
    const request = (isSecure ? httpsRequest : httpRequest)(url, {
      method: body === undefined ? "GET" : "POST",
      headers: { "User-Agent": "Millrace", ...headers },
      agent: false,
      signal,
    });
    let isConnected = false;
    let answered: (() => Answer) | undefined;
    const end = (cause: string): void => {
      clearTimeout(deadline);
      request.destroy();
      // The status is the verdict, though the rest of the answer may be cut off.
      if (answered) resolve(answered());
      else if (isConnected)
        reject(new SendError(`${service} gave no answer (${cause}).`, "unsure"));
      else reject(new SendError(`${service} cannot be reached (${cause}).`, "unsent"));
    };
    const deadline = setTimeout(end, DEADLINE_MS, `silent for ${DEADLINE_MS / SECOND_MS}s`);
    request.on("socket", (socket) => {
      socket.once(isSecure ? "secureConnect" : "connect", () => (isConnected = true));
    });
    request.on("error", ({ code = "failed" }: NodeJS.ErrnoException) => end(code));
    request.on("response", (response) => {
      const parts: Buffer[] = [];
      let bytes = 0;
      const { statusCode: status = 0, headers } = response;
      answered = () => ({ status, headers, text: Buffer.concat(parts).toString() });
      response.on("data", (part: Buffer) => {
        parts.push(part);
        if ((bytes += part.length) > MAX_ANSWER_BYTES) end("too long");
      });
      response.on("error", () => end("cut off")).on("close", () => end("closed"));
    });
    request.end(body);
  });
}

export function isSuccess({ status }: Answer): boolean {
  return status >= 200 && status < 300;
}

/** A wrong URL or login is worth another try, since a restart with the right one sends the backlog. */
export function outcomeOf({ status }: Answer): SendOutcome {
  if (REFUSALS.includes(status)) return "refused";
  return status === 504 ? "unsure" : "unsent";
}

export function retryAfterMsOf({ headers }: Answer): number | undefined {
  return askedWaitMs(headers["retry-after"]);
}
