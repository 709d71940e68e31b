import { setImmediate as pause } from "node:timers/promises";
import { promisify } from "node:util";
import { deflateRaw, deflateRawSync } from "node:zlib";
import { ARCHIVE_FORMAT_VERSION, ARCHIVE_SCHEMA } from "../../coders/archive-record.js";
import { archiveVersionOf, readRecords, writeRecord } from "../../coders/archive-record.js";
import { blockParts, containerHeader } from "../../coders/avro-container.js";
import { ByteWriter, CorruptDataError } from "../../coders/bytes.js";
import type { Chunk } from "../../core/chunk.js";
import { RunError } from "../../core/errors.js";
import { allAvroBlocks, avroBlocks, type AvroBlock } from "../read/avro-blocks.js";
import { DamagedFile } from "../read/bytes.js";
import { sliceOf } from "./entries.js";
import { refuseNewerArchive } from "./folder.js";

/** The same in every file, so that the same readings give the same bytes. */
const SYNC = Buffer.from("9f1c6be2d4a7438db05e71c83a92f6d1", "hex");

export const HEADER = containerHeader(ARCHIVE_SCHEMA, ARCHIVE_FORMAT_VERSION, SYNC);

/** A record then fits deflate's window, so metrics on one clock share the bytes of their times. */
const RECORD_ENTRIES = 2048;
const BLOCK_BYTES = 512 * 1024;

/** The default level takes several times as long, for a few bytes in a hundred. */
const DEFLATE = { level: 1, chunkSize: 128 * 1024 };

const deflate = promisify(deflateRaw);

/** Shared, since memory outside the heap sets off full collections. No `await` comes within its use. */
const output = new ByteWriter();

/** Each block's records. `bytes` is valid until the next is asked for. */
function* recordBlocks(chunks: readonly Chunk[]): Generator<{ count: number; bytes: Uint8Array }> {
  let count = (output.length = 0);
  for (const chunk of chunks) {
    const { length } = chunk.times;
    for (let from = 0; from < length; from += RECORD_ENTRIES) {
      const isWhole = length <= RECORD_ENTRIES;
      writeRecord(isWhole ? chunk : sliceOf(chunk, from, from + RECORD_ENTRIES), output);
      count++;
      if (output.length < BLOCK_BYTES) continue;
      yield { count, bytes: output.bytes() };
      output.length = count = 0;
    }
  }
  if (count > 0) yield { count, bytes: output.bytes() };
}

/** Whole blocks, which may follow `HEADER` or other blocks. They are deflated on other threads. */
export async function encodeBlocks(chunks: readonly Chunk[]): Promise<Buffer> {
  const blocks = Array.from(recordBlocks(chunks), async ({ count, bytes }) =>
    blockParts(count, await deflate(Buffer.from(bytes), DEFLATE), SYNC),
  );
  return Buffer.concat((await Promise.all(blocks)).flat());
}

/** As `encodeBlocks`, in deflate's form for bytes that are left as they are. */
export function storeBlocks(chunks: readonly Chunk[]): Buffer {
  const blocks = Array.from(recordBlocks(chunks), ({ count, bytes }) =>
    blockParts(count, deflateRawSync(bytes, { level: 0, chunkSize: bytes.length + 1024 }), SYNC),
  );
  return Buffer.concat(blocks.flat());
}

/** A file's bytes up to the end of its last whole block. */
export function withoutTornTail(bytes: Buffer): Buffer {
  const lastSync = bytes.lastIndexOf(SYNC);
  return lastSync < 0 ? bytes : bytes.subarray(0, lastSync + SYNC.length);
}

/** The chunks of each block of a file. `path` is for messages. */
export function blocksOf(bytes: Buffer, path: string): AsyncGenerator<Chunk[]> {
  return chunksIn(avroBlocks([bytes]), path);
}

async function* chunksIn(blocks: AsyncIterable<AvroBlock>, path: string): AsyncGenerator<Chunk[]> {
  try {
    for await (const block of blocks) {
      const version = archiveVersionOf(block.schema);
      if (version === undefined) throw damaged(path, "its records are not an archive's");
      refuseNewerArchive(version, path);
      yield readRecords(block.bytes, block.count);
      // A stream in this process goes on meanwhile.
      await pause();
    }
  } catch (error) {
    if (error instanceof CorruptDataError) throw damaged(path, error.message);
    throw error instanceof DamagedFile ? damaged(path, "its blocks cannot be read") : error;
  }
}

/** For a segment, which is small enough to inflate all at once. */
export async function decodeBlocks(bytes: Buffer, path: string): Promise<Chunk[]> {
  const blocks: Chunk[][] = [];
  for await (const chunks of chunksIn(allAvroBlocks(bytes), path)) blocks.push(chunks);
  return blocks.flat();
}

export function damaged(path: string, cause: string): RunError {
  return new RunError(
    `${path} is damaged: ${cause}. Restore it, or move it away to go on without its readings.`,
  );
}
