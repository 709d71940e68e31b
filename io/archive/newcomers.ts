import type { Chunk } from "../../core/chunk.js";
import { groupBy } from "../../core/group-by.js";
import { countUpTo } from "../../core/series.js";
import { overlap } from "../../core/time.js";
import { spanOf } from "./entries.js";
import { readAhead } from "./read-ahead.js";
import { coversKey, metricKey, type Segment } from "./segment-name.js";
import { readSegment } from "./segments.js";
import type { SegmentStore } from "./store.js";

interface Candidate {
  readonly chunk: Chunk;
  readonly struck: Uint8Array;
}

/**
 * The entries that none of the `stored` segments holds, of chunks as `distinct` gives them. A
 * segment is opened only if its name allows it to hold one, so new times cost no reading at all.
 */
export async function newcomers(
  chunks: readonly Chunk[],
  store: SegmentStore,
  stored: readonly Segment[],
): Promise<Chunk[]> {
  const candidates = chunks.map((chunk) => ({ chunk, struck: new Uint8Array(chunk.times.length) }));
  const byId = groupBy(candidates, ({ chunk }) => chunk.metricId);
  const byLabel = new Map(candidates.map((one) => [one.chunk.metricId + one.chunk.name, one]));
  // An entry under another name is news, since it may name a rollup.
  const matching = ({ metricId, name }: Chunk): Candidate[] =>
    name === ""
      ? (byId.get(metricId) ?? [])
      : [metricId + name, metricId].flatMap((label) => byLabel.get(label) ?? []);
  const places = chunks.map((chunk) => ({ ...spanOf([chunk]), key: metricKey(chunk.metricId) }));
  const rivals = stored.filter((segment) =>
    places.some((place) => overlap(place, segment) && coversKey(segment, place.key)),
  );
  for await (const olds of readAhead(rivals, (segment) => readSegment(store, segment))) {
    // If a compaction has taken it, its entries are at worst stored twice.
    for (const old of olds ?? []) {
      for (const candidate of matching(old)) strike(candidate, old);
    }
  }
  return candidates.flatMap(remaining);
}

/** Both sides are in the same order, so one cursor serves. */
function strike({ chunk: { times, values }, struck }: Candidate, old: Chunk): void {
  let at = countUpTo(times, old.times[0] - 1);
  if (at === times.length || times[at] > old.times.at(-1)!) return;
  for (let i = 0; i < old.times.length; i++) {
    const [ts, value] = [old.times[i], old.values[i]];
    while (times[at] < ts || (times[at] === ts && sortsBefore(values[at], value))) at++;
    if (times[at] === ts && Object.is(values[at], value)) struck[at] = 1;
  }
}

/** As a typed array sorts: -0 before 0, and NaN last. */
function sortsBefore(a: number, b: number): boolean {
  if (Number.isNaN(b)) return !Number.isNaN(a);
  return a < b || (Object.is(a, -0) && Object.is(b, 0));
}

function remaining({ chunk, struck }: Candidate): Chunk[] {
  if (!struck.includes(1)) return [chunk];
  if (!struck.includes(0)) return [];
  const stays = (_: number, index: number): boolean => struck[index] === 0;
  return [{ ...chunk, times: chunk.times.filter(stays), values: chunk.values.filter(stays) }];
}
