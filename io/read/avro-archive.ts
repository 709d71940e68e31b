import { basename } from "node:path";
import { ARCHIVE_FORMAT_VERSION, readRecords } from "../../coders/archive-record.js";
import type { Chunk } from "../../core/chunk.js";
import { sha256Of } from "../../core/digest.js";
import { messageOf } from "../../core/errors.js";
import type { Fault } from "../../core/fault.js";
import type { MetricLabel } from "../../core/reading-buffer.js";
import { readIfThere } from "../archive/folder-store.js";
import { DIGEST_DIGITS, segmentNamed } from "../archive/segment-name.js";
import { damagedAvro, type AvroBlock } from "./avro-blocks.js";
import { DamagedFile, cannotRead } from "./bytes.js";
import type { Collector } from "./collector.js";

const GAP: Fault = { reason: "no value: the archive holds a gap" };

/** A file that is named as a segment is must have the digest that its name gives. */
export async function checkIfSegment(path: string): Promise<void> {
  const segment = segmentNamed(basename(path));
  if (!segment) return;
  const bytes = await readIfThere(path);
  if (!bytes) throw cannotRead(path, "it is gone");
  if (sha256Of(bytes, DIGEST_DIGITS) !== segment.digest) {
    throw new DamagedFile("damaged file: its bytes do not match its name. Restore it from a copy");
  }
}

/**
 * Reads a block of an archive's file, and yields whenever the collector is full. A record holds
 * many readings, so it is they that `line` counts.
 */
export function* readArchiveBlock(
  block: AvroBlock,
  version: number,
  collector: Collector,
): Generator<void, void> {
  if (version > ARCHIVE_FORMAT_VERSION) {
    throw new DamagedFile(`newer archive: it has format version ${version}. Upgrade Millrace`);
  }
  for (const chunk of chunksOf(block)) {
    addArchivedChunk(chunk, collector);
    if (collector.full) yield;
  }
}

function chunksOf({ bytes, count }: AvroBlock): Chunk[] {
  try {
    return readRecords(bytes, count);
  } catch (error) {
    throw damagedAvro(messageOf(error));
  }
}

export function addArchivedChunk(chunk: Chunk, collector: Collector): void {
  const { metricId, name, times, values } = chunk;
  const slot = collector.slotFor(name, metricId);
  for (let i = 0; i < times.length; i++) addArchived(chunk, slot, times[i], values[i], collector);
}

/** `slot` is what the collector gave for the metric. */
export function addArchived(
  { metricId, name }: MetricLabel,
  slot: number | Fault,
  ts: number,
  value: number,
  collector: Collector,
): void {
  const fault =
    typeof slot === "number" ? collector.add(slot, ts, Number.isNaN(value) ? GAP : value) : slot;
  if (fault) collector.reject(fault, `metric=${name || metricId} ts=${ts} value=${value}`);
  collector.line++;
}
