import { constants } from "node:fs";
import { access, mkdir, open, rmdir, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { BucketError } from "../gcs/errors.js";

/** What a folder is to the user. Messages name it in place of STORE. */
export type Store = "sink" | "archive" | "state folder" | "output" | "repository" | "config";

const FULL = "Free some space, or put the STORE on another disk.";
const DENIED = "permission is denied. Give this user access to it, or choose another STORE.";
const IN_THE_WAY = "a file stands where a folder must be. Move it, or choose another STORE.";

const EXPLANATIONS: Partial<Record<string, string>> = {
  ENOSPC: `the disk is full. ${FULL}`,
  EDQUOT: `the disk quota is used up. ${FULL}`,
  EFBIG: "the file is larger than this system allows. Raise the limit, or choose another disk.",
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: "the file system is read-only. Put the STORE on another disk.",
  ENOTDIR: IN_THE_WAY,
  EEXIST: IN_THE_WAY,
  EISDIR: "a folder stands where a file must be. Move it, or choose another STORE.",
};

export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && "syscall" in error;
}

/** Whether the disk or the bucket failed, and not what they hold. */
export function isStorageError(error: unknown): boolean {
  return isSystemError(error) || error instanceof BucketError;
}

/** What to throw for an error in the checks before a run. */
export function asUsageError(error: unknown, root: string, store?: Store): unknown {
  if (isSystemError(error)) return new UsageError(explain(error, root, store));
  return error instanceof BucketError && !error.passes ? new UsageError(error.message) : error;
}

/** A system error's place, cause and fix. A write to an open file names no place but `root`. */
export function explain(error: NodeJS.ErrnoException, root: string, store: Store = "sink"): string {
  const explanation =
    EXPLANATIONS[error.code ?? ""]?.replace("STORE", store) ??
    `${messageOf(error)}. Check the ${store}, and run again.`;
  return `Cannot write to ${error.path ?? root}: ${explanation}`;
}

/** Runs `work`, and turns what the system refuses into a `RunError`. */
export async function onDisk<T>(root: string, work: () => Promise<T>, store?: Store): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw isSystemError(error)
      ? new RunError(explain(error, root, store), { cause: error })
      : error;
  }
}

async function unless<T>(codes: readonly string[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isSystemError(error) && codes.includes(error.code ?? "")) return undefined;
    throw error;
  }
}

export function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return unless(["ENOENT", "ENOTDIR"], work);
}

export async function exists(path: string): Promise<boolean> {
  return (await unlessMissing(stat(path))) !== undefined;
}

/**
 * Makes a folder and any that lead to it, and returns the outermost that it made. Node's own call
 * reports a full or read-only disk as ENOENT, so the first missing folder is tried alone for the cause.
 */
export async function makeFolders(folder: string): Promise<string | undefined> {
  try {
    return await mkdir(folder, { recursive: true });
  } catch (error) {
    if (!isSystemError(error) || error.code !== "ENOENT") throw error;
    let outermost = folder;
    while (!(await exists(dirname(outermost)))) outermost = dirname(outermost);
    await unless(["EEXIST"], mkdir(outermost));
    await mkdir(folder, { recursive: true });
    return outermost;
  }
}

export async function removeIfEmpty(folder: string): Promise<void> {
  await unless(["ENOENT", "ENOTDIR", "ENOTEMPTY", "EEXIST", "EBUSY"], rmdir(folder));
}

/** Throws the system's error unless files can be put in `folder`, once it is made. */
export async function requireWritable(folder: string): Promise<void> {
  let nearest = folder;
  while (nearest !== dirname(nearest) && !(await exists(nearest))) nearest = dirname(nearest);
  if (!(await stat(nearest)).isDirectory()) {
    throw Object.assign(new Error("not a folder"), {
      code: "ENOTDIR",
      syscall: "mkdir",
      path: nearest,
    });
  }
  await access(nearest, constants.W_OK | constants.X_OK);
}

const FILES_AT_ONCE = 16;

/** Works on several files at once, but never on many. No work goes on after it has thrown. */
export async function forEachFile<T>(
  items: Iterable<T>,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const queue = [...items].reverse();
  const failures: unknown[] = [];
  const drain = async (): Promise<void> => {
    while (queue.length > 0 && failures.length === 0) {
      await work(queue.pop() as T).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: FILES_AT_ONCE }, drain));
  if (failures.length > 0) throw failures[0];
}

export async function syncFile(path: string, flags = "r+"): Promise<void> {
  const file = await open(path, flags);
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Makes renames durable, on the systems that can sync a folder. */
export async function syncFolder(path: string): Promise<void> {
  await unless(["ENOENT", "EISDIR", "EPERM", "EINVAL", "ENOTSUP"], syncFile(path, "r"));
}
