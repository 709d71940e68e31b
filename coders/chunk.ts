import type { Chunk, Series } from "../core/chunk.js";
import { uuidFromBytes, uuidToBytes } from "../core/metric-id.js";
import { CorruptDataError } from "./bytes.js";
import { defineCoder, listOf, type Layout } from "./define.js";
import { readTimes, writeTimes } from "./time-column.js";
import { readValues, writeValues } from "./value-column.js";

export const seriesLayout: Layout<Series> = {
  write({ times, values }, output) {
    if (times.length !== values.length) throw new RangeError("a chunk has one value for each time");
    output.varint(times.length);
    writeTimes(times, output);
    writeValues(values, output);
  },
  read(input) {
    const count = input.varint();
    // Each value takes a byte at least, so a wrong count is caught before it is allocated.
    if (count > input.remaining) throw new CorruptDataError("a chunk is shorter than its count");
    return { times: readTimes(count, input), values: readValues(count, input) };
  },
};

export const metricLabelLayout: Layout<Pick<Chunk, "metricId" | "name">> = {
  write({ metricId, name }, output) {
    output.raw(uuidToBytes(metricId));
    output.text(name);
  },
  read: (input) => ({ metricId: uuidFromBytes(input.raw(16)), name: input.text() }),
};

/** A chunk's objects take 500 bytes, and V8 lets its heap grow to four times what is alive. */
const CHUNK_OVERHEAD_BYTES = 2000;

export const chunkLayout: Layout<Chunk> = {
  weigh({ times, values }, counted) {
    let bytes = CHUNK_OVERHEAD_BYTES;
    for (const { buffer } of [times, values]) {
      if (!counted.has(buffer)) bytes += buffer.byteLength;
      counted.add(buffer);
    }
    return bytes;
  },
  write(chunk, output) {
    metricLabelLayout.write(chunk, output);
    seriesLayout.write(chunk, output);
  },
  read(input) {
    const { metricId, name } = metricLabelLayout.read(input);
    const { times, values } = seriesLayout.read(input);
    return { metricId, name, times, values };
  },
};

/** One metric's readings with compressed columns. Lossless for every double and every time. */
export const chunkCoder = defineCoder("millrace:coder:chunk:v1", chunkLayout);

/** Chunks that travel as one element. */
export const packCoder = defineCoder("millrace:coder:pack:v1", listOf(chunkLayout));
