import type { Chunk } from "../chunk.js";
import { groupBy } from "../group-by.js";
import { hashOf } from "../plan/plan.js";
import { carriedMs } from "../plant/max-age.js";
import type { Plant } from "../plant/plant.js";
import type { SpansByName } from "../recovery/ledger.js";
import type { RowBatch } from "../rows.js";
import { chunksIn } from "../series.js";
import type { Span } from "../time.js";
import type { LateValue } from "./late-values.js";
import type { StreamPlan } from "./plan.js";
import type { WatcherMark } from "./settings.js";
import type { Shard } from "./shard.js";

/**
 * What a shard gets when the runner reads the broker, and no source has parted the late readings
 * from the rest. Times that are called `publishedMs` are on the runner's clock, ahead by `lateness`.
 */
export interface Arrival {
  /** "live" readings are yet to be judged. "archived" ones are look-back. A "tick" has none. */
  readonly kind: "live" | "archived" | "tick";
  readonly chunks: readonly Chunk[];
  /** With look-back: the late values that an earlier job took up. */
  readonly late: readonly LateValue[];
  readonly source: string;
  /** Of the newest message; for a tick, a time that the runner's watermark has really passed. */
  readonly publishedMs: number;
}

/** What a shard tells the step that keeps the archive. */
export interface Entry {
  readonly shard: number;
  /** Counts a shard's entries from 0, since a shuffle may change their order. */
  readonly serial: number;
  readonly accepted: readonly Chunk[];
  /** After an advance: how far the slowest rule and the fastest have got. */
  readonly reached?: { readonly writtenMs: number; readonly settledMs: number };
  readonly watchers: readonly WatcherMark[];
  readonly late?: readonly LateValue[];
  /** By prediction: steps that were given up. */
  readonly missed?: SpansByName;
  /** The rules that write the rows after `fromMs`, if they may be new to the archive. */
  readonly rules?: { readonly plant: Plant; readonly fromMs: number };
}

/** Rows, and the entry that may be recorded once they are durable. */
export interface Yield {
  readonly batches: readonly RowBatch[];
  readonly entry?: Entry;
}

/** Sends each metric to the one shard that judges its readings, whether or not a rule reads it. */
export function byJudge<Item extends Pick<Chunk, "metricId">>(
  plan: StreamPlan,
  items: readonly Item[],
): Map<number, Item[]> {
  return groupBy(items, ({ metricId }) => {
    const home = plan.rolesOf(metricId).find((role) => role.isHome);
    return home?.shard ?? hashOf(metricId) % plan.settings.shards;
  });
}

/** Parts readings by the span in which they are on time. No chunk of the result is empty. */
export function judge(
  chunks: readonly Chunk[],
  onTime: Span,
): Record<"behind" | "accepted" | "ahead", Chunk[]> {
  return {
    behind: chunksIn(chunks, { start: -Infinity, end: onTime.start }),
    accepted: chunksIn(chunks, onTime),
    ahead: chunksIn(chunks, { start: onTime.end, end: Infinity }),
  };
}

/** Of readings behind `afterMs`: each metric's newest, if it is still the metric's value then. */
export function stillCurrent(shard: Shard, behind: readonly Chunk[], afterMs: number): LateValue[] {
  return behind.flatMap(({ metricId, name, times, values }) => {
    const [ts, value] = [times[times.length - 1], values[times.length - 1]];
    const isNewest = ts > (shard.tracks.get(metricId)?.tail.lastMs ?? -Infinity);
    const lasts = ts + carriedMs(shard.plan.batch.catalog.withId(metricId)) > afterMs;
    return isNewest && lasts && shard.roleOf(metricId)
      ? { metricId, name, ts, value, afterMs }
      : [];
  });
}
