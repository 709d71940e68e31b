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

export const LINE_END = "}\n";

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
  private readonly numberTag: number;

  private constructor(private readonly program: Program) {
    this.numberTag = program.NUMBER.value;
    this.bytes = Buffer.from(program.memory.buffer);
    this.words = new Int32Array(program.memory.buffer);
    this.doubles = new Float64Array(program.memory.buffer);
  }

  static start(): LinePrinter | undefined {
    const program = startProgram<Program>(WRITE_LINES);
    return program && new LinePrinter(program);
  }

  print(fields: readonly Field[], rows: readonly Row[]): Buffer {
    const { program } = this;
    const cells = fields.length * rows.length;
    this.used = program.FREE.value;
    const numbers = this.reserve(8 * cells);
    const tags = this.reserve(4 * cells);
    this.words.fill(program.EMPTY.value, tags / 4, tags / 4 + cells);

    const texts = [...fields.flatMap(({ label, blank }) => [label, blank]), LINE_END];
    const labelsStart = this.used;
    const addresses = texts.map((text) => this.addText(text));
    this.outputBytes = rows.length * (this.used - labelsStart) + (cells + 1) * SLACK_BYTES;
    const labels = this.reserve(4 * texts.length);
    this.words.set(addresses, labels / 4);

    this.fillCells(fields, rows, tags / 4, numbers / 8);
    const output = this.reserve(this.outputBytes);
    const end = program.writeLines(labels, fields.length, rows.length, tags, numbers, output);
    const lines = Buffer.allocUnsafe(end - output);
    this.bytes.copy(lines, 0, output, end);
    return lines;
  }

  /** `for … in` reads a row's own fields by position, which is quicker than by each column's name. */
  private fillCells(
    fields: readonly Field[],
    rows: readonly Row[],
    firstTag: number,
    firstNumber: number,
  ): void {
    const keys = fields.map(({ name }) => name);
    const columns = fields.map((_, column) => column);
    const lastCells: Cell[] = fields.map(() => undefined);
    const lastTags = new Int32Array(fields.length).fill(this.program.EMPTY.value);
    for (let index = 0, rowStart = 0; index < rows.length; index++, rowStart += fields.length) {
      const row = cellsOf(rows[index]);
      let position = 0;
      for (const key in row) {
        if (keys[position] !== key) {
          keys[position] = key;
          columns[position] = fields.findIndex(({ name }) => name === key);
        }
        const column = columns[position++];
        if (column < 0) continue;
        const cell = row[key];
        if (typeof cell === "number" && isPlain(cell, fields[column].plain)) {
          this.words[firstTag + rowStart + column] = this.numberTag;
          this.doubles[firstNumber + rowStart + column] = cell;
          continue;
        }
        if (cell !== lastCells[column]) {
          const text = fields[column].json(cell);
          lastCells[column] = cell;
          lastTags[column] = text === undefined ? this.program.EMPTY.value : this.addText(text);
        }
        this.words[firstTag + rowStart + column] = lastTags[column];
        this.outputBytes += this.words[lastTags[column] >> 2];
      }
    }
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
