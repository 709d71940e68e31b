import type { Collector } from "./collector.js";
import { Hole, Shapes, type Step } from "./json-shapes.js";
import { readJsonText } from "./json-text.js";
import { LineRuns, type TokenReader } from "./line-runs.js";
import type { LineWindow } from "./line-window.js";
import { Scanner } from "./scanner.js";
import { TextTable } from "./text-table.js";
import { afterLineEnd, decodeText, lineEnd } from "./text.js";

// Declared here and not imported, so that the compiler folds them into the hot loop.
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const POINT = 0x2e;
const BACKSLASH = 0x5c;
const NONE = -1;

/** Four letters of each of JSON's words, as they lie in memory. */
const [TRUE, FALS, NULL] = ["true", "fals", "null"].map((word) => Buffer.from(word).readInt32LE());
const LOWER_E = 0x65;
const SIMPLE_ESCAPES = Buffer.from('"\\/bfnrt');

const MAX_TOKEN_BYTES = 4096;

/** A run of fewer lines does not pay. After one, the wait for the next try doubles, up to a limit. */
const MIN_RUN_LINES = 4;
const MAX_PAUSE_LINES = 4096;
/** Learning a line costs as much as reading a hundred, so it waits for a pause of this length. */
const LESSON_PAUSE_LINES = 256;

/**
 * Reads NDJSON with no object or string for each reading. The fast path takes only good readings
 * in lines of a known shape. Every other line goes through JSON.parse, which so decides all faults.
 */
export class NdjsonReader implements TokenReader {
  private readonly shapes: Shapes;
  private readonly scanner: Scanner;
  private readonly runs: LineRuns;
  private pauseLines = LESSON_PAUSE_LINES;
  private linesUntilRun = LESSON_PAUSE_LINES;
  /** From a token's bytes: its metric's slot, its index in `texts`, and 0 if it is a good quality. */
  private readonly slots = new TextTable();
  private readonly textIndexes = new TextTable();
  private readonly goodQualities = new TextTable();
  private readonly texts: string[] = [];
  /** By the index of an id's text: the name that it last came with, and the slot of that pair. */
  private readonly pairs: { name: number; slot: number }[] = [];
  private pairedName = NONE;
  private pairedId = NONE;
  private shapeIsNew = false;

  constructor(
    private readonly window: Pick<LineWindow, "bytes" | "start" | "end">,
    private readonly collector: Collector,
  ) {
    this.shapes = new Shapes(collector.speller.columns);
    this.scanner = new Scanner(window.bytes, collector.speller.times);
    this.runs = new LineRuns(this.scanner, collector, this);
  }

  /** Reads the window's lines, or some of them if the collector fills. */
  read(): void {
    const { window, collector } = this;
    const { bytes, end } = window;
    let pos = window.start;
    this.runs.beginTurn();
    while (pos < end && !collector.full) {
      pos = this.readKnownLines(pos, end);
      if (pos === end || collector.full) break;
      const stop = lineEnd(bytes, pos);
      if (this.shapeIsNew) this.shapes.learn(bytes, pos, stop);
      readJsonText(collector, decodeText(bytes, pos, stop), {});
      collector.line++;
      pos = afterLineEnd(bytes, stop, end);
    }
    window.start = pos;
  }

  /** Reads the window's lines up to the first that the fast path cannot take, even once learnt. */
  readPlain(): void {
    const { window } = this;
    this.runs.beginTurn();
    for (let triedAt = NONE; ; triedAt = window.start) {
      window.start = this.readKnownLines(window.start, window.end);
      if (window.start === window.end || window.start === triedAt || !this.shapeIsNew) return;
      this.shapes.learn(window.bytes, window.start, lineEnd(window.bytes, window.start));
    }
  }

