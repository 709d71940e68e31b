import type { Chunk } from "../chunk.js";
import { LONGEST_SILENCE_MS } from "../tally.js";
import { floorTo } from "../time.js";

/**
 * Picks the chunks that a running tally of the input learns something from. A live bundle may hold
 * one reading of each metric, and noting them all again would cost as much as archiving them.
 */
export class InputNews {
  /** By metric id: the name that was last told. */
  private readonly told = new Map<string, string>();

  /** Those of new metrics or names, and those that hold the first time and the last. */
  among(chunks: readonly Chunk[]): readonly Chunk[] {
    if (chunks.length === 0) return chunks;
    const lastOf = ({ times }: Chunk): number => times[times.length - 1];
    const news: Chunk[] = [];
    let [first, last] = [chunks[0], chunks[0]];
    for (const chunk of chunks) {
      if (chunk.times[0] < first.times[0]) first = chunk;
      if (lastOf(chunk) > lastOf(last)) last = chunk;
      if (this.told.get(chunk.metricId) === chunk.name) continue;
      this.told.set(chunk.metricId, chunk.name);
      news.push(chunk);
    }
    // A tally keeps a first and a last time for each such stretch.
    const isOneStretch = floorTo(lastOf(last), LONGEST_SILENCE_MS) <= first.times[0];
    return isOneStretch ? [...news, first, last] : chunks;
  }
}
