import { quote, type Fault } from "../../core/fault.js";
import type { ColumnNames } from "../../core/plant/plant.js";
import { DamagedFile, contentOf, type ByteRange } from "./bytes.js";
import { isDate, isNumber, isTime, type Cells } from "./cells.js";
import { findColumns } from "./csv-columns.js";
import { CsvRows } from "./csv-rows.js";
import { startColumn, timeColumn, timingOf } from "./csv-timing.js";
import { fieldsFor, plainName, rolesOf } from "./field-names.js";
import { loggerColumns } from "./historian-columns.js";
import { fewestCells, type CsvLayout } from "./layout.js";
import { MAX_HEADER_ROW, MAX_LINE_BYTES } from "./limits.js";
import { LINE_TOO_LONG, LineWindow } from "./line-window.js";
import { areAllPlaces, givenColumns, namedRoles, whyNotGiven } from "./named-columns.js";
import { looksLikeComment, trimPadding } from "./text.js";

interface Row {
  /** Trimmed, and without the empty cells at the end. */
  readonly cells: Cells;
  readonly width: number;
  readonly lastLine: number;
}

interface Candidate {
  readonly delimiter: string;
  readonly above?: Row;
  readonly header: Row;
  readonly below: readonly Row[];
  readonly time: number;
  /** Compared from the left; greater is better. */
  readonly merits: readonly number[];
}

export const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = MAX_HEADER_ROW + 50;
const SAMPLE_BYTES = 2 * MAX_LINE_BYTES;
/** What an empty row counts for, so that a file of nothing else is given up quickly. */
const MIN_ROW_BYTES = 32;
/** The rows under a header by which it is judged. */
const JUDGED_ROWS = 50;
const MAX_SUBHEADERS = 12;

/** What stands in the time and metric columns of a row of units. */
const TIME_UNIT =
  /^(?:|-+|[[(].*[\])]|units?|[mnuµ]?s|secs?|seconds|utc|local|ts|iso ?8601|(?:date|time| )+|[ymdhjts]{2,4}[-/.: ].*)$/i;

/** What stands in the time column of a row that describes the tags, perhaps with numbers. */
const ROW_LABEL =
  /^(?:desc|descr|description|descriptor|comment|beschreibung|einheit|units?|uom|engunits?|engineeringunits?|(?:data|point)?type|address|zero|span|(?:min|max)(?:eu|imum)?|serial(?:number)?)$/;

export interface HeaderWish extends ColumnNames {
  /** Set for a table that need not be one of readings. */
  readonly anyColumns?: true;
  /** Whether the plant has a metric of a name. */
  readonly isMetric?: (name: string) => boolean;
}

/**
 * Finds the delimiter and the header together: the pair under which the most rows hold a time
 * where the header says. `head` is the beginning of the content.
 */
export async function findCsvLayout(
  file: ByteRange,
  head: string,
  columns: HeaderWish = {},
): Promise<CsvLayout | Fault> {
  const declared = /^\s*"?sep=([ -~\t])"?[,;\t]*[\r\n]/i.exec(head)?.[1];
  const present = DELIMITERS.filter((delimiter) => head.includes(delimiter));
  const notes = { sawLongLine: false };
  let best: Candidate | undefined;
  let widest: Cells = [];
  for (const delimiter of declared ? [declared] : present.length > 0 ? present : DELIMITERS) {
    const rows = await sampleRows(file, delimiter, notes);
    if ((rows.at(0)?.cells.length ?? 0) > widest.length) widest = rows[0].cells;
    for (const candidate of [
      ...candidatesIn(rows, delimiter, columns),
      ...withNoHeader(rows, delimiter, columns),
    ]) {
      if (!best || isBetter(candidate.merits, best.merits)) best = candidate;
    }
  }
  if (best) return layoutOf(best, columns);
  if (notes.sawLongLine) return { reason: LINE_TOO_LONG };
  return (widest.length > 1 && whyNotGiven(widest, columns)) || whyNoHeader(widest);
}

