import { counted } from "../counted.js";
import { UsageError } from "../errors.js";
import type { TextRange } from "../formula/tokens.js";
import { countUpTo } from "../series.js";
import { pastedSecretsIn } from "./pasted-secrets.js";

const MAX_SHOWN = 20;
/** Past this many errors the file is not a plant at all, and reading on only takes time. */
const MAX_ERRORS = 200;
const EXCERPT_WIDTH = 120;

interface Diagnostic extends TextRange {
  readonly message: string;
}

/** Collects what is wrong with a file, and prints each with its place, its line and carets. */
export class Diagnostics {
  private readonly errors: Diagnostic[] = [];
  private readonly warnings: Diagnostic[] = [];
  private readonly concealed: TextRange[] = [];
  private warningCount = 0;
  private lineEnds?: Float64Array;

  constructor(
    private readonly fileName: string,
    private readonly text: string,
    /** What messages call the whole. */
    readonly subject = "a plant",
  ) {}

  error(range: TextRange, message: string): void {
    this.errors.push({ ...range, message });
    if (this.errors.length >= MAX_ERRORS) throw this.failure();
  }

  /** The error to throw for a problem after which nothing more can be read. */
  fatal(range: TextRange, message: string): UsageError {
    this.errors.push({ ...range, message });
    return this.failure();
  }

  /** `locate` is called only for a warning that will be shown. */
  warn(locate: () => TextRange, message: string): void {
    if (this.warningCount++ < MAX_SHOWN) this.warnings.push({ ...locate(), message });
  }

  lineOf(offset: number): number {
    this.lineEnds ??= Float64Array.from(this.text.matchAll(/\n/g), ({ index }) => index);
    return countUpTo(this.lineEnds, offset - 1) + 1;
  }

  conceal({ start, end }: TextRange): void {
    this.concealed.push({ start, end });
  }

  throwIfAny(): void {
    if (this.errors.length > 0) throw this.failure();
  }

  printedWarnings(): string[] {
    const hidden = this.warningCount - MAX_SHOWN;
    const rest = hidden > 0 ? [`${this.fileName}: and ${counted(hidden, "more warning")}.`] : [];
    return [...this.print(this.warnings), ...rest];
  }

  private failure(): UsageError {
    const lines = this.print(this.errors);
    const hidden = this.errors.length - MAX_SHOWN;
    if (hidden > 0) {
      const count = this.errors.length >= MAX_ERRORS ? `at least ${hidden}` : hidden;
      lines.push(`${this.fileName}: and ${count} more ${hidden === 1 ? "problem" : "problems"}.`);
    }
    return new UsageError(lines.join("\n"));
  }

  private print(diagnostics: readonly Diagnostic[]): string[] {
    let [line, lineStart] = [1, 0];
    const endOfLine = (): number => {
      const newline = this.text.indexOf("\n", lineStart);
      return newline < 0 ? this.text.length : newline;
    };
    const shown = diagnostics.toSorted((a, b) => a.start - b.start).slice(0, MAX_SHOWN);
    const printed = shown.map(({ start, end, message }) => {
      while (endOfLine() < start) [line, lineStart] = [line + 1, endOfLine() + 1];
      const column = start - lineStart;
      const written = this.text.slice(lineStart, endOfLine());
      const quotable = this.quotable(written, lineStart);
      const source = excerpt(quotable, column, end - lineStart);
      const cause = printable(withoutConcealed(message, written, quotable));
      return `${this.fileName}:${line}:${column + 1}: ${cause}\n${source}`;
    });
    // A problem in an anchored value is found again at each alias.
    return [...new Set(printed)];
  }

  /** A line that begins at `from`, with a star for each character of a secret. */
  private quotable(line: string, from: number): string {
    const secrets = this.concealed
      .map(({ start, end }) => ({ start: Math.max(0, start - from), end: end - from }))
      .filter(({ start, end }) => end > 0 && start < line.length)
      .concat(pastedSecretsIn(this.text, from, line));
    if (secrets.length === 0) return line;
    const isSecret = new Uint8Array(line.length);
    for (const { start, end } of secrets) isSecret.fill(1, start, end);
    return line.replace(/\S/g, (one, at: number) => (isSecret[at] ? "*" : one));
  }
}

/** What a message may have from its line: text in quotes, which may be cut, or its last word. */
const QUOTATION = /(?<=")[^"…]{4,}|(?<=: |found )\S{4,}(?=\.$)/g;

/** Where a message quotes its line, it shows no more than the excerpt does. */
function withoutConcealed(message: string, written: string, quotable: string): string {
  if (written === quotable) return message;
  return message.replace(QUOTATION, (quoted) => {
    const at = written.indexOf(quoted);
    return at < 0 ? quoted : quotable.slice(at, at + quoted.length);
  });
}

/** A line, or the part of a long one around the problem, with carets under start to end. */
function excerpt(line: string, start: number, end: number): string {
  const from = line.length > EXCERPT_WIDTH ? Math.max(0, start - EXCERPT_WIDTH / 2) : 0;
  const to = from + EXCERPT_WIDTH;
  const before = (from > 0 ? "…" : "") + line.slice(from, start).trimStart();
  const after = line.slice(start, to) + (to < line.length ? "…" : "");
  const carets = "^".repeat(Math.max(1, widthOf(line.slice(start, Math.min(end, to)).trimEnd())));
  return `  ${printable(before + after).trimEnd()}\n  ${" ".repeat(widthOf(before))}${carets}`;
}

const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uff00-\uff60]/gu;

/** Columns on a terminal: none for a combining mark, two for an East Asian character. */
function widthOf(text: string): number {
  return [...text.replace(/\p{Mn}/gu, "").replace(WIDE, "  ")].length;
}

/** A file's control characters must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}
