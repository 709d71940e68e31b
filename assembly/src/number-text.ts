// Writes numbers as JavaScript does, where it would use no exponent: 0, and 1e-6 to 2^53 in size.
// Each function returns the end of its text, and may write up to 40 bytes from its start.
import { repeated } from "./simd";

const ZERO = 0x30;
const POINT = 0x2e;
const MINUS = 0x2d;
const MAX_PLACES = 22;
const EIGHT_DIGITS: u64 = 100_000_000;

const POWERS_OF_FIVE = memory.data(8 * (MAX_PLACES + 1), 8);
for (let power = 0, value: u64 = 1; power <= MAX_PLACES; power++, value *= 5) {
  store<u64>(POWERS_OF_FIVE + 8 * power, value);
}

/** 24 digits with leading zeros, and room to read two vectors from any of them. */
const DIGIT_COUNT: usize = 24;
const DIGITS = memory.data(64, 8);

export function writeNumber(start: usize, value: f64): usize {
  store<u8>(start, MINUS);
  const at = start + usize(value < 0);
  const size = abs<f64>(value);
  return size === floor<f64>(size) ? writeDecimal(at, i64(size), 0) : writeFraction(at, size);
}

/**
 * The shortest decimal that reads back as `size`, which is m / 2^e. Scaled by the power of ten that
 * makes a step between doubles 1 to 10 wide, its neighbourhood holds at most one multiple of ten.
 * That is the shortest, if it is there; otherwise the nearest whole number is. The scaled size,
 * m * 5^places / 2^shift, is exact in 128 bits. Below a power of two the step is narrower, but in
 * this range such a power is itself a multiple of ten once scaled.
 */
function writeFraction(start: usize, size: f64): usize {
  const bits = reinterpret<u64>(size);
  const mantissa = (bits & ((u64(1) << 52) - 1)) | (u64(1) << 52);
  const exponent = 1075 - i32(bits >> 52);
  const places = ((exponent * 78_913) >> 18) + 1;
  const shift = u64(exponent - places);
  const step = load<u64>(POWERS_OF_FIVE + 8 * places);
  const low = mantissa * step;
  const high = highProduct(mantissa, step);
  const scaled = ((high << 1) << (63 - shift)) | (low >> shift);

  const unit = u64(1) << shift;
  const fraction = low & (unit - 1);
  const lastDigit = scaled % 10;
  const toTenBelow = lastDigit * unit + fraction;
  let digits = scaled + u64(2 * fraction + (scaled & 1) > unit);
  digits = select<u64>(scaled - lastDigit, digits, 2 * toTenBelow < step);
  digits = select<u64>(scaled - lastDigit + 10, digits, 2 * (10 * unit - toTenBelow) < step);
  return writeDecimal(start, digits, places);
}

function highProduct(a: u64, b: u64): u64 {
  const aLow = u64(u32(a));
  const bLow = u64(u32(b));
  // Both are under 2^53, so this sum cannot overflow.
  const middle = (a >> 32) * bLow + aLow * (b >> 32) + ((aLow * bLow) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32);
}

/** `digits` / 10^`places`, with no zero at the end of its fraction. */
function writeDecimal(start: usize, digits: u64, places: usize): usize {
  const upper = digits / EIGHT_DIGITS;
  const top = upper / EIGHT_DIGITS;
  store<u64>(DIGITS, eightCharacters(top));
  store<u64>(DIGITS, eightCharacters(upper - top * EIGHT_DIGITS), 8);
  store<u64>(DIGITS, eightCharacters(digits - upper * EIGHT_DIGITS), 16);
  const zeros = i8x16.splat(i8(ZERO));
  const significant =
    i8x16.bitmask(i8x16.ne(v128.load(DIGITS), zeros)) |
    (i8x16.bitmask(i8x16.ne(v128.load(DIGITS, 8), zeros)) << 8);

  const point = DIGIT_COUNT - places;
  const first = min<usize>(ctz(significant), point - 1);
  v128.store(start, v128.load(DIGITS + first));
  const at = start + point - first;
  if (places === 0) return at;
  store<u8>(at, POINT);
  v128.store(at, v128.load(DIGITS + point), 1);
  store<u64>(at, load<u64>(DIGITS + point, 16), 17);
  return at + 1 + usize(32 - clz(significant)) - point;
}

/** Splits in halves three times, in the lanes of one word. Each product stands for a division. */
function eightCharacters(value: u64): u64 {
  const high = (value * 109_951_163) >> 40;
  const fours = high | ((value - high * 10_000) << 32);
  const hundreds = ((fours * 5243) >> 19) & repeated(0x7f);
  const pairs = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((pairs * 103) >> 10) & repeated(0x000f000f);
  return tens | ((pairs - tens * 10) << 8) | repeated(0x30303030);
}
