import type { Chunk } from "../core/chunk.js";
import { MAX_TIME_MS, MIN_TIME_MS } from "../core/time.js";
import { ByteReader, CorruptDataError, unzigzag, zigzag, type ByteWriter } from "./bytes.js";

/** Covers an archive's layout, its file names, its records and its state files. */
export const ARCHIVE_FORMAT_VERSION = 1;

/** Some of one metric's readings. The arrays have one length, and a NaN value is a gap. */
export const ARCHIVE_SCHEMA = {
  type: "record",
  name: "millrace.Chunk",
  format_version: ARCHIVE_FORMAT_VERSION,
  fields: [
    { name: "metric", type: "string" },
    { name: "metric_id", type: "string" },
    {
      name: "times",
      type: { type: "array", items: { type: "long", logicalType: "timestamp-millis" } },
    },
    { name: "values", type: { type: "array", items: "double" } },
  ],
} as const;

/** The format version of the archive that a schema comes from, if it comes from one. */
export function archiveVersionOf(schema: unknown): number | undefined {
  const { name, format_version } = (schema ?? {}) as Partial<typeof ARCHIVE_SCHEMA>;
  return name === ARCHIVE_SCHEMA.name ? format_version : undefined;
}

/**
 * Writes a chunk that is not empty as one record. avsc takes only plain arrays and goes through
 * them item by item, which is several times slower; a test holds these bytes equal to its own.
 */
export function writeRecord({ metricId, name, times, values }: Chunk, output: ByteWriter): void {
  for (const text of [name || metricId, metricId]) {
    const byteLength = Buffer.byteLength(text);
    output.varint(zigzag(byteLength));
    output.utf8(text, byteLength);
  }
  output.varint(zigzag(times.length));
  for (let i = 0; i < times.length; i++) output.varint(zigzag(times[i]));
  output.byte(0);
  output.varint(zigzag(values.length));
  // Avro's doubles are little-endian, as a typed array's are on x86 and ARM.
  output.raw(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  output.byte(0);
}

/** The records of one decompressed block. Throws a `CorruptDataError` if it holds anything else. */
export function readRecords(block: Uint8Array, count: number): Chunk[] {
  const input = new ByteReader(block);
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  const chunks: Chunk[] = [];
  while (chunks.length < count) chunks.push(readRecord(input, view));
  if (input.remaining > 0) throw new CorruptDataError("a block holds more than its records");
  return chunks;
}

function readRecord(input: ByteReader, view: DataView): Chunk {
  const name = readText(input);
  const metricId = readText(input);
  const times = new Float64Array(readLength(input));
  for (let i = 0, earliest = MIN_TIME_MS; i < times.length; earliest = times[i++]) {
    times[i] = unzigzag(input.varint());
    if (times[i] < earliest || times[i] > MAX_TIME_MS) {
      throw new CorruptDataError("a record's times are out of order or out of range");
    }
  }
  const paired = input.byte() === 0 && readLength(input) === times.length;
  const values = new Float64Array(times.length);
  // Asking a short array for its buffer moves it off the heap, which costs more than all the rest.
  const at = view.byteLength - input.remaining;
  input.raw(values.byteLength);
  for (let i = 0; i < values.length; i++) values[i] = view.getFloat64(at + 8 * i, true);
  if (!paired || input.byte() !== 0) {
    throw new CorruptDataError("a record does not hold one value for each time");
  }
  return { metricId, name: name === metricId ? "" : name, times, values };
}

function readText(input: ByteReader): string {
  const bytes = input.raw(readLength(input));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}

function readLength(input: ByteReader): number {
  const length = unzigzag(input.varint());
  if (length < 0 || length > input.remaining) throw new CorruptDataError("a length is wrong");
  return length;
}
