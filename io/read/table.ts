import { accessSync, constants, statSync } from "node:fs";
import { messageOf, RunError, UsageError } from "../../core/errors.js";
import { cut } from "../../core/fault.js";
import { type ByteRange, contentOf, DamagedFile } from "./bytes.js";
import { DELIMITERS } from "./csv-header.js";
import { CsvRows } from "./csv-rows.js";
import { FOREIGN, GZIP, headOf, utf16Of } from "./detect.js";
import { MAX_HEADER_ROW, MAX_REJECTED_CHARS } from "./limits.js";
import { LINE_TOO_LONG, LineWindow } from "./line-window.js";
import { requireColumns } from "./required-columns.js";
import { trimPadding } from "./text.js";

export interface TableRow {
  readonly line: number;
  /** One for each column that was asked for. All are empty if the row has a `fault`. */
  readonly cells: readonly string[];
  readonly fault?: string;
  /** The start of a row that has a `fault`. */
  readonly text?: string;
}

export interface Table {
  readonly delimiter: string;
  /** All of the header's. */
  readonly names: readonly string[];
  /** The rows below the header, in order, some at a time. */
  readonly batches: AsyncIterable<TableRow[]>;
}

export interface Header {
  readonly delimiter: string;
  readonly line: number;
  readonly names: readonly string[];
  readonly matches: number;
}

const BATCH_ROWS = 4096;

/** Opens a CSV file that need have no times. A `UsageError` names the columns that it lacks. */
export async function openTable(path: string, columns: readonly string[]): Promise<Table> {
  try {
    const file = await unpack(path);
    const wanted = columns.map(trimPadding);
    const header = await findHeader(file, new Set(wanted));
    return {
      delimiter: header.delimiter,
      names: header.names,
      batches: readBody(file, header, locate(path, header, wanted)),
    };
  } catch (error) {
    throw error instanceof DamagedFile ? new UsageError(`${path}: ${error.message}.`) : error;
  }
}

async function unpack(path: string): Promise<ByteRange> {
  let file: ByteRange = { path, start: 0, end: sizeOf(path), packing: { gzip: false } };
  let head = await headOf(file);
  if (head.toString("latin1", 0, GZIP.length) === GZIP) {
    head = await headOf((file = { ...file, packing: { gzip: true } }));
  }
  const foreign = FOREIGN.find(([pattern]) => pattern.test(head.toString("latin1", 0, 4096)));
  if (foreign) throw new UsageError(`${path}: this is not CSV: it is ${foreign[1]}.`);
  return { ...file, packing: { ...file.packing, utf16: utf16Of(head) } };
}

function sizeOf(path: string): number {
  let problem = "this is not a file. Save the rows as a CSV file, and name that.";
  try {
    accessSync(path, constants.R_OK);
    const stats = statSync(path);
    if (stats.isFile()) return stats.size;
  } catch (error) {
    problem =
      (error as NodeJS.ErrnoException).code === "ENOENT"
        ? "there is no such file. Check the path."
        : `the file cannot be read (${messageOf(error)}). Check its path and permissions.`;
  }
  throw new UsageError(`${path}: ${problem}`);
}

/** Every row with all its cells, the header and empty lines too. */
async function* readRows(
  file: ByteRange,
  delimiter: string,
  firstLine = 1,
): AsyncGenerator<TableRow[], void> {
  const window = new LineWindow();
  const reader = new CsvRows(window, delimiter);
  let line = firstLine;
  for await (const { longLine } of window.slide(contentOf(file))) {
    let rows: TableRow[] =
      longLine === undefined
        ? []
        : [{ line: line++, cells: [], fault: LINE_TOO_LONG, text: longLine }];
    while (reader.next()) {
      const fault = reader.broken ? "a quote does not close at the end of its cell" : undefined;
      const isBlank = reader.count === 1 && trimPadding(reader.text()) === "";
      rows.push({ line, cells: isBlank ? [] : reader.cells(), fault });
      line += reader.lines;
      if (rows.length < BATCH_ROWS) continue;
      yield rows;
      rows = [];
    }
    if (rows.length > 0) yield rows;
  }
}

/** The row near the top, and the delimiter, that give the most of the wanted names. */
export async function findHeader(file: ByteRange, wanted: ReadonlySet<string>): Promise<Header> {
  let best: Header | undefined;
  for (const delimiter of DELIMITERS) {
    for await (const rows of readRows(file, delimiter)) {
      for (const { line, cells } of rows
        .filter((row) => row.cells.length > 0)
        .slice(0, MAX_HEADER_ROW)) {
        const names = cells.map(trimPadding);
        const matches = new Set(names.filter((name) => wanted.has(name))).size;
        const splitsBetter =
          line === best?.line && matches === best.matches && names.length > best.names.length;
        if (!best || matches > best.matches || splitsBetter)
          best = { delimiter, line, names, matches };
      }
      break;
    }
  }
  if (!best)
    throw new UsageError(
      `${file.path}: the file has no header. Name the columns in its first row.`,
    );
  return best;
}

function locate(path: string, { names, line }: Header, wanted: readonly string[]): number[] {
  const fix = "The header must name each of the model's inputs.";
  requireColumns(`${path}:${line}`, wanted, names, fix);
  return wanted.map((name) => names.indexOf(name));
}

export async function* readBody(
  file: ByteRange,
  header: Header,
  positions: readonly number[],
  firstLine = 1,
): AsyncGenerator<TableRow[], void> {
  const width = header.names.length;
  const named = header.names.findLastIndex((name) => name !== "") + 1;
  const select = ({ line, cells, fault, text: start }: TableRow): TableRow => {
    // With too few or too many cells, there is no telling which value belongs to which column.
    const fits =
      cells.length >= named && cells.slice(width).every((cell) => trimPadding(cell) === "");
    if (!fits && cells.length > 0)
      fault ??= `the header has ${width} cells, but the row has ${cells.length}`;
    if (!fault) return { line, fault, cells: positions.map((at) => cells[at] ?? "") };
    const text = cut(start ?? cells.join(header.delimiter), MAX_REJECTED_CHARS);
    return { line, fault, text, cells: positions.map(() => "") };
  };
  // An empty line is a row only in a table of one column, where that is how an empty cell looks.
  const isRow = (row: TableRow): boolean =>
    row.line > header.line && (row.cells.length > 0 || row.fault !== undefined || width === 1);
  try {
    for await (const rows of readRows(file, header.delimiter, firstLine)) {
      const body = rows.filter(isRow).map(select);
      if (body.length > 0) yield body;
    }
  } catch (error) {
    throw error instanceof DamagedFile ? new RunError(`${file.path}: ${error.message}.`) : error;
  }
}
