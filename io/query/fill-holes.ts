import type { Chunk } from "../../core/chunk.js";
import { groupBy } from "../../core/group-by.js";
import type { Score } from "../../core/kernels/predict.js";
import { statsOver } from "../../core/kernels/rollup.js";
import type { Cover } from "../../core/query/cover.js";
import type { Derivation } from "../../core/query/derivation.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { MetricRow } from "../../core/rows.js";
import { clipSpans, cutSpans, mergeSpans } from "../../core/spans.js";
import { DAY_MS, ceilTo, hullOf, type Span } from "../../core/time.js";
import type { ArchiveReader } from "../archive/reader.js";
import { busySpans, longestReachMs, readInputs } from "./archived-inputs.js";
import type { ReadableSink } from "./readable-sink.js";

export interface HoleSources {
  readonly reader: ArchiveReader;
  readonly sink: ReadableSink;
  readonly score: Score;
}

/**
 * Works out a cover's holes within `bounds` from readings, a day at a time.
 *
 * @param mayBeComputed For a metric of an unknown plant: its values in the sink count as readings.
 */
export async function fillHoles(
  cover: Cover,
  bounds: Span,
  derivation: Derivation,
  { reader, sink, score }: HoleSources,
  mayBeComputed = false,
): Promise<void> {
  const { inputs, metric } = derivation;
  const reachMs = longestReachMs(inputs);
  const metricIds = mayBeComputed ? undefined : inputs.map((input) => input.metric.id);
  const holes = clipSpans(cover.holes, bounds);
  for (const near of mergeSpans(holes, DAY_MS)) {
    const wide = { start: near.start - reachMs, end: near.end };
    const busy = await busySpans(reader, { span: wide, metricIds });
    const reached = mergeSpans(busy.map(({ start, end }) => ({ start, end: end + reachMs })));
    for (const spans of byDay(holes, clipSpans(reached, near))) {
      const block = hullOf(spans)!;
      const chunks = await readInputs(reader, inputs, block);
      if (mayBeComputed) {
        const span = { start: block.start - reachMs, end: block.end };
        chunks.push(...(await storedValues(sink, metric.id, span)));
      }
      const series = await derivation.seriesIn(block, chunks, score);
      statsOver(metric, series, spans).forEach((stats, i) => cover.fill(spans[i], stats));
    }
  }
}

/** The parts of the holes that lie in the stretches, grouped by UTC day. */
function byDay(holes: readonly Span[], stretches: readonly Span[]): Iterable<Span[]> {
  const parts = stretches.flatMap((stretch) => clipSpans(holes, stretch));
  return groupBy(cutSpans(parts, DAY_MS), ({ end }) => ceilTo(end, DAY_MS)).values();
}

async function storedValues(sink: ReadableSink, metricId: string, span: Span): Promise<Chunk[]> {
  const buffer = new ReadingBuffer();
  const slot = buffer.slotOf(metricId, "");
  for await (const rows of sink.read([{ kind: "metrics", owners: [metricId], span }])) {
    for (const { ts, value } of rows as readonly MetricRow[]) buffer.add(slot, ts, value);
  }
  return buffer.takeChunks();
}