async function sampleRows(
  file: ByteRange,
  delimiter: string,
  notes: { sawLongLine: boolean },
): Promise<Row[]> {
  const window = new LineWindow();
  const reader = new CsvRows(window, delimiter);
  const rows: Row[] = [];
  const slides = window.slide(contentOf(file));
  let lastLine = 0;
  let sampledBytes = 0;
  const wantsMore = (): boolean => rows.length < SAMPLE_ROWS && sampledBytes < SAMPLE_BYTES;
  try {
    while (wantsMore() && !(await slides.next()).done) {
      if (window.longLine !== undefined) {
        notes.sawLongLine = true;
        lastLine++;
      }
      while (wantsMore() && reader.next()) {
        lastLine += reader.lines;
        sampledBytes += Math.max(reader.end - reader.start, MIN_ROW_BYTES);
        const cells = tidyCells(reader.cells());
        if (cells.length > 0) rows.push({ cells, width: reader.count, lastLine });
      }
    }
  } catch (error) {
    // Reading meets the damage again, and reports it after the rows that come before it.
    if (!(error instanceof DamagedFile) || rows.length === 0) throw error;
  } finally {
    await slides.return();
  }
  return rows;
}

/** Trimmed, and without the empty cells at the end. */
export function tidyCells(cells: Cells): string[] {
  const tidy = cells.map(trimPadding);
  while (tidy.at(-1) === "") tidy.pop();
  return tidy;
}

function* candidatesIn(
  rows: readonly Row[],
  delimiter: string,
  columns: HeaderWish,
): Generator<Candidate> {
  for (const [index, header] of rows.slice(0, MAX_HEADER_ROW).entries()) {
    const { cells } = header;
    if (cells.length < 2 || cells.every(isNumber) || cells.some(isDate)) continue;
    const names = cells.map(plainName);
    const below = rows.slice(index + 1, index + 1 + JUDGED_ROWS);
    const given = givenColumns(cells, columns);
    const time =
      given.time ??
      guessTime(names, below, given.ignored) ??
      (columns.anyColumns && startColumn(names, cellsOf(below)));
    if (time === undefined || isTime(cells[time])) continue;
    const above = index > 0 ? rows[index - 1] : undefined;
    const describesTags = ROW_LABEL.test(names[time]) && given.time === undefined;
    if (describesTags && above?.width === header.width && above.cells.length > 1) continue;

    // A place suits any row, so only a name vouches for a header.
    const found = namedRoles(columns).filter(
      (role) => !/^\d+$/.test(columns[role]!) && role in given,
    );
    const named = fieldsFor("time", names).length > 0 || found.length > 0;
    const words = new Set(cells.filter((cell) => cell !== "" && !isNumber(cell))).size;
    const fewest = fewestCells(cells, loggerColumns(cells));
    // Tags' names may stand over their times, with none over their values.
    const namesPairs = cells.every((cell, at) => (cell === "") === (at % 2 === 1));
    const most = namesPairs ? header.width : cells.length;
    const fits = (row: Row): boolean => row.width >= fewest && row.cells.length <= most;
    const timed = below.filter((row) => isTime(row.cells[time] ?? ""));
    const fitting = timed.filter(fits).length;
    // Rows of data above a row with no known name make that row a bad one of theirs, not a header.
    const dataAbove = (): boolean =>
      rows
        .slice(0, index)
        .some(
          (row) =>
            row.width === header.width && isTime(row.cells[time] ?? "") && row.cells.some(isNumber),
        );
    if (!named && (fitting === 0 || words === 0 || dataAbove())) continue;
    if (timed.length === 0 && cells.some((cell) => cell.split(" ").length > 5)) continue;

    const roles = Object.values(rolesOf(names)).filter((role) => role !== undefined).length;
    const isComment = looksLikeComment(cells[0]);
    const isTagRow = isRowOfTags(cells, below, time);
    const facts = [timed.length > 0, isTagRow, named, fitting > 0, !isComment];
    const merits = [found.length, ...facts, roles, words].map(Number);
    yield { delimiter, above, header, below, time, merits };
    // Data begins under this header, so any header further down is a repeat.
    if (named && fitting > 0 && timed[0] === below[0]) return;
  }
}

function guessTime(
  names: Cells,
  below: readonly Row[],
  ignored: readonly number[] = [],
): number | undefined {
  const firstData = below.findIndex((row) => !ROW_LABEL.test(plainName(row.cells[0])));
  const kept = (cells: Cells): Cells =>
    ignored.length === 0 ? cells : cells.map((cell, at) => (ignored.includes(at) ? "" : cell));
  return timeColumn(kept(names), cellsOf(below.slice(Math.max(0, firstData))).map(kept));
}

