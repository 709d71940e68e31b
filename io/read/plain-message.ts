import type { Collector } from "./collector.js";
import { PADDING_BYTES } from "./line-window.js";
import { NdjsonReader } from "./ndjson.js";
import { CR, LF } from "./text.js";

const CAPACITY = 2 ** 18;
const QUOTE = 0x22;
const KIND_AND_QUOTE = Buffer.from('kind"');

/** A row that Millrace published says what it is, and only the general reader heeds that. */
function hasKind(body: Buffer): boolean {
  // A search is as slow as its first byte is common, so the opening quote is looked at afterwards.
  for (let at = 0; (at = body.indexOf(KIND_AND_QUOTE, at + 1)) > 0;) {
    if (body[at - 1] === QUOTE) return true;
  }
  return false;
}

/** The fast path for messages: lines that are each a whole, good reading of a shape seen before. */
export class PlainMessageReader {
  private readonly window = { bytes: Buffer.alloc(CAPACITY + 1 + PADDING_BYTES), start: 0, end: 0 };
  private readonly lines: NdjsonReader;

  constructor(collector: Collector) {
    this.lines = new NdjsonReader(this.window, collector);
  }

  /** Reads the body's leading lines for as long as they are plain, and returns their length. */
  read(body: Buffer): number {
    const { window } = this;
    if (hasKind(body)) return 0;
    let used = 0;
    while (used < body.length) {
      const isLast = body.length - used <= CAPACITY;
      const end = isLast ? body.length : body.lastIndexOf(LF, used + CAPACITY - 1) + 1;
      if (end <= used) break;
      window.start = 0;
      window.end = body.copy(window.bytes, 0, used, end);
      if (body[end - 1] !== LF && body[end - 1] !== CR) window.bytes[window.end++] = LF;
      this.lines.readPlain();
      if (window.start < window.end) return used + window.start;
      used = end;
    }
    return used;
  }
}
