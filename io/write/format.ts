import type { RowKind } from "../../core/rows.js";
import type { SeriesRows } from "../../core/series-batch.js";
import type { FileFormat } from "../sink.js";
import type { Row } from "./kinds.js";

/** A file is the header, then any number of encoded batches. So one run's files join bytewise. */
export interface Encoder {
  readonly header: Buffer;
  encode(rows: readonly Row[]): Buffer;
  /** A quicker way to the same bytes, for metric rows. */
  readonly encodeSeries?: (series: SeriesRows) => Buffer;
}

export interface Format {
  encoder(kind: RowKind, runId: string): Encoder;
  /**
   * Yields a file's rows in batches, and throws if any of it cannot be read. Given a `metricId`, it
   * may pass over the rows of other metrics unread.
   */
  readonly read: (path: string, kind: RowKind, metricId?: string) => AsyncIterable<Row[]>;
}

const FORMATS: Record<FileFormat, () => Promise<Format>> = {
  ndjson: () => import("./ndjson.js"),
  csv: () => import("./csv.js"),
  avro: () => import("./avro.js"),
};

/** Each is also its files' extension. */
export const FILE_FORMATS = Object.keys(FORMATS) as FileFormat[];

export function loadFormat(format: FileFormat): Promise<Format> {
  return FORMATS[format]();
}

export const BATCH_ROWS = 1024;

export async function* inBatches<T>(
  records: AsyncIterable<T>,
  toRow: (record: T) => Row,
): AsyncGenerator<Row[]> {
  let rows: Row[] = [];
  for await (const record of records) {
    if (rows.push(toRow(record)) < BATCH_ROWS) continue;
    yield rows;
    rows = [];
  }
  yield rows;
}
