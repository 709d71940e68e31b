// Each function reads or writes whole vectors, so it touches up to 16 bytes past its range.

export const VECTOR_BYTES: usize = 16;

export function areEqual(first: usize, second: usize, length: usize): bool {
  let done: usize = 0;
  for (; done + VECTOR_BYTES < length; done += VECTOR_BYTES) {
    if (v128.any_true(v128.xor(v128.load(first + done), v128.load(second + done)))) return false;
  }
  const equal = i8x16.bitmask(i8x16.eq(v128.load(first + done), v128.load(second + done)));
  return usize(ctz(~equal)) >= length - done;
}

/** Returns the end of the copy. */
export function copy(target: usize, source: usize, length: usize): usize {
  for (let done: usize = 0; done < length; done += VECTOR_BYTES) {
    v128.store(target + done, v128.load(source + done));
  }
  return target + length;
}

/** The place of the first `byte` from `start`. If there is none before `limit`, one from there. */
export function find(byte: i8, start: usize, limit: usize): usize {
  for (let at = start; at < limit; at += VECTOR_BYTES) {
    const found = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(byte)));
    if (found !== 0) return at + usize(ctz(found));
  }
  return limit;
}

/** How many of the 16 bytes at `start` are digits, before any other. */
export function leadingDigits(start: usize): i32 {
  const values = i8x16.sub(v128.load(start), i8x16.splat(0x30));
  return ctz(~i8x16.bitmask(i8x16.le_u(values, i8x16.splat(9))));
}

/** A word with `half` in both of its halves: a mask for the lanes of one word. */
export function repeated(half: u64): u64 {
  return (half << 32) | half;
}
