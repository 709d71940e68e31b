import { basename } from "node:path";
import { cut, quote, type Fault } from "../../core/fault.js";
import type { QualityCodes } from "../../core/plant/plant.js";
import { SECOND_MS } from "../../core/time.js";
import { Unsettled, type Collector } from "./collector.js";
import { cellText } from "./cell-text.js";
import { tidyCells } from "./csv-header.js";
import { CsvRows } from "./csv-rows.js";
import { readCsvTime } from "./csv-time.js";
import { fewestCells, type CsvLayout, type FileSplit, type WideSeries } from "./layout.js";
import { MAX_REJECTED_CHARS } from "./limits.js";
import type { LineWindow } from "./line-window.js";
import { Scanner } from "./scanner.js";
import { ABSENT, TextTable } from "./text-table.js";
import { COMMA, MINUS, POINT, SPACE, ZERO, looksLikeComment, trimPadding } from "./text.js";

/** A column of a wide file: the slot of its metric, or why its values cannot be used. */
interface WideColumn {
  readonly index: number;
  readonly slot: number | Fault;
  readonly own: WideSeries | undefined;
}

const BROKEN_QUOTE: Fault = {
  reason: "broken quotes: a quoted cell does not close at the cell's end. Double a quote inside it",
};

/** Report times follow no metric's order through a repeated hour. */
const REPORT_SERIES = -1;

const COMMENT_AS_NAME: Fault = { reason: "no metric: the name begins as a comment does" };

/** #N/A, #REF! and the ##### of a narrow column begin as a comment does, but stand for data. */
const SPREADSHEET_ERROR = /^#(?:N\/A|[A-Z/0]+[!?]|#{3,})$/;

/** Reads long and wide CSV. A cell becomes a string only if its bytes are in no common form. */
export class CsvReader {
  private readonly rows: CsvRows;
  private readonly scanner: Scanner;
  private readonly slots = new TextTable();
  /** By the kind of code that a column shows, since 0 is good in one and bad in another. */
  private readonly goodQualities: Partial<Record<QualityCodes | "unshown", TextTable>> = {};
  private readonly wideColumns: readonly WideColumn[];
  private readonly fileMetric: string;
  private readonly headLines: number;
  private readonly fewestCells: number;
  private readonly mostCells: number;
  /** True if each metric has a time column of its own. */
  private readonly isSideBySide: boolean;
  /** The mark under which the scanner may take 1.234 or 1,234 for a fraction; 0 if neither. */
  private readonly sureMark: number;
  private usualMark = POINT;
  private rowText: string | undefined;

  constructor(
    private readonly window: LineWindow,
    private readonly collector: Collector,
    private readonly layout: CsvLayout,
    split: Pick<FileSplit, "path" | "start">,
  ) {
    const { speller } = collector;
    this.rows = new CsvRows(window, layout.delimiter);
    this.scanner = new Scanner(window.bytes, speller.times);
    this.wideColumns = layout.value === undefined ? wideColumnsOf(layout, collector) : [];
    this.fileMetric = basename(split.path).replace(/(?<=.)(?:\.[a-z]\w*)??(?:\.gz)?$/i, "");
    this.headLines = split.start === 0 ? layout.headLines : 0;
    this.isSideBySide = layout.series?.[0].time !== undefined;
    // Where one tag's rows end before another's, exports may leave its cells out.
    this.fewestCells = this.isSideBySide ? 2 : fewestCells(layout.header, layout.ignored);
    this.mostCells = widthOf(layout);
    const mark = layout.pointIsDecimal ? speller.markIfPointIsUsual() : speller.decimalMark;
    this.sureMark = mark === "point" ? POINT : mark === "comma" ? COMMA : 0;
  }

  /** Reads the window's rows, or some of them if the collector fills. */
  read(): void {
    const { rows, collector } = this;
    while (!collector.full && rows.next()) {
      this.rowText = undefined;
      if (collector.line > this.headLines) this.readRow();
      collector.line += rows.lines;
    }
  }

  private readRow(): void {
    const { layout } = this;
    const misfit = this.misfit();
    if (misfit) return this.rejectRow(misfit);
    if (this.isSideBySide) return this.readSideBySide();
    const slot = layout.value === undefined ? 0 : this.slotOfRow();
    if (typeof slot !== "number") return this.rejectRow(slot);
    const ts = this.timeIn(layout.time, slot);
    if (typeof ts !== "number") return this.rejectRow(ts);
    const quality = layout.quality === undefined ? undefined : this.qualityIn(layout);
    if (layout.value !== undefined) {
      const column = layout.otherValues ? this.filledValue(layout.otherValues) : layout.value;
      return this.add(slot, ts, column, quality);
    }

    for (const { index, slot, own } of this.wideColumns) {
      const fault = own === undefined ? undefined : this.qualityIn(own);
      if (fault === undefined && this.isEmpty(index)) continue;
      if (typeof slot === "number") this.add(slot, ts, index, fault ?? quality);
      else this.reject(slot);
    }
  }

