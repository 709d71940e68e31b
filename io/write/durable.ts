import { randomUUID } from "node:crypto";
import { open, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { HOUR_MS } from "../../core/time.js";
import { HIDDEN_PREFIX } from "../volume/path.js";
import { isSystemError, makeFolders, syncFolder, unlessMissing } from "./disk.js";

const DRAFT_NAME = /^\.millrace-[0-9a-f-]+\.draft$/;

/** Where a file or folder is prepared, out of its readers' sight. `id` is in hexadecimal. */
export function draftPath(folder: string, id: string = randomUUID()): string {
  return join(folder, `${HIDDEN_PREFIX}${id}.draft`);
}

/** Makes a folder, and any that lead to it, so that they outlast a power cut. */
export async function makeFolder(folder: string): Promise<void> {
  const outermost = await makeFolders(folder);
  if (outermost === undefined) return;
  for (let made = folder; made.length >= outermost.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

export async function writeSynced(
  path: string,
  content: string | Buffer,
  flags: "w" | "a" = "w",
): Promise<void> {
  const file = await open(path, flags);
  try {
    await file.writeFile(content);
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** A reader, and a restart after any crash, finds the old content or the new. */
export async function replaceFile(
  path: string,
  content: string | Buffer,
  draftFolder = dirname(path),
): Promise<void> {
  const draft = draftPath(draftFolder);
  await makeFolder(dirname(path));
  try {
    await writeSynced(draft, content);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  await syncFolder(dirname(path));
}

/** Removes what killed writers left. What cannot be removed harms nobody, so it stays. */
export async function sweepDrafts(folder: string): Promise<void> {
  for (const name of (await unlessMissing(readdir(folder))) ?? []) {
    if (!DRAFT_NAME.test(name)) continue;
    try {
      const path = join(folder, name);
      if ((await stat(path)).mtimeMs < Date.now() - HOUR_MS) await rm(path, { recursive: true });
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }
}
