import type { Chunk } from "../../core/chunk.js";
import { groupBy } from "../../core/group-by.js";
import type { ReadingColumns } from "../../core/reading-buffer.js";
import { emptyColumns, sortedByTime } from "../../core/time-order.js";
import { overlap, type Span } from "../../core/time.js";
import { distinct, entriesIn } from "./entries.js";
import type { ArchiveReader, Selection } from "./reader.js";
import { dayOf, type Segment } from "./segment-name.js";
import { SIZES } from "./segments.js";

/** The selected entries in the order of their times, each once, about `batchEntries` at a time. */
export async function* readInOrder(
  reader: ArchiveReader,
  selection: Selection,
  batchEntries = SIZES.groupEntries / 2,
): AsyncGenerator<ReadingColumns> {
  const pieces = await reader.list(selection);
  const segments = pieces.filter((piece) => "digest" in piece);
  const open = pieces.filter((piece) => "serial" in piece);
  const days = groupBy(segments, dayOf).values();
  const ends = [...days].flatMap((ofDay) => windowEnds(ofDay, batchEntries));
  let { start } = selection.span;
  for (const bound of [...ends, Infinity]) {
    const span = { start, end: Math.min(bound, selection.span.end) };
    if (span.end <= start) continue;
    start = span.end;
    const found: Chunk[][] = [];
    for (const piece of open.filter((file) => file.start < span.end)) {
      found.push(await reader.read(piece, { ...selection, span }));
    }
    for (const piece of segments.filter((segment) => overlap(segment, span))) {
      found.push(await reader.read(piece, { ...selection, span }));
    }
    const chunks = distinct(found.flat());
    if (chunks.length > 0) yield byTime(chunks);
  }
}

/** Halves a day until each part is small, supposing that each segment is evenly filled. */
function windowEnds(segments: readonly Segment[], entries: number): number[] {
  const endsIn = (span: Span): number[] => {
    const expected = segments.reduce((sum, one) => sum + one.entries * shareOf(one, span), 0);
    if (expected <= entries || span.end - span.start < 2) return [span.end];
    const middle = Math.floor((span.start + span.end) / 2);
    return [...endsIn({ ...span, end: middle }), ...endsIn({ ...span, start: middle })];
  };
  const end = segments.reduce((most, segment) => Math.max(most, segment.end), -Infinity);
  return endsIn({ start: segments[0].start, end });
}

function shareOf(segment: Span, span: Span): number {
  const sharedMs = Math.min(segment.end, span.end) - Math.max(segment.start, span.start);
  return Math.max(0, sharedMs) / (segment.end - segment.start);
}

function byTime(chunks: readonly Chunk[]): ReadingColumns {
  const { slots, times, values } = emptyColumns(entriesIn(chunks));
  let at = 0;
  for (const [slot, chunk] of chunks.entries()) {
    times.set(chunk.times, at);
    values.set(chunk.values, at);
    slots.fill(slot, at, (at += chunk.times.length));
  }
  return {
    metrics: chunks.map(({ metricId, name }) => ({ metricId, name })),
    ...sortedByTime({ slots, times, values }),
  };
}
