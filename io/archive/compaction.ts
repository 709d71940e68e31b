import { ReadingBuffer } from "../../core/reading-buffer.js";
import { addChunk, takeDistinct } from "./entries.js";
import { entriesOf, groupsOf, loadsOf } from "./groups.js";
import { newcomers } from "./newcomers.js";
import { dayOf, segmentName, type Segment } from "./segment-name.js";
import { cannotOpen, listSegments, makeSegments, readSegment, writeSegment } from "./segments.js";
import { settledEntries, type Sizes } from "./segments.js";
import type { SegmentStore } from "./store.js";

/** A day that is still filling may have this many small groups, less one. */
const MERGED_AT_ONCE = 8;

export interface CompactionOptions {
  readonly sizes: Sizes;
  /** Whether more is about to come, so that a merge had better wait until it is worth its cost. */
  readonly filling: boolean;
  /** Ends the wait for another compaction, and leaves this one undone. */
  readonly giveUp?: AbortSignal;
}

/**
 * Merges a day's small groups, and drops their repeats. New segments are durable before old ones
 * go, so at every moment the day holds all of its entries, and a kill at worst leaves some twice.
 */
export async function compactDay(
  store: SegmentStore,
  day: string,
  { sizes, filling, giveUp }: CompactionOptions,
): Promise<void> {
  const plan = async (): Promise<{ loads: Segment[][][]; settled: Segment[] }> => {
    const groups = groupsOf(await listSegments(store, day));
    const isSmall = (group: Segment[]): boolean => entriesOf(group) < settledEntries(sizes);
    const all = [...loadsOf(groups.filter(isSmall), sizes.groupEntries)];
    const isDue = (load: Segment[][]): boolean =>
      load.length >= (filling && load === all.at(-1) ? MERGED_AT_ONCE : 2);
    return { loads: all.filter(isDue), settled: groups.filter((one) => !isSmall(one)).flat() };
  };
  if ((await plan()).loads.length === 0) return;
  await store.exclusively(async (confirmHeld) => {
    // What is left of a load may be small again, once its repeats are gone.
    for (let next = await plan(); next.loads.length > 0; next = await plan()) {
      for (const load of next.loads)
        await merge(store, load.flat(), next.settled, sizes, confirmHeld);
    }
  }, giveUp);
}

async function merge(
  store: SegmentStore,
  inputs: readonly Segment[],
  settled: readonly Segment[],
  sizes: Sizes,
  confirmHeld: () => void,
): Promise<void> {
  const buffer = new ReadingBuffer(entriesOf(inputs));
  const spent = new Map(inputs.map((input) => [segmentName(input), input]));
  for (const input of inputs) {
    const chunks = await readSegment(store, input);
    if (!chunks) throw cannotOpen(store, input);
    for (const chunk of chunks) addChunk(buffer, chunk);
  }
  const fresh = await newcomers(takeDistinct(buffer), store, settled);
  for await (const encoded of makeSegments(fresh, sizes)) {
    await writeSegment(store, encoded);
    // A group that held all of the others' entries comes out as it went in.
    spent.delete(segmentName(encoded.segment));
  }
  confirmHeld();
  for (const [name, input] of spent) await store.remove(dayOf(input), name);
}
