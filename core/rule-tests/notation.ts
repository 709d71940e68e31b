import { grouped } from "../counted.js";
import { parseDuration, spellDuration } from "../duration.js";
import { UsageError, messageOf } from "../errors.js";
import { quote } from "../fault.js";
import type { TextRange } from "../formula/tokens.js";
import { MAX_TIME_MS, MIN_TIME_MS, SECOND_MS } from "../time.js";
import { parseTime, type TimeSettings } from "../timestamp.js";

/** What the times of a series are counted from, and how its dates are read. */
export interface Clock extends TimeSettings {
  readonly startMs: number;
}

export interface Point<Value> {
  readonly ts: number;
  readonly value: Value;
}

/** The values of one entry, from what stands before its @ and how many times it has. */
export type ValuesOf<Value> = (text: string, count: number) => Value[];

export class NotationError extends UsageError {
  constructor(
    message: string,
    readonly range: TextRange,
  ) {
    super(message);
  }
}

export const NO_POINTS = "none";
export const MAX_POINTS = 1_000_000;

const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i;

/** Reads entries such as `3@5`, `gap@1m`, `190@0..5m/10s` and `0..100@0..1m/1s`. */
export function parseSeries<Value>(
  text: string,
  clock: Clock,
  valuesOf: ValuesOf<Value>,
  maxPoints = MAX_POINTS,
): Point<Value>[] {
  if (text.trim() === NO_POINTS) return [];
  const points: Point<Value>[] = [];
  for (const range of entriesOf(text)) {
    const entry = text.slice(range.start, range.end).replace(/,$/, "");
    const at = entry.lastIndexOf("@");
    try {
      if (at <= 0) {
        const forms = `Write VALUE@TIME, as in 3@10s, or "${NO_POINTS}" for an empty series`;
        throw new UsageError(`${quote(entry)} is not a value at a time. ${forms}.`);
      }
      const times = timesOf(entry.slice(at + 1), clock, maxPoints - points.length);
      const values = valuesOf(entry.slice(0, at), times.length);
      times.forEach((ts, i) => points.push({ ts, value: values[i] }));
    } catch (error) {
      throw error instanceof UsageError ? new NotationError(messageOf(error), range) : error;
    }
  }
  return points;
}

/** An entry ends with the word that holds its @, so a state's name may have spaces. */
function* entriesOf(text: string): Generator<TextRange> {
  let start: number | undefined;
  for (const { 0: word, index } of text.matchAll(/\S+/g)) {
    start ??= index;
    if (!word.includes("@")) continue;
    yield { start, end: index + word.length };
    start = undefined;
  }
  if (start !== undefined || text.trim() === "") yield { start: start ?? 0, end: text.length };
}

function timesOf(text: string, clock: Clock, room: number): number[] {
  const [from, rest] = splitOnce(text, "..");
  const [to, step] = rest === undefined ? [from, "1ms"] : splitOnce(rest, "/");
  if (step === undefined) {
    throw new UsageError(`a range of times needs a step, as in ${from}..${to}/10s.`);
  }
  const [firstMs, lastMs, stepMs] = [timeOf(from, clock), timeOf(to, clock), lengthOf(step)];
  if (stepMs <= 0) throw new UsageError("a step is longer than zero.");
  if (lastMs < firstMs) throw new UsageError("this range ends before it starts. Swap its times.");
  const length = Math.floor((lastMs - firstMs) / stepMs) + 1;
  if (length > room) {
    const limit = `a test file's series hold at most ${grouped(MAX_POINTS)} values`;
    throw new UsageError(`${limit}. Lengthen the step, or split the file.`);
  }
  return Array.from({ length }, (_, i) => firstMs + i * stepMs);
}

function splitOnce(text: string, mark: string): [string, string | undefined] {
  const at = text.indexOf(mark);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + mark.length)];
}

/** Seconds or a duration after the start, or a date and a time. */
export function timeOf(text: string, clock: Clock): number {
  if (/^\d{4}-\d/.test(text)) return parseTime(text, clock);
  const offsetMs = text.startsWith("-") ? -lengthOf(text.slice(1)) : lengthOf(text);
  const timeMs = clock.startMs + offsetMs;
  if (timeMs >= MIN_TIME_MS && timeMs <= MAX_TIME_MS) return timeMs;
  throw new UsageError(`${quote(text)} after the start is outside the years 1 to 9999.`);
}

function lengthOf(text: string): number {
  return DECIMAL.test(text) ? Math.round(Number(text) * SECOND_MS) : parseDuration(text);
}

/** The reverse of `timeOf`. */
export function spellTime(timeMs: number, { startMs }: Clock): string {
  if (timeMs === startMs) return "0";
  return `${timeMs < startMs ? "-" : ""}${spellDuration(Math.abs(timeMs - startMs))}`;
}

/** Reads a number, an even ramp `FIRST..LAST`, or `missing`, which is the word for NaN. */
export function numbers(missing?: string): ValuesOf<number> {
  const numberOf = (text: string): number => {
    if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
    const choices = `a number such as 1.5, ${missing ? `"${missing}", ` : ""}or a ramp such as 0..100`;
    throw new UsageError(`${quote(text)} is not ${choices}.`);
  };
  return (text, count) => {
    if (text === missing) return new Array<number>(count).fill(NaN);
    const [from, to] = splitOnce(text, "..");
    const first = numberOf(from);
    if (to === undefined) return new Array<number>(count).fill(first);
    if (count < 2) throw new UsageError(`a ramp needs a range of times, as in ${text}@0..1m/10s.`);
    const last = numberOf(to);
    // So that 0..1 in ten steps passes through the 0.3 that a threshold is written as.
    const rounded = (value: number): number => Number(value.toPrecision(15));
    return Array.from({ length: count }, (_, i) =>
      rounded((first * (count - 1 - i) + last * i) / (count - 1)),
    );
  };
}
