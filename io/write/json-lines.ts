import type { RowKind } from "../../core/rows.js";
import { PLAIN_TIMES_MS, cellsOf, columnsOf, numberText, sourceTime } from "./columns.js";
import type { Cell } from "./columns.js";
import type { Row } from "./kinds.js";
import { LINE_END, LinePrinter, PLAIN_SIZES, type Field } from "./line-printer.js";

/** Fewer rows are not worth laying out the printer's memory, and more would only make it grow. */
const MIN_PRINTED_ROWS = 8;
const MAX_PRINTED_ROWS = 2048;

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

function lineOf(fields: readonly Field[], row: Row): string {
  let line = "";
  for (const { name, label, blank, json } of fields) {
    const text = json(cellsOf(row)[name]);
    line += text === undefined ? blank : label + text;
  }
  return line + LINE_END;
}

/**
 * Rows to NDJSON lines, each of which starts with `opening`. `JSON.stringify` loses -0, and lets
 * the order of fields depend on who made the row.
 */
export function jsonLines(kind: RowKind, opening: string): (rows: readonly Row[]) => Buffer {
  const fields = fieldsOf(kind, opening);
  return (rows) => {
    if (printer === null && rows.length >= MIN_PRINTED_ROWS) printer = LinePrinter.start();
    if (!printer || rows.length < MIN_PRINTED_ROWS) {
      return Buffer.from(rows.map((row) => lineOf(fields, row)).join(""));
    }
    const parts: Buffer[] = [];
    for (let start = 0; start < rows.length; start += MAX_PRINTED_ROWS) {
      parts.push(printer.print(fields, rows.slice(start, start + MAX_PRINTED_ROWS)));
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  };
}

/** For a sink that mixes kinds and can only append: each row says its kind, and if it is gone. */
export function labelledLines(kind: RowKind, deleted = false): ReturnType<typeof jsonLines> {
  return jsonLines(kind, `{"kind":"${kind}",${deleted ? '"deleted":true,' : ""}`);
}
