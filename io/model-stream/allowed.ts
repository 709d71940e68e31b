import { constants } from "node:fs";
import { open, realpath } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { sha256Of } from "../../core/digest.js";
import { UsageError, messageOf } from "../../core/errors.js";
import { MAX_STREAMED_MODEL_BYTES } from "../../core/model-stream/update.js";
import type { ModelUpdate, StoredModel } from "../../core/model-stream/update.js";
import { isAddress } from "../../core/plant/prediction-checks.js";
import { isBucketUri } from "../gcs/uri.js";
import { schemeOf } from "../modes.js";
import { isWithin, resolve } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { asUsageError, isSystemError } from "../write/disk.js";
import { TOO_LARGE } from "./decode.js";

/** Where descriptors may point: folders, local or on gs://, and servers as HOST:PORT. */
export class AllowedModels {
  /** As they should enter a job graph. */
  readonly prefixes: readonly string[];

  /** Throws a `UsageError` for a prefix that is none of those. */
  constructor(prefixes: readonly string[] = []) {
    this.prefixes = prefixes.map((prefix) => {
      if (isAddress(prefix)) return prefix.toLowerCase();
      const path = pathOf(prefix);
      if (path !== undefined) return path;
      throw new UsageError("--allow-models: give a folder, gs://BUCKET/PATH or HOST:PORT.");
    });
  }

  /** Throws a `UsageError` unless the update's server, if it has one, is allowed. */
  checkServer({ content, place }: Pick<ModelUpdate, "content" | "place">): void {
    if (content.kind !== "server" || this.prefixes.includes(content.address.toLowerCase())) return;
    throw new UsageError(
      `${place}: the server ${content.address} is not allowed. If it is yours, add ` +
        `--allow-models ${content.address}.`,
    );
  }

  /**
   * A model's bytes. Rejects with a `UsageError` if they are not allowed, not there, too large or
   * not the ones promised, and with a `RunError` if Cloud Storage is down and may come back.
   */
  async bytesOf(model: StoredModel, place: string): Promise<Uint8Array> {
    const where = model.kind === "bytes" ? place : `${place}: ${model.location}`;
    let bytes: Uint8Array;
    try {
      bytes = model.kind === "bytes" ? model.bytes : await this.fetch(model.location);
    } catch (error) {
      const known = isSystemError(error) ? unreadable(error) : asUsageError(error, where);
      throw known instanceof UsageError ? new UsageError(`${where}: ${known.message}`) : known;
    }
    if (!model.sha256 || model.sha256 === sha256Of(bytes)) {
      return bytes;
    }
    throw new UsageError(
      `${where}: the model's SHA-256 is not its descriptor's. Publish it again.`,
    );
  }

  private async fetch(location: string): Promise<Uint8Array> {
    const path = pathOf(location);
    const folders = this.prefixes.filter((prefix) => !isAddress(prefix));
    if (path === undefined) throw notAllowed();
    if (isBucketUri(path)) {
      if (!isInside(folders, path)) throw notAllowed();
      return readObject(path);
    }
    const local = folders.filter((folder) => !isBucketUri(folder));
    const real = await Promise.all(local.map((folder) => realpath(folder).catch(() => folder)));
    // The name is judged first, so that no refusal tells whether a file outside exists.
    if (!isInside([...local, ...real], path)) throw notAllowed();
    const target = await realpath(path);
    if (!isInside(real, target)) throw notAllowed();
    return readFile(target);
  }
}

/** Only a file:// URI has escapes. A proxy or an emulator might resolve the dots in an object's name. */
function pathOf(text: string): string | undefined {
  if (text === "") return undefined;
  if (isBucketUri(text)) return /\/(\.|%2e){1,2}(\/|$)/i.test(text) ? undefined : resolve(text);
  if (!/^file:/i.test(text)) return schemeOf(text) === "file" ? resolve(text) : undefined;
  try {
    const path = fileURLToPath(text);
    return path.includes("\0") ? undefined : resolve(path);
  } catch {
    return undefined;
  }
}

function isInside(folders: readonly string[], path: string): boolean {
  return folders.some((folder) => isWithin(folder, path));
}

function notAllowed(): UsageError {
  return new UsageError(
    "this is under no allowed prefix. If it is yours, add --allow-models with its folder.",
  );
}

function unreadable(error: NodeJS.ErrnoException): UsageError {
  return new UsageError(
    error.code === "ENOENT"
      ? "there is no such file. Write the model before its descriptor."
      : `it cannot be read (${messageOf(error)}). Check its path and permissions.`,
  );
}

/** A link that has taken the file's place is not followed, and a pipe is not waited for. */
async function readFile(path: string): Promise<Uint8Array> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UsageError("this is not a file. Name the model's file.");
    return await whole(stats.size, () => file.createReadStream({ autoClose: false }));
  } finally {
    await file.close();
  }
}

async function readObject(uri: string): Promise<Uint8Array> {
  const facts = await volumeOf(uri).stat(uri);
  if (facts) return whole(facts.size, () => volumeOf(uri).stream(uri));
  throw new UsageError("there is no such object. Write the model before its descriptor.");
}

async function whole(statedBytes: number, read: () => AsyncIterable<Buffer>): Promise<Buffer> {
  if (statedBytes > MAX_STREAMED_MODEL_BYTES) throw new UsageError(TOO_LARGE);
  const pieces: Buffer[] = [];
  let bytes = 0;
  for await (const piece of read()) {
    if ((bytes += piece.length) > MAX_STREAMED_MODEL_BYTES) throw new UsageError(TOO_LARGE);
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}
