import type { Chunk } from "../../core/chunk.js";
import type { JoinedChunks, ReadingBuffer, ReadingColumns } from "../../core/reading-buffer.js";
import type { Meter } from "./bytes.js";
import type { Tally } from "./collector.js";
import { fill } from "./formats.js";
import { collectorFor, settle } from "./habits.js";
import type { FileSplit, ReadSettings } from "./layout.js";
import { linesBefore } from "./line-count.js";

/** A gap is a NaN in a chunk and one rejected row. */
export interface ReadBatch extends Tally, Partial<Meter> {
  readonly chunks: Chunk[];
}

/** The same, with the readings in the source's order. */
export interface OrderedBatch extends Tally, ReadingColumns, Partial<Meter> {}

/** The same, as it crosses between threads. */
export interface JoinedBatch extends Tally, Partial<Meter> {
  readonly joined: JoinedChunks;
}

/** A batch passes this by at most what one mebibyte of lines holds. */
export const BATCH_VALUES = 400_000;

/** Each chunk has a fixed cost, so a batch of many metrics grows until it has this many of each. */
const VALUES_PER_CHUNK = 32;
const MAX_BATCH_VALUES = 1_900_000;

function batchSizeFor(metrics: number): number {
  return Math.min(MAX_BATCH_VALUES, Math.max(BATCH_VALUES, VALUES_PER_CHUNK * metrics));
}

/** The readings of a split, read in this thread. */
export function readSplit(
  split: FileSplit,
  settings: ReadSettings,
): AsyncGenerator<ReadBatch, void> {
  return batchesOf(split, settings, (buffer) => ({ chunks: buffer.takeChunks() }), batchSizeFor);
}

export function readSplitJoined(
  split: FileSplit,
  settings: ReadSettings,
): AsyncGenerator<JoinedBatch, void> {
  return batchesOf(split, settings, (buffer) => ({ joined: buffer.takeJoined() }), batchSizeFor);
}

export function readSplitInOrder(
  split: FileSplit,
  settings: ReadSettings,
): AsyncGenerator<OrderedBatch, void> {
  return batchesOf(split, settings, (buffer) => buffer.takeColumns());
}

/**
 * A value that needs a survey of the file ends an attempt. No value before it depended on the
 * answer, so the next attempt makes the same batches again, and drops those that have gone out.
 */
async function* batchesOf<Readings>(
  planned: FileSplit,
  settings: ReadSettings,
  take: (buffer: ReadingBuffer) => Readings,
  sizeFor?: (metrics: number) => number,
): AsyncGenerator<Readings & Tally & Meter, void> {
  let sent = 0;
  let earlierLines: number | undefined;
  for (let split = planned; ;) {
    const collector = collectorFor(split, settings, {
      batchValues: BATCH_VALUES,
      batchSizeFor: sizeFor,
    });
    const fills = fill(split, collector);
    try {
      for (let made = 1; !(await fills.next()).done; made++) {
        const tally = collector.takeTally();
        const readings = take(collector.buffer);
        if (made <= sent) continue;
        sent = made;
        const offset =
          tally.rejected.length > 0 ? (earlierLines ??= await linesBefore(planned)) : 0;
        const rejected = tally.rejected.map((row) => ({ ...row, line: row.line + offset }));
        yield { ...readings, rejected, read: tally.read, storedBytes: collector.storedBytes };
      }
      return;
    } catch (error) {
      split = await settle(error, split, settings);
    } finally {
      await fills.return();
    }
  }
}
