import type { Chunk } from "../../core/chunk.js";
import { sha256Of } from "../../core/digest.js";
import { addTo } from "../../core/group-by.js";
import { countUpTo } from "../../core/series.js";
import { DAY_MS, floorTo } from "../../core/time.js";
import { HEADER, damaged, decodeBlocks, encodeBlocks } from "./container.js";
import { entriesIn, sliceOf, spanOf } from "./entries.js";
import { DIGEST_DIGITS, GROUP_DIGITS, dayOf, metricKey } from "./segment-name.js";
import { segmentName, segmentNamed, type Segment } from "./segment-name.js";
import type { SegmentStore } from "./store.js";

/** How an archive is cut up. No reader depends on it, so it is no part of the format. */
export interface Sizes {
  readonly segmentEntries: number;
  /** What a writer holds in memory. */
  readonly groupEntries: number;
}

/** So a full group has 16 segments, of under 2 MB each. */
export const SIZES: Sizes = { segmentEntries: 125_000, groupEntries: 2_000_000 };

/** A group of this many entries is never rewritten. */
export function settledEntries({ groupEntries }: Sizes): number {
  return groupEntries / 2;
}

export interface Encoded {
  readonly segment: Segment;
  readonly bytes: Buffer;
}

/** In the order of their starts. None is opened. */
export async function listSegments(store: SegmentStore, day: string): Promise<Segment[]> {
  const names = (await store.list(day)).sort();
  const segments = names.flatMap((name) => segmentNamed(name) ?? []);
  const stray = segments.find((segment) => dayOf(segment) !== day);
  if (stray) throw damaged(store.locate(day, segmentName(stray)), "it lies under the wrong day");
  return segments.sort((a, b) => a.start - b.start);
}

/** Undefined if the segment is gone, as it is after a compaction. */
export async function readSegment(
  store: SegmentStore,
  segment: Segment,
): Promise<Chunk[] | undefined> {
  const [day, name] = [dayOf(segment), segmentName(segment)];
  const bytes = await store.read(day, name);
  return bytes && decodeSegment({ segment, bytes }, store.locate(day, name));
}

/** For a segment that is listed, and that nobody can have removed, but that `read` does not find. */
export function cannotOpen(store: SegmentStore, segment: Segment): Error {
  return damaged(store.locate(dayOf(segment), segmentName(segment)), "it cannot be opened");
}

/** `path` is for messages. */
export function decodeSegment({ segment, bytes }: Encoded, path: string): Promise<Chunk[]> {
  if (sha256Of(bytes, DIGEST_DIGITS) === segment.digest) return decodeBlocks(bytes, path);
  return Promise.reject(damaged(path, "its bytes do not match its name"));
}

export function writeSegment(store: SegmentStore, { segment, bytes }: Encoded): Promise<void> {
  return store.write(dayOf(segment), segmentName(segment), bytes);
}

/**
 * The segments of one group for each day that the chunks touch. A group is sorted by metric and then
 * by time, so a metric lies in few of its segments. The chunks are as `distinct` gives them.
 */
export async function* makeSegments(
  chunks: readonly Chunk[],
  { segmentEntries }: Sizes,
): AsyncGenerator<Encoded> {
  const inOrder = chunks
    .map((chunk) => ({ chunk, key: metricKey(chunk.metricId) + chunk.metricId + chunk.name }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ chunk }) => chunk);
  for (const ofDay of cutByDay(inOrder)) {
    const parts = await Promise.all([...cutByCount(ofDay, segmentEntries)].map(encode));
    const group = sha256Of(parts.map(({ segment }) => segment.digest).join(), GROUP_DIGITS);
    for (const { segment, bytes } of parts) yield { segment: { ...segment, group }, bytes };
  }
}

async function encode(chunks: readonly Chunk[]): Promise<Encoded> {
  const bytes = Buffer.concat([HEADER, await encodeBlocks(chunks)]);
  const segment = {
    ...spanOf(chunks),
    firstKey: metricKey(chunks[0].metricId),
    lastKey: metricKey(chunks[chunks.length - 1].metricId),
    entries: entriesIn(chunks),
    group: "",
    digest: sha256Of(bytes, DIGEST_DIGITS),
  };
  return { segment, bytes };
}

function cutByDay(chunks: readonly Chunk[]): Iterable<Chunk[]> {
  const days = new Map<number, Chunk[]>();
  for (const chunk of chunks) {
    for (let from = 0, to; from < chunk.times.length; from = to) {
      const dayMs = floorTo(chunk.times[from], DAY_MS);
      to = countUpTo(chunk.times, dayMs + DAY_MS - 1);
      addTo(days, dayMs, sliceOf(chunk, from, to));
    }
  }
  return days.values();
}

function* cutByCount(chunks: readonly Chunk[], entries: number): Generator<Chunk[]> {
  let part: Chunk[] = [];
  let room = entries;
  for (const chunk of chunks) {
    for (let from = 0, to; from < chunk.times.length; from = to) {
      to = Math.min(chunk.times.length, from + room);
      part.push(sliceOf(chunk, from, to));
      room -= to - from;
      if (room > 0) continue;
      yield part;
      [part, room] = [[], entries];
    }
  }
  if (part.length > 0) yield part;
}
