import { READ_LINES } from "../wasm/binaries.js";
import { startProgram, type Constant, type Memory } from "../wasm/start.js";
import type { Collector } from "./collector.js";
import { Hole, scalarsOf } from "./json-shapes.js";
import type { Scanner } from "./scanner.js";

type Constants = "TEMPLATE" | "PART_BYTES" | "RECORDS" | "MAX_RECORDS" | "INPUT";
type Holes = "METRIC_HOLE" | "TIME_HOLE" | "VALUE_HOLE";

/** The exports of assembly/src/read-lines.ts. */
interface Program extends Record<Constants | Holes, Constant> {
  readonly memory: Memory;
  readLines(start: number, end: number, wanted: number): number;
  namesAreFull(): number;
  forgetNames(): void;
}

/** A record's fields, as indexes of doubles and then of words. */
const enum Field {
  TimeMs = 0,
  Value = 1,
  Name = 4,
  LineEnd = 5,
  NameStart = 6,
  NameEnd = 7,
  TimeStart = 8,
  TimeEnd = 9,
  ValueStart = 10,
  ValueEnd = 11,
}

const RECORD_DOUBLES = 6;
const RECORD_WORDS = 12;

const NONE = -1;
const PART_HEADER_BYTES = 8;

/** The lines asked for double from here, so those cut in vain are no more than those used. */
const FIRST_LINES = 8;

/** The spellings that the program leaves alone. Results are in the scanner, as its own are. */
export interface TokenReader {
  /** Undefined unless the bytes are one JSON string. */
  decodeString(start: number, end: number): string | undefined;
  time(start: number): number;
  value(start: number): number;
}

/** The thread's one instance, which readers use in turn. It keeps only its names between turns. */
class Machine {
  readonly bytes: Buffer;
  readonly doubles: Float64Array;
  readonly words: Int32Array;
  /** By the program's number. It is replaced when the program forgets its names. */
  names: (string | undefined)[] = [];

  constructor(readonly program: Program) {
    const { memory, RECORDS } = program;
    this.bytes = Buffer.from(memory.buffer);
    this.doubles = new Float64Array(memory.buffer, RECORDS.value);
    this.words = new Int32Array(memory.buffer, RECORDS.value);
  }
}

let machine: Machine | undefined | null = null;

/**
 * Reads runs of lines that differ only in their metric, time and value, in WebAssembly, at a third
 * of the cost. It takes no line that the reader's own fast path would read otherwise.
 */
export class LineRuns {
  private template: Buffer | undefined;
  private isLoaded = false;
  /** By the program's number for a name: its slot plus one, once known. */
  private slots = new Int32Array(1024);
  private names: Machine["names"] = [];

  constructor(
    private readonly scanner: Scanner,
    private readonly collector: Collector,
    private readonly tokens: TokenReader,
  ) {}

  /** Must be called whenever the bytes have changed, or another reader may have had a turn. */
  beginTurn(): void {
    this.isLoaded = false;
  }

  /** Takes a good reading's line, with its line end, as the pattern of those to come. */
  learn(start: number, end: number): void {
    if (machine === null) {
      const program = startProgram<Program>(READ_LINES);
      machine = program && new Machine(program);
    }
    const line = this.scanner.bytes.subarray(start, end);
    this.template = machine && templateOf(machine.program, line, this.collector);
    this.isLoaded = false;
  }

  /** Returns the start of the first line that it did not take. */
  read(start: number, end: number): number {
    const { collector, template } = this;
    if (!machine || !template) return start;
    if (!this.isLoaded) this.load(machine, template, start, end);
    const { program } = machine;
    let pos = start;
    for (let lines = FIRST_LINES; ; lines *= 2) {
      const wanted = Math.min(lines, program.MAX_RECORDS.value, collector.room);
      const taken = this.take(machine, program.readLines(pos, end, wanted));
      if (taken === 0) return pos;
      collector.line += taken;
      pos = machine.words[(taken - 1) * RECORD_WORDS + Field.LineEnd];
      if (taken < wanted) return pos;
    }
  }

  private load(machine: Machine, template: Buffer, start: number, end: number): void {
    const { program, bytes } = machine;
    if (program.namesAreFull()) {
      program.forgetNames();
      machine.names = [];
    }
    if (this.names !== machine.names) this.slots.fill(0);
    this.names = machine.names;
    template.copy(bytes, program.TEMPLATE.value);
    this.scanner.bytes.copy(bytes, program.INPUT.value + start, start, end);
    this.isLoaded = true;
  }

  /** Returns how many of the leading records were good readings. */
  private take({ doubles, words }: Machine, count: number): number {
    const { scanner, collector, tokens } = this;
    for (let i = 0; i < count; i++) {
      const at = i * RECORD_WORDS;
      const name = words[at + Field.Name];
      let slot = name < this.slots.length ? this.slots[name] - 1 : NONE;
      if (slot === NONE) slot = this.findSlot(words, at);
      let timeMs = doubles[i * RECORD_DOUBLES + Field.TimeMs];
      if (Number.isNaN(timeMs)) {
        if (tokens.time(words[at + Field.TimeStart]) !== words[at + Field.TimeEnd]) return i;
        timeMs = scanner.timeMs;
      }
      let value = doubles[i * RECORD_DOUBLES + Field.Value];
      if (Number.isNaN(value)) {
        if (tokens.value(words[at + Field.ValueStart]) !== words[at + Field.ValueEnd]) return i;
        value = scanner.value;
      }
      if (slot === NONE || !collector.accepts(slot, value)) return i;
      collector.buffer.add(slot, timeMs, value);
    }
    return count;
  }

  private findSlot(words: Int32Array, at: number): number {
    const name = words[at + Field.Name];
    const text = (this.names[name] ??= this.tokens.decodeString(
      words[at + Field.NameStart],
      words[at + Field.NameEnd],
    ));
    const slot = text === undefined ? undefined : this.collector.slotFor(text);
    if (typeof slot !== "number") return NONE;
    if (name >= this.slots.length) {
      const { slots } = this;
      (this.slots = new Int32Array(2 * name)).set(slots);
    }
    this.slots[name] = slot + 1;
    return slot;
  }
}

/** Any other field, such as a quality, must be in each line as it is in this one. */
function templateOf(program: Program, line: Buffer, collector: Collector): Buffer | undefined {
  const codes = new Map([
    [Hole.Metric, program.METRIC_HOLE.value],
    [Hole.Time, program.TIME_HOLE.value],
    [Hole.Value, program.VALUE_HOLE.value],
  ]);
  const holes = scalarsOf(line, collector.speller.columns).filter(({ hole }) => codes.has(hole));
  // A line that ends in a bare CR could be mistaken for one that ends in CRLF.
  if (holes.length !== codes.size || !line.subarray(-1).includes("\n")) return undefined;
  const partBytes = program.PART_BYTES.value;
  const template = Buffer.alloc((holes.length + 1) * partBytes);
  for (let part = 0, used = 0; part <= holes.length; part++) {
    const { start, end, hole } = holes[part] ?? { start: line.length };
    if (PART_HEADER_BYTES + start - used > partBytes) return undefined;
    template.writeInt32LE(start - used, part * partBytes);
    template.writeInt32LE(codes.get(hole) ?? NONE, part * partBytes + 4);
    line.copy(template, part * partBytes + PART_HEADER_BYTES, used, start);
    used = end;
  }
  return template;
}
