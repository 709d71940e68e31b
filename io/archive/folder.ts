import { realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { ARCHIVE_FORMAT_VERSION } from "../../coders/archive-record.js";
import { UsageError } from "../../core/errors.js";
import { MAX_TIME_MS, MIN_TIME_MS, spanOfDay, type Span } from "../../core/time.js";
import { isBucketUri } from "../gcs/uri.js";
import { HIDDEN_PREFIX, isWithin, join, resolve } from "../volume/path.js";
import { hasFile, volumeOf } from "../volume/volume.js";
import { asUsageError } from "../write/disk.js";

/** All but the readings is hidden, so another tool that walks the archive passes over it. */
export const MARKER_NAME = `${HIDDEN_PREFIX}archive.json`;
const STATE_FOLDER = `${HIDDEN_PREFIX}state`;

export const DAY_NAME = /^\d{4}-\d\d-\d\d$/;

/** What a new volume, a file manager or Git leaves in a folder that is as good as empty. */
const LITTER = ["lost+found", ".DS_Store", ".gitkeep", ".gitignore"];

/** An absolute path, or a gs:// URI. */
export function archiveRoot(path: string): string {
  if (path === "" || (/^[a-z][a-z0-9+.-]+:\/\//i.test(path) && !isBucketUri(path))) {
    // The rest of a URI may hold a password.
    const shown = path.replace(/:\/\/.*/s, "://…");
    throw new UsageError(`The archive "${shown}" is not a local path or on gs://. Name a folder.`);
  }
  return resolve(path);
}

/** Where a live stream keeps what only it reads. */
export function stateFolder(root: string): string {
  return join(root, STATE_FOLDER);
}

/** Throws a `UsageError` unless `path` is an archive, or can become one. It writes nothing. */
export async function checkArchive(path: string): Promise<void> {
  const root = archiveRoot(path);
  const volume = volumeOf(root);
  try {
    if ((await volume.kindOf(root)) === "file") {
      throw new UsageError(`The archive ${root} is a file. Name a folder, new or old.`);
    }
    await volume.requireWritable(root);
    // Listed first: another run that is making this archive writes the marker before the rest.
    const names = await volume.names(root);
    const other = names.find((name) => !name.startsWith(HIDDEN_PREFIX) && !LITTER.includes(name));
    if ((await isMarked(root)) || other === undefined) return;
    throw new UsageError(
      `${root} is not an archive: it holds ${JSON.stringify(other)} and no ${MARKER_NAME}. ` +
        "Name an archive, or a new or empty folder.",
    );
  } catch (error) {
    throw asUsageError(error, root, "archive");
  }
}

/** Whether a folder has the marker. Refuses one that is damaged or of a newer version. */
export async function isMarked(root: string): Promise<boolean> {
  return (await readVersioned(join(root, MARKER_NAME))) !== undefined;
}

export async function mark(root: string): Promise<void> {
  const path = join(root, MARKER_NAME);
  if (!(await hasFile(path))) await volumeOf(path).replace(path, versionedText({}));
}

export function versionedText(fields: object): string {
  return `${JSON.stringify({ format_version: ARCHIVE_FORMAT_VERSION, ...fields })}\n`;
}

/** The fields that `versionedText` was given, or undefined if there is no such file. */
export async function readVersioned(path: string): Promise<Record<string, unknown> | undefined> {
  const text = (await volumeOf(path).read(path))?.toString();
  if (text === undefined) return undefined;
  const fields = parseOrNothing(text);
  if (typeof fields?.format_version !== "number") {
    throw new UsageError(`${path} is damaged: it has no format_version. Restore it from a copy.`);
  }
  refuseNewerArchive(fields.format_version, path);
  return fields;
}

function parseOrNothing(text: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(text) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

export function refuseNewerArchive(version: number, path: string): void {
  if (version <= ARCHIVE_FORMAT_VERSION) return;
  throw new UsageError(
    `${path}: this archive has format version ${version}, and this Millrace knows version ` +
      `${ARCHIVE_FORMAT_VERSION}. Upgrade Millrace, or choose another archive.`,
  );
}

/** An archive, or one of its days. Plain JSON. */
export interface ArchivePart {
  readonly root: string;
  readonly span: Span;
}

/** What of an archive an absolute path to a folder stands for, if anything. */
export async function archivePartAt(
  folder: string,
  exists = hasFile,
): Promise<ArchivePart | undefined> {
  const name = basename(folder);
  if (await exists(join(folder, MARKER_NAME))) {
    return { root: folder, span: { start: MIN_TIME_MS - 1, end: MAX_TIME_MS } };
  }
  const dayMs = DAY_NAME.test(name) ? Date.parse(name) : NaN;
  if (Number.isNaN(dayMs) || !(await exists(join(dirname(folder), MARKER_NAME)))) return undefined;
  return { root: dirname(folder), span: spanOfDay(dayMs) };
}

/** Tells the archive at `path`, and all that is in it, from everything else. */
export function isArchiveFile(path: string): (absolutePath: string) => boolean {
  const roots = [archiveRoot(path)];
  try {
    if (!isBucketUri(path)) roots.push(realpathSync(roots[0]));
  } catch {
    // No link can lead into an archive that is not there yet.
  }
  return (absolutePath) => roots.some((root) => isWithin(root, absolutePath));
}
