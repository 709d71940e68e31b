import { grouped } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import type { ColumnNames } from "../../core/plant/plant.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { schemeOf } from "../modes.js";
import { tidyCells, type HeaderWish } from "../read/csv-header.js";
import type { CsvLayout, FileSplit } from "../read/layout.js";
import { planSplits } from "../read/split.js";
import { readBody } from "../read/table.js";
import { looksLikeComment, trimPadding } from "../read/text.js";
import { listTables, usingTable } from "../records/read/tables.js";

export interface TextRow {
  readonly line: number;
  /** Trimmed. Empty if the row has a `fault`. */
  readonly cells: readonly string[];
  readonly fault?: string;
}

/** A small table, whole. */
export interface TextRows {
  readonly source: string;
  readonly names: readonly string[];
  /** The rows under the header that are no data. */
  readonly units?: readonly (readonly string[])[];
  readonly rows: readonly TextRow[];
  /** True if nothing suggests that 1.234 could mean 1234. */
  readonly pointIsDecimal: boolean;
}

export interface RowsWanted {
  /** Names that the header is likely to hold. */
  readonly names: readonly string[];
  /** Whether there must be times, by which a CSV header is then found, as that of readings is. */
  readonly isTimed: boolean;
  readonly maxRows: number;
  /** Those that the user named. The plant's `columns` are its sources', and do not count here. */
  readonly columns?: ColumnNames;
  /** The flag that names the time column, if there is one. */
  readonly timeFlag?: string;
}

/** Reads one file, table or query, without its empty rows, comments and repeated headers. */
export async function readTextRows(
  uri: string,
  settings: TimeSettings,
  wanted: RowsWanted,
): Promise<TextRows> {
  const [table, ...more] = await listTables([uri]);
  if (more.length > 0) {
    throw new UsageError(`${uri}: this stands for ${more.length + 1} files. Name one.`);
  }
  const rows: TextRow[] = [];
  const add = (row: TextRow): void => {
    if (!row.fault && row.cells.every((cell) => cell === "")) return;
    if (rows.push(row) <= wanted.maxRows) return;
    throw new UsageError(`${uri}: it has over ${grouped(wanted.maxRows)} rows. Give a part of it.`);
  };
  const columns: HeaderWish = { ...wanted.columns, anyColumns: true };
  const spelling = { ...settings.spelling, columns };
  const [split] =
    wanted.isTimed && schemeOf(table) === "file"
      ? await planSplits(table, { ...settings, spelling, metrics: [], maxAgeMs: 0 }, Infinity)
      : [];
  if (split?.layout.format === "unreadable") {
    // The flags that the reason offers name the columns of sources.
    const { timeFlag } = wanted;
    const reason = split.layout.reason
      .replace(/^not a file of readings: /, "")
      .replace(/, or give [^"]*--time-column[^"]*$/, (offer) =>
        timeFlag && offer.includes("its name") ? `, or give its name to ${timeFlag}` : "",
      );
    throw new UsageError(`${uri}: ${reason}${reason.endsWith("?") ? "" : "."}`);
  }
  const top =
    split?.layout.format === "csv"
      ? await readTimedCsv(split, split.layout, add)
      : await readRecords(table, wanted.names, add);
  const source = schemeOf(table) === "file" ? uri : table.split("?")[0];
  return { ...top, source, rows: rows.sort((a, b) => a.line - b.line) };
}

type Top = Pick<TextRows, "names" | "units" | "pointIsDecimal">;

async function readTimedCsv(
  file: FileSplit,
  { delimiter, header: names, headLines, subheaders, pointIsDecimal }: CsvLayout,
  add: (row: TextRow) => void,
): Promise<Top> {
  const headings = new Set([names, ...subheaders].map((cells) => cells.join("\n")));
  const header = { delimiter, line: headLines, names, matches: names.length };
  for await (const batch of readBody(file, header, [...names.keys()])) {
    for (const { line, cells, fault, text = cells[0] } of batch) {
      if (/^\s*(?:#|\/\/)(?:\s|$)|^```/.test(text) || (fault && looksLikeComment(text))) continue;
      if (fault) add({ line, cells: [], fault: `malformed row: ${fault}` });
      else if (!headings.has(tidyCells(cells).join("\n"))) add({ line, cells: tidyCells(cells) });
    }
  }
  return { names, units: subheaders, pointIsDecimal };
}

function readRecords(
  uri: string,
  likely: readonly string[],
  add: (row: TextRow) => void,
): Promise<Top> {
  return usingTable(uri, async (table) => {
    const present = (await table.describe(likely)).columns.map(({ name }) => name);
    const selection = { names: likely.filter((name) => present.includes(name)), others: true };
    const names = new Set(present);
    let [count, pointIsDecimal] = [0, true];
    for (const part of await table.split(selection)) {
      for await (const batch of table.read(part, selection)) {
        for (const name of batch.names) names.add(name);
        pointIsDecimal &&= !batch.decimalComma;
        const columns = [...names].map((name) => batch.columns[batch.names.indexOf(name)]);
        batch.lines.forEach((line, row) => {
          const cells = columns.map((column) => trimPadding(column?.[row] ?? ""));
          add({ line: line || ++count, cells });
        });
        for (const { line, reason } of batch.bad) add({ line, cells: [], fault: reason });
      }
    }
    return { names: [...names], pointIsDecimal };
  });
}
