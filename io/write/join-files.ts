import { open, type FileHandle } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { SYNC_BYTES } from "../../coders/avro-container.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import type { Layout, SinkFile } from "./layout.js";
import { liveEncoder } from "./live-name.js";
import type { IsRepeated } from "./repeats.js";
import { readRows } from "./stored-rows.js";

/**
 * Writes the rows of files of one kind and format to `target`, but for the repeated ones. Returns
 * whether any is left. A file that loses no row is copied bytewise, at little cost to the stream.
 */
export async function joinFiles(
  layout: Layout,
  files: readonly SinkFile[],
  losers: ReadonlyMap<SinkFile, IsRepeated>,
  target: string,
): Promise<boolean> {
  const { kind, format } = files[0];
  const encoder = await liveEncoder(kind, format);
  const { header } = encoder;
  const ending = format === "avro" ? header.subarray(-SYNC_BYTES) : Buffer.from("\n");
  const output: FileHandle = await open(target, "ax");
  try {
    await output.appendFile(header);
    for (const file of files) {
      const path = join(layout.root, layout.pathOf(file));
      const isRepeated = losers.get(file);
      const end = isRepeated ? undefined : await sizeIfFramed(path, header, ending);
      if (end !== undefined) {
        if (end === header.length) continue;
        const options = { start: header.length, end, pieceBytes: 1 << 20 };
        for await (const bytes of volumeOf(path).stream(path, options))
          await output.appendFile(bytes);
        continue;
      }
      for await (const rows of readRows(path, kind, format)) {
        const kept = rows.filter((row) => !isRepeated?.(row));
        if (kept.length > 0) await output.appendFile(encoder.encode(kept));
      }
    }
    return (await output.stat()).size > header.length;
  } finally {
    await output.close();
  }
}

/** Undefined for a file that is cut short, and for an Avro file that a batch run has rewritten. */
async function sizeIfFramed(
  path: string,
  header: Buffer,
  ending: Buffer,
): Promise<number | undefined> {
  const volume = volumeOf(path);
  const size = (await volume.stat(path))?.size ?? 0;
  if (size < Math.max(header.length, ending.length)) return undefined;
  const has = async (bytes: Buffer, start: number): Promise<boolean> =>
    bytes.length === 0 ||
    bytes.equals(await buffer(volume.stream(path, { start, end: start + bytes.length })));
  const found = await Promise.all([has(header, 0), has(ending, size - ending.length)]);
  return found.includes(false) ? undefined : size;
}
