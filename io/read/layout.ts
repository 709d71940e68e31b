import type { DateOrder } from "../../core/date-spelling.js";
import type { Plant, QualityCodes } from "../../core/plant/plant.js";
import type { ArchivePart } from "../archive/folder.js";
import type { Piece } from "../archive/reader.js";

export type ReadSettings = Pick<Plant, "timezone" | "spelling" | "metrics" | "maxAgeMs">;

/** Without the rest of a plant, which a thread or a job graph would otherwise carry. */
export function readSettingsOf({
  timezone,
  spelling,
  metrics,
  maxAgeMs,
}: ReadSettings): ReadSettings {
  return { timezone, spelling, metrics, maxAgeMs };
}

/** A part of a file that can be read on its own. It is plain JSON. */
export interface FileSplit {
  /** Absolute, or on gs://. */
  readonly path: string;
  /** Of an object. All splits read this one, so a rewrite during the run cannot mix two files. */
  readonly generation?: string;
  /** Bytes [start, end) of the stored file. Both lie between rows. */
  readonly start: number;
  readonly end: number;
  /** The file's size and time of change, which tell whether what is known of it still holds. */
  readonly fileBytes: number;
  readonly modifiedMs: number;
  readonly packing: Packing;
  readonly layout: Layout;
  readonly habits: Habits;
}

/** What lies between the stored bytes and the content. A packed file is one split. */
export interface Packing {
  readonly gzip: boolean;
  readonly utf16?: "utf-16le" | "utf-16be";
}

export type Layout =
  | { readonly format: "ndjson" | "json" | "avro" }
  | CsvLayout
  | ArchiveLayout
  | { readonly format: "unreadable"; readonly reason: string; readonly text: string };

export interface ArchiveLayout extends ArchivePart {
  readonly format: "archive";
  /** If absent, all of the span is read, in the order of time. */
  readonly pieces?: readonly Piece[];
}

export interface CsvLayout extends CsvColumns {
  readonly format: "csv";
  readonly delimiter: string;
  readonly header: readonly string[];
  /** Rows under the header, such as units, that are skipped wherever they come again. */
  readonly subheaders: readonly (readonly string[])[];
  /** The lines before the first row of data. */
  readonly headLines: number;
  /** True if nothing suggests that 1.234 could mean 1234. */
  readonly pointIsDecimal: boolean;
}

/** How a row gives its time. Columns are by index. */
export interface CsvTiming {
  readonly time: number;
  /** The time of day, if `time` holds only the date. */
  readonly clock?: number;
  /** Milliseconds to add. */
  readonly millis?: number;
  /** What a number in the time column is: 1711377000, 45376.604 or 20240325143000. */
  readonly timeNumbers: "epoch" | "spreadsheet" | "compact";
  /** UTC, or such as UTC-05:00, if the time column's name says so. */
  readonly zone?: string;
  /** Set if that offset may only be how people call a zone with summer time: "GMT+1" for Berlin. */
  readonly mayMeanLocal?: true;
}

/** With no `value` column, the file is wide. */
export interface CsvColumns extends CsvTiming {
  readonly metric?: number;
  readonly metricId?: number;
  readonly value?: number;
  /** Where the value is if `value` holds none. */
  readonly otherValues?: readonly number[];
  readonly quality?: number;
  /** Set if the header shows whose codes they are. */
  readonly qualityCodes?: QualityCodes;
  /** When a lab result became known. */
  readonly reported?: number;
  readonly ignored?: readonly number[];
  readonly series?: readonly WideSeries[];
}

/** A metric of a wide file that has a time or a quality column to itself. */
export interface WideSeries extends Pick<CsvColumns, "quality" | "qualityCodes"> {
  readonly name: string;
  readonly value: number;
  readonly time?: number;
}

export type DecimalMark = "point" | "comma";

/** What a survey of the file says of its spelling. A part is absent until a value needs it. */
export interface Habits {
  /** The orders that fit the file's dates best. */
  readonly dateOrders?: readonly DateOrder[];
  readonly decimalMark?: DecimalMark | "unknown";
}

/** How many cells a row must have: it may leave out the last columns if they are ignored. */
export function fewestCells(header: readonly string[], ignored: readonly number[] = []): number {
  return header.findLastIndex((_, column) => !ignored.includes(column)) + 1;
}

export function isPacked(packing: Packing): boolean {
  return packing.gzip || packing.utf16 !== undefined;
}
