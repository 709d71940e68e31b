import { status } from "@grpc/grpc-js";
import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { cut } from "../../core/fault.js";
import { ServiceError, type Prospect } from "./persistence.js";

const MAX_MESSAGE_CHARS = 500;
const NO_CREDENTIALS = /default credentials|invalid_grant|GOOGLE_APPLICATION_CREDENTIALS|ENOENT/;
/** These come with a status of 400 or 403, and yet pass. */
const PASSING = /rateLimitExceeded|backendError|internalError|serialize access|concurrent update/i;

const HTTP_STATUSES = new Map<number, number>([
  [status.INVALID_ARGUMENT, 400],
  [status.FAILED_PRECONDITION, 400],
  [status.OUT_OF_RANGE, 400],
  [status.UNAUTHENTICATED, 401],
  [status.PERMISSION_DENIED, 403],
  [status.NOT_FOUND, 404],
  [status.ALREADY_EXISTS, 409],
  [status.UNIMPLEMENTED, 501],
]);

/** A failure of one of Google's APIs. A gRPC code is given as its HTTP twin. */
export class GoogleError extends ServiceError {
  constructor(
    message: string,
    prospect: Prospect,
    readonly status?: number,
  ) {
    super(message, prospect);
  }

  /** If not, the call may have had its effect all the same. */
  get wasRefused(): boolean {
    const { status = 0 } = this;
    return status >= 400 && status < 500 && status !== 408;
  }
}

/** @param roles What a user needs for this kind of work. */
export function googleError(error: unknown, roles: string): Error {
  if (error instanceof RunError || error instanceof UsageError) return error;
  const { code, errors } = error as { code?: unknown; errors?: { reason?: string }[] };
  const message = cut(messageOf(error).trim(), MAX_MESSAGE_CHARS).replace(/[\s.]+$/, "");
  const given = typeof code === "number" ? (HTTP_STATUSES.get(code) ?? code) : 0;
  const httpStatus = NO_CREDENTIALS.test(message) ? 401 : given;
  const failure = (prospect: Prospect, text: string): Error =>
    new GoogleError(text, prospect, httpStatus);

  if (PASSING.test(`${errors?.[0]?.reason} ${message}`)) return failure("passing", message);
  switch (httpStatus) {
    case 401:
      return failure(
        "setup",
        `There are no valid credentials (${message}). Set GOOGLE_APPLICATION_CREDENTIALS.`,
      );
    case 403:
      return failure("setup", `${message}. This needs ${roles}, and quota.`);
    case 404:
      return failure("setup", `${message}. Create it, or correct its name.`);
    case 400:
    case 409:
    case 413:
    case 501:
      return failure("final", message);
    default:
      return failure("passing", `The service failed or does not answer (${message}).`);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof GoogleError && statuses.includes(error.status ?? 0);
}
