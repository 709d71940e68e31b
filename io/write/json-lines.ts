import type { RowKind } from "../../core/rows.js";
import { rowsOfSeries, type SeriesRows } from "../../core/series-batch.js";
import { PLAIN_TIMES_MS, cellsOf, columnsOf, numberText, sourceTime } from "./columns.js";
import type { Cell } from "./columns.js";
import type { Row } from "./kinds.js";
import { LinePrinter, PLAIN_SIZES, type Field } from "./line-printer.js";

/** Fewer rows are not worth laying out the printer's memory, and more would only make it grow. */
const MIN_PRINTED_ROWS = 8;
const MAX_PRINTED_ROWS = 2048;

const LINE_END = "}\n";

/** Null until it is first wanted. */
let printer: LinePrinter | undefined | null = null;

function cellJson(cell: Cell): string | undefined {
  if (typeof cell === "number") return Number.isFinite(cell) ? numberText(cell) : "null";
  return cell == null ? undefined : JSON.stringify(cell);
}

function fieldsOf(kind: RowKind, opening: string): Field[] {
  return columnsOf(kind).map(({ name, empty, isSourceTime }, index) => {
    const label = `${index === 0 ? opening : ","}"${name}":`;
    return {
      name,
      label,
      blank: empty === "absent" ? "" : `${label}null`,
      plain: { ...(isSourceTime ? PLAIN_TIMES_MS : PLAIN_SIZES), hasSign: !isSourceTime },
      json: isSourceTime ? (cell) => cellJson(sourceTime(cell as number)) : cellJson,
    };
  });
}

function textOf(fields: readonly Field[], row: Row): string {
  let text = "";
  for (const { name, label, blank, json } of fields) {
    const cell = json(cellsOf(row)[name]);
    text += cell === undefined ? blank : label + cell;
  }
  return text;
}

function printerFor(rows: number): LinePrinter | undefined {
  if (rows < MIN_PRINTED_ROWS) return undefined;
  if (printer === null) printer = LinePrinter.start();
  return printer;
}

/**
 * Rows to NDJSON lines, each of which starts with `opening`. `JSON.stringify` loses -0, and lets
 * the order of fields depend on who made the row.
 */
export function jsonLines(kind: RowKind, opening: string): (rows: readonly Row[]) => Buffer {
  const line = { fields: fieldsOf(kind, opening), end: LINE_END };
  return (rows) => {
    const printer = printerFor(rows.length);
    if (!printer)
      return Buffer.from(rows.map((row) => textOf(line.fields, row) + LINE_END).join(""));
    const parts: Buffer[] = [];
    for (let start = 0; start < rows.length; start += MAX_PRINTED_ROWS) {
      parts.push(printer.printRows(line, rows.slice(start, start + MAX_PRINTED_ROWS)));
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  };
}

const METRIC_FIELDS = fieldsOf("metrics", "{");
const metricLines = jsonLines("metrics", "{");

/** The lines of metric rows. What stands around the time and the value is spelled only once. */
export function seriesLines(series: SeriesRows): Buffer {
  const { sample, times, values } = series;
  const printer = printerFor(times.length);
  if (!printer) return metricLines(rowsOfSeries(series));
  const fields: Field[] = [];
  let fixed = "";
  for (const field of METRIC_FIELDS) {
    if (field.name === "ts" || field.name === "value") {
      fields.push({ ...field, label: fixed + field.label });
      fixed = "";
    } else {
      fixed += textOf([field], sample);
    }
  }
  const columns = fields.map(({ name }) => (name === "ts" ? times : values));
  return printer.printColumns({ fields, end: fixed + LINE_END }, columns);
}

/** For a sink that mixes kinds and can only append: each row says its kind, and if it is gone. */
export function labelledLines(kind: RowKind, deleted = false): ReturnType<typeof jsonLines> {
  return jsonLines(kind, `{"kind":"${kind}",${deleted ? '"deleted":true,' : ""}`);
}