  /** Returns the start of the first line that the fast path cannot take. */
  private readKnownLines(start: number, end: number): number {
    let pos = start;
    this.shapeIsNew = false;
    while (pos < end && this.collector.room > 0) {
      const next = this.readKnownLine(pos, end);
      if (next === NONE) break;
      this.collector.line++;
      pos = --this.linesUntilRun <= 0 && next < end ? this.readRun(pos, next, end) : next;
    }
    return pos;
  }

  /** Tries for a run of lines from `start`, which follows a good reading's line. */
  private readRun(goodLine: number, start: number, end: number): number {
    const { runs, collector } = this;
    if (this.pauseLines >= LESSON_PAUSE_LINES) runs.learn(goodLine, start);
    const firstLine = collector.line;
    const pos = runs.read(start, end);
    const hasPaid = collector.line - firstLine >= MIN_RUN_LINES;
    this.pauseLines = hasPaid ? 1 : Math.min(2 * this.pauseLines, MAX_PAUSE_LINES);
    this.linesUntilRun = this.pauseLines;
    return pos;
  }

  private readKnownLine(start: number, end: number): number {
    const { scanner, collector, slots } = this;
    const { bytes, view } = scanner;
    let step: Step | undefined = this.shapes.root;
    let pos = start;
    let slot = NONE;
    for (;;) {
      step = step.next;
      while (step !== undefined && !step.matches(view, pos)) step = step.other;
      if (step === undefined) {
        this.shapeIsNew = true;
        return NONE;
      }
      pos += step.length;
      const { hole } = step;
      if (hole === Hole.LineEnd) break;
      if (hole === Hole.Time) {
        pos = this.time(pos);
      } else if (hole === Hole.Value) {
        pos = this.value(pos);
      } else if (hole === Hole.Metric) {
        const after = slots.guess(view, pos);
        pos = after === NONE ? this.findMetric(pos, end) : after;
        slot = slots.found;
      } else {
        pos = this.rareHole(hole, pos, end);
      }
      if (pos === NONE) return NONE;
    }
    if (bytes[pos] !== LF) {
      if (bytes[pos] !== CR) return NONE;
      if (bytes[pos + 1] === LF && pos + 1 < end) pos++;
    }

    if (slot === NONE) slot = this.slotOfPair();
    if (slot === NONE || !collector.accepts(slot, scanner.value)) return NONE;
    collector.buffer.add(slot, scanner.timeMs, scanner.value);
    return pos + 1;
  }

  /** Finds a quote a word at a time. Whether the bytes up to it are a string is checked later. */
  private afterNextQuote(start: number, end: number): number {
    const { view } = this.scanner;
    for (let pos = start + 1; pos < end; pos += 4) {
      const differences = view.getInt32(pos, true) ^ 0x22222222;
      const found = (differences - 0x01010101) & ~differences & 0x80808080;
      if (found !== 0) {
        const after = pos + 4 - (Math.clz32(found & -found) >> 3);
        return after < end ? after : NONE;
      }
    }
    return NONE;
  }

  /** Leaves the metric's slot as what `slots` last found. */
  private findMetric(start: number, limit: number): number {
    const { view } = this.scanner;
    const end = this.afterNextQuote(start, limit);
    if (end === NONE || this.slots.get(view, start, end) !== NONE) return end;
    const name = this.decodeString(start, end);
    const slot = name === undefined ? undefined : this.collector.slotFor(name);
    if (typeof slot !== "number") return NONE;
    this.slots.set(view, start, end, slot);
    return this.slots.get(view, start, end) === NONE ? NONE : end;
  }

  private rareHole(hole: Hole, start: number, limit: number): number {
    if (hole === Hole.Ignored) return this.skipScalar(start);
    if (hole === Hole.Quality) return this.goodQuality(start);
    const end = this.afterNextQuote(start, limit);
    const index = end === NONE ? NONE : this.textIndex(start, end);
    if (hole === Hole.PairedName) this.pairedName = index;
    else this.pairedId = index;
    return index === NONE ? NONE : end;
  }