  private readSideBySide(): void {
    const { count } = this.rows;
    for (const { index, slot, own } of this.wideColumns) {
      const time = own!.time!;
      if (index >= count || (this.isEmpty(index) && this.isEmpty(time))) continue;
      const ts = typeof slot === "number" ? this.timeIn(time, slot) : slot;
      if (typeof ts !== "number") {
        this.rejectRow(ts);
        continue;
      }
      const fault = (own!.quality ?? count) < count ? this.qualityIn(own!) : undefined;
      if (fault ?? !this.isEmpty(index)) this.add(slot as number, ts, index, fault);
    }
  }

  private filledValue(others: readonly number[]): number {
    const value = this.layout.value!;
    const isFilled = (column: number): boolean =>
      this.scanNumber(column) || cellText(this.rows.cell(column)) !== "";
    return isFilled(value) ? value : (others.find(isFilled) ?? value);
  }

  private misfit(): Fault | undefined {
    const { count, broken } = this.rows;
    const length = this.mostCells;
    if (broken) return BROKEN_QUOTE;
    let filled = count;
    while (filled > length && this.isEmpty(filled - 1)) filled--;
    if (filled <= length && filled >= this.fewestCells) return undefined;
    return { reason: `wrong number of fields: the row has ${filled} and the header ${length}` };
  }

  private add(slot: number, ts: number, column: number, quality: Fault | undefined): void {
    const { collector, scanner } = this;
    if (!quality && this.scanNumber(column) && collector.accepts(slot, scanner.value)) {
      return collector.buffer.add(slot, ts, scanner.value);
    }
    const value =
      quality ?? collector.speller.number(this.rows.cell(column), this.layout.pointIsDecimal);
    const reportedMs = collector.labOf(slot) && this.reportTimeOfRow();
    const fault =
      reportedMs === undefined
        ? collector.add(slot, ts, value)
        : collector.addResult(slot, ts, reportedMs, value);
    if (fault) this.reject(fault);
  }

  /** True if the cell is a plain number with one meaning, which is then in the scanner. */
  private scanNumber(column: number): boolean {
    const { scanner } = this;
    const { bytes } = scanner;
    if (this.collector.speller.surveysNumbers) return false;
    const start = this.startOf(column);
    const end = this.rows.bounds[2 * column + 1];
    if (!this.scanNumberTo(start, end)) {
      this.usualMark = this.usualMark === POINT ? COMMA : POINT;
      if (!this.scanNumberTo(start, end)) return false;
    }
    if (this.usualMark === this.sureMark || bytes[end - 4] !== this.usualMark) return true;
    const first = bytes[start] === MINUS ? start + 1 : start;
    return end - first > "999.999".length || end - first < "1.000".length || bytes[first] === ZERO;
  }

  private scanNumberTo(start: number, end: number): boolean {
    return this.scanner.number(start, this.usualMark) === end;
  }

