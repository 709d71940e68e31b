// Cuts lines that differ only in their metric, time and value into records.
// io/read/line-runs.ts fills the memory, and checks whatever this leaves unchecked.
import { findName, guessName } from "./names";
import { areEqual, find, leadingDigits, repeated } from "./simd";

export { forgetNames, namesAreFull } from "./names";

/** Four parts: each the length of a fixed text, the hole after it, and the text. */
export const TEMPLATE: usize = 4096;
export const PART_BYTES: usize = 512;
export const METRIC_HOLE = 0;
export const TIME_HOLE = 1;
export const VALUE_HOLE = 2;

export const RECORDS: usize = 8192;
export const MAX_RECORDS = 2048;

/** A mebibyte of lines, and room to read past their end. */
export const INPUT: usize = 128 << 10;

/** Places count from `INPUT`. A time or value that is NaN is left to the caller, by its place. */
class Record {
  timeMs: f64 = 0;
  value: f64 = 0;
  name: i32 = 0;
  lineEnd: usize = 0;
  nameStart: usize = 0;
  nameEnd: usize = 0;
  timeStart: usize = 0;
  timeEnd: usize = 0;
  valueStart: usize = 0;
  valueEnd: usize = 0;
}

const NO_MATCH: usize = 0;
const MAX_TOKEN_BYTES = 256;
const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const SPACE = 0x20;
const CLOSING_BRACE = 0x7d;

/** Whole numbers of this many digits, and these powers of ten, are exact as doubles. */
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14,
]);

/** Returns how many lines from `start` fit the template, up to `wanted`. */
export function readLines(start: usize, end: usize, wanted: i32): i32 {
  let at = INPUT + start;
  for (let count = 0; count < wanted; count++) {
    const record = changetype<Record>(RECORDS + count * offsetof<Record>());
    at = readPart(TEMPLATE, at, record);
    if (at !== NO_MATCH) at = readPart(TEMPLATE + PART_BYTES, at, record);
    if (at !== NO_MATCH) at = readPart(TEMPLATE + 2 * PART_BYTES, at, record);
    if (at !== NO_MATCH) at = readText(TEMPLATE + 3 * PART_BYTES, at);
    if (at === NO_MATCH || at > INPUT + end) return count;
    record.lineEnd = at - INPUT;
  }
  return wanted;
}

function readText(part: usize, start: usize): usize {
  const length = load<usize>(part);
  return areEqual(part + 8, start, length) ? start + length : NO_MATCH;
}

function readPart(part: usize, start: usize, record: Record): usize {
  const at = readText(part, start);
  if (at === NO_MATCH) return NO_MATCH;
  const hole = load<i32>(part, 4);
  if (hole === METRIC_HOLE) return readName(at, record);
  if (hole === TIME_HOLE) return readTime(at, record);
  return readValue(at, record);
}

function readName(start: usize, record: Record): usize {
  let name = guessName(start);
  if (name === null) {
    const end = find(i8(QUOTE), start + 1, start + MAX_TOKEN_BYTES) + 1;
    if (end <= start + MAX_TOKEN_BYTES) name = findName(start, end - start);
    if (name === null) return NO_MATCH;
  }
  record.name = name.number;
  record.nameStart = start - INPUT;
  record.nameEnd = start - INPUT + name.length;
  return start + name.length;
}

/** Epoch milliseconds of 13 digits. */
function readTime(start: usize, record: Record): usize {
  const isPlain = leadingDigits(start) === 13 && load<u8>(start) !== ZERO;
  if (isPlain) {
    const high = eightDigits(load<u64>(start) << 24);
    record.timeMs = f64(high * 100_000_000 + eightDigits(load<u64>(start, 5)));
    return start + 13;
  }
  const end = afterToken(start);
  record.timeMs = NaN;
  record.timeStart = start - INPUT;
  record.timeEnd = end - INPUT;
  return end;
}

/** Digits as they lie in memory. Neighbours are joined in three rounds. */
function eightDigits(word: u64): i64 {
  const digits = word & repeated(0x0f0f0f0f);
  const pairs = (digits * 10 + (digits >> 8)) & repeated(0x00ff00ff);
  const fours = (pairs * 100 + (pairs >> 16)) & repeated(0x0000ffff);
  return i64(u32(fours * 10_000 + (fours >> 32)));
}

/** A short decimal in JSON's grammar, which one division rounds correctly. */
function readValue(start: usize, record: Record): usize {
  const isNegative = load<u8>(start) === MINUS;
  const first = isNegative ? start + 1 : start;
  let end = first;
  let units: i64 = 0;
  for (; digitAt(end) <= 9; end++) units = units * 10 + digitAt(end);
  const whole = end - first;
  let places: usize = 0;
  if (load<u8>(end) === POINT && digitAt(end + 1) <= 9) {
    for (end++; digitAt(end) <= 9; end++, places++) units = units * 10 + digitAt(end);
  }
  const isNumber = whole === 1 || (whole > 1 && load<u8>(first) !== ZERO);
  if (isNumber && whole + places <= EXACT_DIGITS && endsToken(load<u8>(end))) {
    const size = f64(units) / load<f64>(POWERS_OF_TEN + 8 * places);
    record.value = isNegative ? -size : size;
    return end;
  }
  end = afterToken(start);
  record.value = NaN;
  record.valueStart = start - INPUT;
  record.valueEnd = end - INPUT;
  return end;
}

/** Over 9 for any other byte. */
function digitAt(at: usize): u32 {
  return u32(load<u8>(at)) - ZERO;
}

function endsToken(byte: i32): bool {
  return byte === CLOSING_BRACE || byte === COMMA || byte <= SPACE;
}

function afterToken(start: usize): usize {
  const limit = start + MAX_TOKEN_BYTES;
  if (load<u8>(start) === QUOTE) return find(i8(QUOTE), start + 1, limit) + 1;
  let at = start;
  while (at < limit && !endsToken(load<u8>(at))) at++;
  return at;
}
