import { WRITE_LINES } from "../wasm/binaries.js";
import { PAGE_BYTES, startProgram, type Constant, type Memory } from "../wasm/start.js";
import { cellsOf, type Cell } from "./columns.js";
import type { Row } from "./kinds.js";

/** How one column is written. */
export interface Field {
  readonly name: string;
  /** Comes before a cell. */
  readonly label: string;
  /** Stands for the label and the cell, if that is empty. */
  readonly blank: string;
  /** The numbers that `json` gives in plain digits: this range, with `hasSign` its mirror and 0. */
  readonly plain: { readonly min: number; readonly max: number; readonly hasSign: boolean };
  /** A cell as JSON; undefined if it is empty. */
  readonly json: (cell: Cell) => string | undefined;
}

export interface Line {
  readonly fields: readonly Field[];
  readonly end: string;
}

/** The exports of assembly/src/write-lines.ts. */
interface Program extends Record<"EMPTY" | "NUMBER" | "FREE", Constant> {
  readonly memory: Memory;
  writeLines(
    labels: number,
    columns: number,
    rows: number,
    tags: number,
    numbers: number,
    output: number,
  ): number;
}

/** The sizes that the program can write, besides 0. */
export const PLAIN_SIZES = { min: 1e-6, max: Number.MAX_SAFE_INTEGER };

/** The program may write this far past a number's start, or a text's end. */
const SLACK_BYTES = 48;

/**
 * Writes rows as JSON lines in WebAssembly, which finds a double's shortest digits several times as
 * fast as V8 does. The memory is laid out afresh for each call, so one printer serves a thread.
 */
export class LinePrinter {
  private bytes: Buffer;
  private words: Int32Array;
  private doubles: Float64Array;
  private used = 0;
  /** At least the size of the output. */
  private outputBytes = 0;
  /** Where the cells begin, in `words` and in `doubles`. */
  private firstTag = 0;
  private firstNumber = 0;
  private readonly numberTag: number;
  private readonly emptyTag: number;

  private constructor(private readonly program: Program) {
    this.numberTag = program.NUMBER.value;
    this.emptyTag = program.EMPTY.value;
    this.bytes = Buffer.from(program.memory.buffer);
    this.words = new Int32Array(program.memory.buffer);
    this.doubles = new Float64Array(program.memory.buffer);
  }

  static start(): LinePrinter | undefined {
    const program = startProgram<Program>(WRITE_LINES);
    return program && new LinePrinter(program);
  }

  printRows(line: Line, rows: readonly Row[]): Buffer {
    return this.print(line, rows.length, () => this.fillFromRows(line.fields, rows));
  }

  /** One column for each field. */
  printColumns(line: Line, columns: readonly Float64Array[]): Buffer {
    return this.print(line, columns[0].length, () => {
      columns.forEach((values, column) => this.fillFromColumn(line.fields, column, values));
    });
  }

  private print({ fields, end }: Line, rows: number, fill: () => void): Buffer {
    const { program } = this;
    const cells = fields.length * rows;
    this.used = program.FREE.value;
    const numbers = this.reserve(8 * cells);
    const tags = this.reserve(4 * cells);
    [this.firstNumber, this.firstTag] = [numbers / 8, tags / 4];
    this.words.fill(this.emptyTag, this.firstTag, this.firstTag + cells);

    const texts = [...fields.flatMap(({ label, blank }) => [label, blank]), end];
    const labelsStart = this.used;
    const addresses = texts.map((text) => this.addText(text));
    this.outputBytes = rows * (this.used - labelsStart) + cells * SLACK_BYTES;
    const labels = this.reserve(4 * texts.length);
    this.words.set(addresses, labels / 4);

    fill();
    const output = this.reserve(this.outputBytes);
    const outputEnd = program.writeLines(labels, fields.length, rows, tags, numbers, output);
    const lines = Buffer.allocUnsafe(outputEnd - output);
    this.bytes.copy(lines, 0, output, outputEnd);
    return lines;
  }

  private fillFromColumn(fields: readonly Field[], column: number, values: Float64Array): void {
    const { plain, json } = fields[column];
    for (let row = 0, cell = column; row < values.length; row++, cell += fields.length) {
      if (isPlain(values[row], plain)) this.setNumber(cell, values[row]);
      else this.setTag(cell, this.tagOf(json(values[row])));
    }
  }

  /** A text that a column repeats from row to row is laid out once. */
  private fillFromRows(fields: readonly Field[], rows: readonly Row[]): void {
    const lastValues: Cell[] = fields.map(() => undefined);
    const lastTags = fields.map(() => this.emptyTag);
    for (let row = 0, cell = 0; row < rows.length; row++) {
      const cells = cellsOf(rows[row]);
      for (let column = 0; column < fields.length; column++, cell++) {
        const { name, plain, json } = fields[column];
        const value = cells[name];
        if (typeof value === "number" && isPlain(value, plain)) {
          this.setNumber(cell, value);
          continue;
        }
        if (value !== lastValues[column]) lastTags[column] = this.tagOf(json(value));
        lastValues[column] = value;
        this.setTag(cell, lastTags[column]);
      }
    }
  }

  private setNumber(cell: number, value: number): void {
    this.words[this.firstTag + cell] = this.numberTag;
    this.doubles[this.firstNumber + cell] = value;
  }

  private setTag(cell: number, tag: number): void {
    this.words[this.firstTag + cell] = tag;
    if (tag !== this.emptyTag) this.outputBytes += this.words[tag >> 2];
  }

  private tagOf(text: string | undefined): number {
    return text === undefined ? this.emptyTag : this.addText(text);
  }

  private addText(text: string): number {
    const length = Buffer.byteLength(text);
    const address = this.reserve(4 + length);
    this.words[address / 4] = length;
    this.bytes.write(text, address + 4);
    return address;
  }

  /** Returns the address of that many bytes, aligned for a double. */
  private reserve(count: number): number {
    const address = this.used;
    this.used += 8 * Math.ceil(count / 8);
    const missing = this.used + SLACK_BYTES - this.bytes.length;
    if (missing > 0) {
      const { memory } = this.program;
      memory.grow(Math.ceil(missing / PAGE_BYTES));
      this.bytes = Buffer.from(memory.buffer);
      this.words = new Int32Array(memory.buffer);
      this.doubles = new Float64Array(memory.buffer);
    }
    return address;
  }
}

function isPlain(value: number, { min, max, hasSign }: Field["plain"]): boolean {
  const size = hasSign ? Math.abs(value) : value;
  return (size >= min && size <= max) || (hasSign && Object.is(value, 0));
}
