import * as local from "node:path";
import { UsageError } from "../../core/errors.js";
import { isBucketUri, plainUri } from "../gcs/uri.js";

/** Starts the name of all that a sink or an archive keeps out of its readers' sight. */
export const HIDDEN_PREFIX = ".millrace-";

/** An absolute path, or a gs:// URI, in its one spelling. Node's `dirname` and `basename` suit both. */
export function resolve(path: string): string {
  if (isBucketUri(path)) return plainUri(path);
  if (path.startsWith("gs:/"))
    throw new UsageError(`${path} lacks a slash. Write gs://BUCKET/PATH.`);
  return local.resolve(path);
}

/** Node's own would make one slash of the two in gs://. */
export function join(base: string, ...steps: string[]): string {
  if (!isBucketUri(base)) return local.join(base, ...steps);
  const names = steps.flatMap((step) => step.split(local.sep));
  return [base, ...names.filter((name) => name !== "" && name !== ".")].join("/");
}

/** The way from one resolved path to another. It begins with ".." unless it leads inside. */
export function stepsBetween(folder: string, path: string): string[] {
  if (!isBucketUri(folder) && !isBucketUri(path))
    return local.relative(folder, path).split(local.sep);
  return `${path}/`.startsWith(`${folder}/`) ? path.slice(folder.length + 1).split("/") : [".."];
}

/** Of resolved paths. It goes by whole names, so /models does not hold /models-old. It holds itself. */
export function isWithin(folder: string, path: string): boolean {
  return stepsBetween(folder, path)[0] !== "..";
}