/** Over rows such as "Description" and "Time,°C,bar", the row that is labelled "Tag" has the names. */
function isRowOfTags(cells: Cells, below: readonly Row[], time: number): boolean {
  if (time !== 0 || !/^(?:tag|pen|point|channel)(?:name)?s?$/.test(plainName(cells[0])))
    return false;
  const first = below.find((row) => !isSubheader(row.cells, [0]));
  return (
    first !== undefined &&
    isTime(first.cells[0]) &&
    first.cells.length <= cells.length &&
    below.every((row) => row.cells.length <= cells.length) &&
    !cells.includes("")
  );
}

/** A file that begins with data can be read if its columns are given by their places. */
function withNoHeader(rows: readonly Row[], delimiter: string, columns: ColumnNames): Candidate[] {
  if (!areAllPlaces(columns) || rows.length === 0) return [];
  const time = Number(columns.time) - 1;
  const { cells, width } = rows[0];
  if (width < 2 || !isTime(cells[time] ?? "")) return [];
  const below = rows.slice(0, JUDGED_ROWS);
  const length = Math.max(
    ...below.filter((row) => row.width === width).map((row) => row.cells.length),
  );
  const names = Array.from({ length }, (_, at) => `column ${at + 1}`);
  return [
    {
      delimiter,
      header: { cells: names, width, lastLine: 0 },
      below,
      time,
      merits: [Infinity, length],
    },
  ];
}

/** `keys` are the columns that a row of data fills. */
function isSubheader(cells: Cells, keys: readonly number[]): boolean {
  if (cells.some(isDate)) return false;
  if (keys.every((column) => ROW_LABEL.test(plainName(cells[column] ?? "")))) return true;
  if (!keys.every((column) => TIME_UNIT.test(cells[column] ?? ""))) return false;
  // A unit may be "1", but then the time's is spelled out, and a row that lacks its time has none.
  const mayHoldOne =
    /\p{L}/u.test(cells[keys[0]] ?? "") &&
    cells.some((cell, at) => at !== keys[0] && /\p{L}/u.test(cell));
  return !cells.some((cell) => isNumber(cell) && !(mayHoldOne && cell === "1"));
}

function cellsOf(rows: readonly Row[]): Cells[] {
  return rows.map((row) => row.cells);
}

function isBetter(merits: readonly number[], others: readonly number[]): boolean {
  const first = merits.findIndex((merit, index) => merit !== others[index]);
  return first >= 0 && merits[first] > others[first];
}

function layoutOf(
  { delimiter, above, header, below, time }: Candidate,
  wish: HeaderWish,
): CsvLayout | Fault {
  const misfit = whyNotGiven(header.cells, wish);
  if (misfit) return misfit;
  const given = givenColumns(header.cells, wish);
  const metric = given.metric ?? rolesOf(header.cells.map(plainName)).metric ?? time;
  const firstData = below.findIndex(
    (row, index) => index === MAX_SUBHEADERS || !isSubheader(row.cells, [time, metric]),
  );
  const subheaders = firstData < 0 ? below : below.slice(0, firstData);
  const data = cellsOf(below.slice(subheaders.length));
  const heading = { header: header.cells, above: above?.cells, units: cellsOf(subheaders) };
  const columns = wish.anyColumns
    ? timingOf(header.cells, data, time)
    : findColumns(heading, data, time, given, wish.isMetric);
  if ("reason" in columns) return columns;
  const hasComma = (cell: string): boolean => cell.includes(",") && isNumber(cell);
  return {
    format: "csv",
    delimiter,
    header: header.cells,
    subheaders: cellsOf(subheaders),
    headLines: (subheaders.at(-1) ?? header).lastLine,
    pointIsDecimal: delimiter === "," && !data.some((cells) => cells.some(hasComma)),
    ...columns,
  };
}

function whyNoHeader(firstRow: Cells): Fault {
  if (firstRow.length < 2) {
    const fix =
      "Give NDJSON, Avro, or CSV with commas, semicolons, tabs or bars between columns, " +
      `and a header in its first ${MAX_HEADER_ROW} rows`;
    return { reason: `not a file of readings: no table or JSON was found. ${fix}` };
  }
  if (firstRow.some(isDate) || firstRow.some(isNumber)) {
    const fix =
      'Add a first line of column names, such as "time,speed", or give the columns by number, as in ' +
      "--metric-column 1 --time-column 2 --value-column 3";
    return { reason: `no header: the file begins with data. ${fix}` };
  }
  const fix = 'Name that column "time", or give its name to --time-column';
  return { reason: `no time column: none of ${quote(firstRow.join(", "))} holds times. ${fix}` };
}
