import { stat } from "node:fs/promises";
import { clipSpans } from "../../core/spans.js";
import type { Span } from "../../core/time.js";
import { followsFileOrder } from "../../core/timestamp.js";
import { archivePartAt } from "../archive/folder.js";
import { statObject } from "../gcs/objects.js";
import { isBucketUri } from "../gcs/uri.js";
import { resolve } from "../volume/path.js";
import { cannotRead, contentOf, storedBytes, type ByteRange } from "./bytes.js";
import { CsvRows } from "./csv-rows.js";
import { detect } from "./detect.js";
import { fill } from "./formats.js";
import { collectorFor, settle } from "./habits.js";
import { isPacked, type CsvLayout, type FileSplit, type ReadSettings } from "./layout.js";
import { MIB } from "./limits.js";
import { LineWindow } from "./line-window.js";
import { MetricFinder } from "./metric-finder.js";
import { CR, LF, QUOTE } from "./text.js";

export type { FileSplit, ReadSettings } from "./layout.js";

export const DEFAULT_SPLIT_BYTES = 16 * MIB;

/** Each split meets every metric anew, so a large file is cut into few, down to this many. */
const FEWEST_SPLITS = 8;
const MAX_SPLIT_BYTES = 128 * MIB;

const PROBE_BYTES = 4096;
const TRIAL_VALUES = 1000;

/**
 * Cuts a file into splits that together read as the whole file does. An empty file has none. An
 * archive counts as a file, whose order is that of time if it is left whole.
 */
export async function planSplits(
  path: string,
  settings: ReadSettings,
  requestedBytes?: number,
  archiveSpan?: Span,
): Promise<FileSplit[]> {
  const absolute = resolve(path);
  // An object is the usual case, and asking for it first saves a request.
  const object = isBucketUri(absolute) ? await statObject(absolute) : undefined;
  const part = object?.size ? undefined : await archivePartAt(absolute);
  if (part) {
    const [span] = archiveSpan ? clipSpans([part.span], archiveSpan) : [part.span];
    const { planArchiveSplits } = await import("./archive.js");
    return span
      ? planArchiveSplits(absolute, { ...part, span }, requestedBytes ?? DEFAULT_SPLIT_BYTES)
      : [];
  }
  const { size, modifiedMs } = object ?? (await statFile(absolute));
  if (size === 0) return [];
  const splitBytes =
    requestedBytes ??
    Math.min(MAX_SPLIT_BYTES, Math.max(DEFAULT_SPLIT_BYTES, Math.ceil(size / FEWEST_SPLITS)));
  const file = { path: absolute, ...(object && { generation: object.generation }) };
  const isMetric = (name: string): boolean => MetricFinder.of(settings).isMeasured(name);
  const whole: FileSplit = {
    ...file,
    start: 0,
    end: size,
    fileBytes: size,
    modifiedMs,
    habits: {},
    ...(await detect(file, size, { ...settings.spelling.columns, isMetric })),
  };
  const { layout, packing } = whole;
  if (size <= splitBytes || isPacked(packing) || followsFileOrder(settings)) return [whole];
  if (layout.format !== "csv" && layout.format !== "ndjson") return [whole];

  const { habits } = await withOpeningHabits(whole, settings);
  // Splits of equal size let the threads finish together.
  const stepBytes = Math.ceil(size / Math.ceil(size / splitBytes));
  const cuts =
    layout.format === "csv"
      ? await rowCuts(whole, layout, stepBytes)
      : await lineCuts(whole, stepBytes);
  return [0, ...cuts].map((start, i) => ({ ...whole, habits, start, end: cuts[i] ?? size }));
}

export async function statFile(path: string): Promise<{ size: number; modifiedMs: number }> {
  try {
    if (isBucketUri(path)) throw new Error("there is no such object");
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    return { size: stats.size, modifiedMs: stats.mtimeMs };
  } catch (error) {
    throw cannotRead(path, error);
  }
}

/** Tries the first rows, so that a survey that they need is made once and not by each thread. */
async function withOpeningHabits(whole: FileSplit, settings: ReadSettings): Promise<FileSplit> {
  const trial = fill(whole, collectorFor(whole, settings, { batchValues: TRIAL_VALUES }));
  try {
    await trial.next();
    return whole;
  } catch (error) {
    return await withOpeningHabits(await settle(error, whole, settings), settings);
  } finally {
    await trial.return();
  }
}

export async function lineCuts(file: ByteRange, stepBytes: number): Promise<number[]> {
  const cuts: number[] = [];
  let cut = await lineStartFrom(file, stepBytes);
  for (; cut < file.end; cut = await lineStartFrom(file, cut + stepBytes)) cuts.push(cut);
  return cuts;
}

/** The first start of a line at or after `offset`, or the file's end. */
async function lineStartFrom(file: ByteRange, offset: number): Promise<number> {
  if (offset >= file.end) return file.end;
  let pos = offset - 1;
  let previous = 0;
  for await (const piece of storedBytes(file, pos, file.end, PROBE_BYTES)) {
    for (const byte of piece) {
      if (previous === LF || (previous === CR && byte !== LF)) return pos;
      previous = byte;
      pos++;
    }
  }
  return file.end;
}

/**
 * Whether a line end is inside quotes depends on all that came before, so the file is walked from
 * its start. A stretch with no quote and no cut in it costs only a search for one byte.
 */
export async function rowCuts(
  file: ByteRange,
  layout: Pick<CsvLayout, "delimiter" | "headLines">,
  stepBytes: number,
): Promise<number[]> {
  const window = new LineWindow();
  const rows = new CsvRows(window, layout.delimiter);
  const cuts: number[] = [];
  let wanted = stepBytes;
  let headLinesLeft = layout.headLines;
  for await (const { bytes, offset, end, longLine } of window.slide(contentOf(file))) {
    if (longLine !== undefined) headLinesLeft--;
    if (headLinesLeft <= 0 && offset + end <= wanted && !bytes.subarray(0, end).includes(QUOTE)) {
      window.start = end;
    }
    while (rows.next()) {
      if (headLinesLeft <= 0 && offset + rows.start >= wanted) {
        cuts.push(offset + rows.start);
        wanted = offset + rows.start + stepBytes;
      }
      headLinesLeft -= rows.lines;
    }
  }
  return cuts;
}
