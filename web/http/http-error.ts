import { MAX_COLUMNS, MAX_ITEMS } from "./limits.js";

/** A request that cannot be answered. The message is for its sender. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(message);
  }
}

export function badRequest(message: string): HttpError {
  return new HttpError(400, message);
}

export function tooManyRows(maxRows: number): HttpError {
  const fix = "Send fewer, or raise --max-rows.";
  return new HttpError(413, `The request is over the limit of ${maxRows} rows. ${fix}`);
}

export function tooManyColumns(): HttpError {
  const fix = "Send only those that the model takes, or one tensor.";
  return new HttpError(413, `The request is over the limit of ${MAX_COLUMNS} columns. ${fix}`);
}

export function tooManyItems(): HttpError {
  const limit = `the limit of ${MAX_ITEMS} lists, or items in one list or row`;
  return new HttpError(413, `The request is over ${limit}. Send only what the model takes.`);
}