  private slotOfRow(): number | Fault {
    const { rows, collector } = this;
    const { metric, metricId } = this.layout;
    const column = metric ?? metricId;
    if (column === undefined) return collector.slotFor(this.fileMetric);
    if (rows.escaped || (metric !== undefined && metricId !== undefined)) {
      return collector.slotFor(
        rows.cell(column),
        metricId === undefined ? "" : rows.cell(metricId),
      );
    }
    const { view } = this.scanner;
    const start = rows.bounds[2 * column];
    const end = rows.bounds[2 * column + 1];
    const known = this.slots.get(view, start, end);
    if (known !== ABSENT) return known;
    const name = rows.cell(column);
    if (column === 0 && /^\s*(?:#|\/\/)\s/.test(name)) return COMMENT_AS_NAME;
    const slot = collector.slotFor(name);
    if (typeof slot === "number") this.slots.set(view, start, end, slot);
    return slot;
  }

  private timeIn(time: number, series: number): number | Fault {
    const { rows, scanner } = this;
    const { clock, millis, timeNumbers } = this.layout;
    if (clock === undefined && millis === undefined && timeNumbers === "epoch") {
      const start = this.startOf(time);
      const end = rows.bounds[2 * time + 1];
      if (scanner.isoTime(start) === end || scanner.epoch(start) === end) return scanner.timeMs;
    }
    const cells = {
      time: trimPadding(rows.cell(time)),
      clock: clock === undefined ? undefined : trimPadding(rows.cell(clock)),
    };
    const ts = readCsvTime(this.collector.speller.times, timeNumbers, cells, series);
    // A time that has its milliseconds already must not get them twice.
    if (millis === undefined || typeof ts !== "number" || ts % SECOND_MS !== 0) return ts;
    const extraMs = trimPadding(rows.cell(millis));
    if (/^\d{0,3}$/.test(extraMs)) return ts + Number(extraMs);
    return { reason: `not a time: ${quote(extraMs)} is not from 0 to 999 milliseconds` };
  }

  private reportTimeOfRow(): number | Fault | undefined {
    const { reported, timeNumbers } = this.layout;
    if (reported === undefined || this.isEmpty(reported)) return undefined;
    const time = trimPadding(this.rows.cell(reported));
    return readCsvTime(this.collector.speller.times, timeNumbers, { time }, REPORT_SERIES);
  }

  private qualityIn({ quality: column, qualityCodes }: CsvLayout | WideSeries): Fault | undefined {
    if (column === undefined) return undefined;
    const { view } = this.scanner;
    const start = this.rows.bounds[2 * column];
    const end = this.rows.bounds[2 * column + 1];
    const good = (this.goodQualities[qualityCodes ?? "unshown"] ??= new TextTable());
    if (good.get(view, start, end) !== ABSENT) return undefined;
    const fault = this.collector.speller.quality(this.rows.cell(column), qualityCodes);
    if (!fault) good.set(view, start, end, 0);
    return fault;
  }

  /** Where a cell begins, after any spaces. */
  private startOf(column: number): number {
    const { bounds } = this.rows;
    let start = bounds[2 * column];
    while (this.window.bytes[start] === SPACE && start < bounds[2 * column + 1]) start++;
    return start;
  }

  private isEmpty(column: number): boolean {
    const start = this.startOf(column);
    if (start === this.rows.bounds[2 * column + 1]) return true;
    const byte = this.window.bytes[start];
    return (byte < SPACE || byte > 0x7f) && trimPadding(this.rows.cell(column)) === "";
  }

  /** Rejects a row that gave nothing, unless it is empty, a comment, or the header again. */
  private rejectRow(fault: Fault): void {
    const { header, subheaders, time } = this.layout;
    const cells = tidyCells(this.rows.cells());
    if (cells.length === 0 && !this.rows.broken) return;
    const isData = SPREADSHEET_ERROR.test(cells[0] ?? "") || (time > 0 && /^#\d/.test(this.text()));
    const isComment = looksLikeComment(this.text()) && !isData;
    if (isComment && !fault.needs) return;
    if ([header, ...subheaders].some((known) => sameCells(known, cells))) return;
    const timeName = header[time].toLowerCase();
    if (timeName !== "" && cells.length > 1 && isAnotherHeader(cells, timeName)) {
      const cause = `a second header, ${quote(this.text())}, differs from the first`;
      throw new Unsettled(this.collector.line, `${cause}. Put each table in a file of its own`);
    }
    this.reject(fault);
  }

  private reject(fault: Fault): void {
    this.collector.reject(fault, this.text());
  }

  private text(): string {
    return (this.rowText ??= cut(this.rows.text(), MAX_REJECTED_CHARS));
  }
}

function sameCells(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((cell, i) => cell.toLowerCase() === b[i].toLowerCase());
}

/** The rows under such a header could fit the first one, and would be given the wrong names. */
function isAnotherHeader(cells: readonly string[], timeName: string): boolean {
  return (
    cells.some((cell) => cell.toLowerCase() === timeName) &&
    cells.every((cell) => !/^[-+]?\d/.test(cell))
  );
}

/** A last column of values has no name if the tag's name stands over its times. */
function widthOf({ header, series }: CsvLayout): number {
  return Math.max(header.length, (series?.at(-1)?.value ?? 0) + 1);
}

function wideColumnsOf(layout: CsvLayout, collector: Collector): WideColumn[] {
  const { time, clock, millis, quality, reported, ignored = [], series = [] } = layout;
  const owners = new Map(series.map((one) => [one.value, one]));
  const length = widthOf(layout);
  const header = Array.from({ length }, (_, at) => owners.get(at)?.name ?? layout.header[at]);
  const spellings = new Map<string, number>();
  for (const lower of [...new Set(header)].map((name) => name.toLowerCase())) {
    spellings.set(lower, (spellings.get(lower) ?? 0) + 1);
  }
  const taken = new Set<number>();
  const slotOf = (name: string, index: number): number | Fault => {
    const place = `column ${index + 1}`;
    if (name === "") return { reason: `unnamed column: give ${place} a name in the header` };
    const caseMatters = spellings.get(name.toLowerCase()) !== 1;
    const slot = caseMatters ? collector.slotFor(name) : collector.slotForColumn(name);
    if (typeof slot !== "number") return slot;
    if (taken.has(slot)) {
      return { reason: `repeated column: ${place} is also named ${quote(name)}. Rename it` };
    }
    taken.add(slot);
    return slot;
  };
  // pandas and R write row numbers in a first column with no name.
  const skipped = new Set([
    ...[time, clock, millis, quality, reported, header[0] === "" ? 0 : undefined],
    ...ignored,
    ...series.flatMap((one) => [one.time, one.quality]),
  ]);
  return header.flatMap((name, index) =>
    skipped.has(index) ? [] : [{ index, slot: slotOf(name, index), own: owners.get(index) }],
  );
}
