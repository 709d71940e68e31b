import { chunkCoder } from "../../coders/chunk.js";
import type { Chunk, Series } from "../../core/chunk.js";
import { addTo } from "../../core/group-by.js";
import { decodeAll, encode } from "../../sdk/encode.js";
import { ScratchFile } from "../scratch-file.js";

interface Place {
  readonly firstMs: number;
  readonly offset: number;
  readonly length: number;
}

/** Keeps chunks that do not overlap in a temporary file, and gives a metric's back in order. */
export class SeriesSpool {
  private readonly places = new Map<string, Place[]>();
  private readonly file = new ScratchFile("the report's readings");

  add(chunk: Chunk): void {
    const bytes = encode(chunkCoder, chunk);
    const offset = this.file.append(bytes);
    addTo(this.places, chunk.metricId, { firstMs: chunk.times[0], offset, length: bytes.length });
  }

  metricIds(): string[] {
    return [...this.places.keys()];
  }

  *seriesOf(metricId: string): Generator<Series> {
    const places = this.places.get(metricId)?.sort((a, b) => a.firstMs - b.firstMs);
    for (const { offset, length } of places ?? []) {
      const bytes = Buffer.allocUnsafe(length);
      this.file.readInto(bytes, offset);
      yield* decodeAll(chunkCoder, bytes);
    }
  }

  close(): void {
    this.file.close();
  }
}
