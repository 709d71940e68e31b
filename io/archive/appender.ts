import { createHash, type Hash } from "node:crypto";
import type { Chunk } from "../../core/chunk.js";
import { sha256Of } from "../../core/digest.js";
import { report } from "../../core/health.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { Checkpoint } from "./checkpoint.js";
import { HEADER, damaged, encodeBlocks, storeBlocks } from "./container.js";
import { addChunk, entriesIn, takeDistinct } from "./entries.js";
import { liveStoreOf } from "./live-store.js";
import { openFilePath, openFolder, type OpenFile } from "./open-files.js";
import { DIGEST_DIGITS } from "./segment-name.js";

/** At this rate a file is sealed within half a minute, so deflating it would only cost time. */
const LARGE_APPEND_ENTRIES = 10_000;

/** Makes one open file, and adds to it. Each call must end before the next begins. */
export class Appender {
  /** What the file holds, so that sealing it need not read it back. */
  private readonly held: ReadingBuffer;
  private bytes = 0;
  private readonly hash: Hash = createHash("sha256");

  constructor(
    private readonly root: string,
    readonly file: OpenFile,
    expectedEntries: number,
  ) {
    this.held = new ReadingBuffer(expectedEntries);
  }

  get entries(): number {
    return this.held.length;
  }

  /** What a checkpoint must say, for all blocks so far to count. */
  get extent(): Omit<Checkpoint, "watermarkMs"> {
    const digest = this.hash.copy().digest("hex").slice(0, DIGEST_DIGITS);
    return { serial: this.file.serial, bytes: this.bytes, digest };
  }

  /** Resolves once the chunks are durable. A try that fails may be repeated. */
  async add(chunks: readonly Chunk[]): Promise<void> {
    const isLarge = entriesIn(chunks) >= LARGE_APPEND_ENTRIES;
    const blocks = isLarge ? storeBlocks(chunks) : await encodeBlocks(chunks);
    const path = openFilePath(this.root, this.file);
    await liveStoreOf(path).append(this.root, path, this.bytes, blocks);
    for (const added of this.bytes === 0 ? [HEADER, blocks] : [blocks]) {
      this.hash.update(added);
      this.bytes += added.length;
    }
    for (const chunk of chunks) addChunk(this.held, chunk);
  }

  /** What `readOpenFile` would give. It ends the appender's use. */
  takeEntries(): Chunk[] {
    return takeDistinct(this.held);
  }
}

/** Drops an append that never got its checkpoint. Its messages were not acknowledged. */
export async function rollBack(
  root: string,
  files: readonly OpenFile[],
  { serial, bytes, digest }: Checkpoint,
): Promise<void> {
  const file = files.find((one) => one.serial === serial);
  if (!file) {
    const message = `${openFolder(root)} lacks its file ${serial}. The stream goes on without its readings.`;
    if (bytes > 0) report({ kind: "trouble", subject: `archive ${root}`, message });
    return;
  }
  const path = openFilePath(root, file);
  const store = liveStoreOf(path);
  if (bytes === 0) return store.remove(path);
  const counted = (await store.read(path))?.subarray(0, bytes) ?? Buffer.alloc(0);
  if (counted.length < bytes) throw damaged(path, "it is cut short");
  if (sha256Of(counted, DIGEST_DIGITS) !== digest) throw damaged(path, "its checksum is wrong");
  await store.truncate(path, bytes);
}
