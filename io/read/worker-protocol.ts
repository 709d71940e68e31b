import { RunError, UsageError } from "../../core/errors.js";
import type { FileSplit } from "./layout.js";
import type { JoinedBatch } from "./read.js";

/** A worker reads one split at a time. `job` tells a late message from one about the next split. */
export type ToWorker =
  | { readonly kind: "read"; readonly job: number; readonly split: FileSplit }
  | { readonly kind: "taken" | "cancel"; readonly job: number };

/** Each read ends in exactly one "done", even if it was cancelled. */
export type FromWorker =
  | { readonly kind: "batch"; readonly batch: JoinedBatch }
  | { readonly kind: "done"; readonly failure?: Failure };

/** An error in a form that keeps its class between threads. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

export function toFailure(error: unknown): Failure {
  const { name, message, stack } = error instanceof Error ? error : new Error(String(error));
  return { name, message, stack };
}

export function fromFailure({ name, message, stack }: Failure): Error {
  if (name === "UsageError") return new UsageError(message);
  if (name === "RunError") return new RunError(message);
  return Object.assign(new Error(message), { name, stack });
}