  private textIndex(start: number, end: number): number {
    let index = this.textIndexes.get(this.scanner.view, start, end);
    if (index === NONE && !this.textIndexes.full) {
      const text = this.decodeString(start, end);
      if (text === undefined) return NONE;
      index = this.texts.push(text) - 1;
      this.pairs.push({ name: NONE, slot: NONE });
      this.textIndexes.set(this.scanner.view, start, end, index);
    }
    return index;
  }

  private slotOfPair(): number {
    const { pairedName: name, pairedId: id } = this;
    const pair = this.pairs[id];
    if (pair.name !== name) {
      const slot = this.collector.slotFor(this.texts[name], this.texts[id]);
      pair.name = name;
      pair.slot = typeof slot === "number" ? slot : NONE;
    }
    return pair.slot;
  }

  time(start: number): number {
    const { scanner } = this;
    return scanner.bytes[start] === QUOTE ? this.quotedTime(start + 1) : scanner.epoch(start);
  }

  value(start: number): number {
    const end = this.scanner.number(start, POINT);
    return end === NONE ? this.otherValue(start) : end;
  }

  decodeString(start: number, end: number): string | undefined {
    const { bytes } = this.scanner;
    if (bytes[start] !== QUOTE || end - start > MAX_TOKEN_BYTES) return undefined;
    try {
      return JSON.parse(decodeText(bytes, start, end)) as string;
    } catch {
      return undefined;
    }
  }

  private quotedTime(start: number): number {
    const { scanner } = this;
    let pos = scanner.isoTime(start);
    if (pos === NONE) pos = scanner.epoch(start);
    return pos !== NONE && scanner.bytes[pos] === QUOTE ? pos + 1 : NONE;
  }

  /** A boolean, or a number in quotes. */
  private otherValue(start: number): number {
    const { scanner } = this;
    const { speller } = this.collector;
    if (scanner.bytes[start] === QUOTE) {
      if (speller.surveysNumbers || speller.markIfPointIsUsual() !== "point") return NONE;
      const pos = scanner.number(start + 1, POINT);
      return pos !== NONE && scanner.bytes[pos] === QUOTE ? pos + 1 : NONE;
    }
    const word = scanner.view.getInt32(start, true);
    scanner.value = word === TRUE ? 1 : 0;
    return word === NULL ? NONE : this.skipWord(start);
  }

  private goodQuality(start: number): number {
    const { bytes, view } = this.scanner;
    const end = this.skipScalar(start);
    if (end === NONE || this.goodQualities.get(view, start, end) !== NONE) return end;
    const quality = JSON.parse(decodeText(bytes, start, end)) as string | number | boolean | null;
    if (this.collector.speller.quality(String(quality ?? ""))) return NONE;
    this.goodQualities.set(view, start, end, 0);
    return end;
  }

  private skipScalar(start: number): number {
    const { scanner } = this;
    const { bytes, value } = scanner;
    if (bytes[start] !== QUOTE) {
      const end = scanner.number(start, POINT);
      scanner.value = value;
      return end === NONE ? this.skipWord(start) : end;
    }
    for (let pos = start + 1; ; pos++) {
      const byte = bytes[pos];
      if (byte === QUOTE) return pos + 1;
      if (byte < SPACE || (byte === BACKSLASH && !this.isEscape(++pos))) return NONE;
    }
  }

  private isEscape(pos: number): boolean {
    const { bytes } = this.scanner;
    if (SIMPLE_ESCAPES.includes(bytes[pos])) return true;
    return /^u[\da-fA-F]{4}/.test(bytes.toString("latin1", pos, pos + 5));
  }

  private skipWord(start: number): number {
    const word = this.scanner.view.getInt32(start, true);
    if (word === TRUE || word === NULL) return start + 4;
    return word === FALS && this.scanner.bytes[start + 4] === LOWER_E ? start + 5 : NONE;
  }
}
