import { packCoder } from "../../coders/chunk.js";
import { jsonCoder, rowBatchCoder } from "../../coders/json.js";
import { timedPackCoder } from "../../coders/stream.js";
import type { Chunk } from "../../core/chunk.js";
import type { Catalog } from "../../core/plant/catalog.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { RowBatch } from "../../core/rows.js";
import type { TimedPack } from "../../core/stream/address.js";
import type { Sorted } from "../../core/stream/gate.js";
import type { InputNews } from "../../core/stream/input-news.js";
import type { Mark } from "../../core/stream/settings.js";
import { Tally, type TallyEntries } from "../../core/tally.js";
import type { Root, Transform } from "../../sdk/beam.js";
import type { Coders, Collections, Emitters } from "../../sdk/do-fn.js";
import type { OrderedBatch } from "../read/read.js";

/** What a stream's source gives. */
export interface StreamOutputs {
  /** For the rules: accepted readings, and after a restart those from the archive. */
  timed: TimedPack;
  /** The newly accepted readings alone. */
  packs: readonly Chunk[];
  /** Late and rejected rows. */
  rows: RowBatch;
  marks: Mark;
  tallies: TallyEntries;
}

export type StreamSource = Transform<Root, Collections<StreamOutputs>>;

export const STREAM_CODERS: Coders<StreamOutputs> = {
  timed: timedPackCoder,
  packs: packCoder,
  rows: rowBatchCoder(),
  marks: jsonCoder(),
  tallies: jsonCoder(),
};

/** One poll's results. */
export interface Intake
  extends Pick<Sorted, "chunks" | "late">, Pick<OrderedBatch, "read" | "rejected"> {
  readonly source: string;
  /** The watermark before and after. */
  readonly sinceMs: number;
  readonly watermarkMs: number;
  /** Whether the run only passes readings on. It has no rule that one could be late for. */
  readonly isBridge?: boolean;
}

/** Every element is stamped just past the old watermark, so that no runner takes it for late. */
export async function emitForRules(pack: TimedPack, emit: Emitters<StreamOutputs>): Promise<void> {
  if (pack.chunks.length > 0) await emit.timed(pack, pack.sinceMs + 1);
}

/** All that a poll gives, except what is for the rules. */
export async function emitIntake(
  { chunks, late, read, rejected, source, sinceMs, isBridge }: Intake,
  catalog: Catalog,
  emit: Emitters<StreamOutputs>,
  news?: InputNews,
): Promise<void> {
  const atMs = sinceMs + 1;
  if (chunks.length > 0) await emit.packs(chunks, atMs);
  if (rejected.length > 0) await emit.rows({ kind: "rejected", rows: rejected }, atMs);
  const passed = isBridge ? chunksOf(late) : [];
  if (passed.length > 0) await emit.packs(passed, atMs);
  else if (late.length > 0) {
    const rows = late.map(({ metric: { metricId, name }, ts, value }) => ({
      metric: catalog.withId(metricId, name).name,
      metric_id: metricId,
      ts,
      value: Number.isNaN(value) ? null : value,
      source,
    }));
    await emit.rows({ kind: "late", rows }, atMs);
  }
  const tally = new Tally();
  tally.add("sources", source, true);
  tally.count({ read });
  const input = [...chunks, ...passed];
  for (const chunk of news?.among(input) ?? input) tally.noteInput(chunk);
  await emit.tallies(tally.take(), atMs);
}

function chunksOf(readings: Sorted["late"]): Chunk[] {
  const buffer = new ReadingBuffer(readings.length);
  for (const { metric, ts, value } of readings) {
    buffer.add(buffer.slotOf(metric.metricId, metric.name), ts, value);
  }
  return buffer.takeChunks();
}
