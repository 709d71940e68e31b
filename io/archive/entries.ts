import type { Chunk } from "../../core/chunk.js";
import { Catalog } from "../../core/plant/catalog.js";
import type { Plant } from "../../core/plant/plant.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { Span } from "../../core/time.js";

/** An entry is a reading or a gap. An archive is a set of them. */
export function entriesIn(chunks: readonly Chunk[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.times.length, 0);
}

export function sliceOf(chunk: Chunk, from: number, to: number): Chunk {
  const { metricId, name, times, values } = chunk;
  return { metricId, name, times: times.subarray(from, to), values: values.subarray(from, to) };
}

/** The least span that holds chunks which are not empty. */
export function spanOf(chunks: readonly Chunk[]): Span {
  return {
    start: chunks.reduce((least, { times }) => Math.min(least, times[0] - 1), Infinity),
    end: chunks.reduce((most, { times }) => Math.max(most, times[times.length - 1]), -Infinity),
  };
}

export function addChunk(buffer: ReadingBuffer, { metricId, name, times, values }: Chunk): void {
  buffer.addAll(buffer.slotOf(metricId, name), times, values);
}

/**
 * Empties a buffer into one chunk a metric and name, with each entry once. The different values of
 * an instant all stay, in a fixed order, so the same set of entries always gives the same chunks.
 */
export function takeDistinct(buffer: ReadingBuffer): Chunk[] {
  return buffer.takeChunks().map(dropRepeats);
}

export function distinct(chunks: readonly Chunk[]): Chunk[] {
  const buffer = new ReadingBuffer(entriesIn(chunks));
  for (const chunk of chunks) addChunk(buffer, chunk);
  return takeDistinct(buffer);
}

/** Works in place. */
function dropRepeats(chunk: Chunk): Chunk {
  const { times, values } = chunk;
  let length = 0;
  for (let from = 0, to = 0; from < times.length; from = to) {
    const ts = times[from];
    while (to < times.length && times[to] === ts) to++;
    if (to - from > 1) values.subarray(from, to).sort();
    for (let i = from; i < to; i++) {
      if (i > from && Object.is(values[i], values[length - 1])) continue;
      times[length] = ts;
      values[length++] = values[i];
    }
  }
  return length === times.length ? chunk : sliceOf(chunk, 0, length);
}

export type MetricNames = Pick<Plant, "metrics" | "maxAgeMs">;

/** A chunk carries no name that its plant knows, but an archive must be read without the plant. */
export function namer(plant: MetricNames | undefined): (chunk: Chunk) => Chunk {
  if (!plant) return (chunk) => chunk;
  const catalog = new Catalog(plant);
  return (chunk) => {
    const metric = catalog.withId(chunk.metricId, chunk.name);
    // As a file gives it back. To a buffer, the id would be one more name.
    const name = metric.name === metric.id ? "" : metric.name;
    return name === chunk.name ? chunk : { ...chunk, name };
  };
}
