// Numbers each distinct run of bytes, from 0, in a hash table with open addressing.
import { areEqual, copy } from "./simd";

/** Its bytes follow it. */
class Name {
  length: usize = 0;
  number: i32 = 0;
  successor: Name | null = null;
}

const BUCKET_BITS = 19;
const BUCKET_COUNT = 1 << BUCKET_BITS;
const MAX_NAMES = BUCKET_COUNT / 2;
const STORE_BYTES = 16 << 20;

/** Each holds the address of a name, or 0. */
const BUCKETS: usize = 2 << 20;
const STORE = BUCKETS + 4 * BUCKET_COUNT;

let nameCount = 0;
/** The store opens with an empty name, which stands before the first. */
let last = changetype<Name>(STORE);
let storeEnd = STORE + offsetof<Name>();

export function forgetNames(): void {
  memory.fill(BUCKETS, 0, 4 * BUCKET_COUNT);
  nameCount = 0;
  last = changetype<Name>(STORE);
  last.successor = null;
  storeEnd = bytesOf(last);
}

/** Leaves a margin of 1 KiB, for the longest name and a vector. */
export function namesAreFull(): bool {
  return nameCount === MAX_NAMES || storeEnd > STORE + STORE_BYTES - 1024;
}

/**
 * Sources tend to list their metrics in the same order again and again. This gives the name that
 * followed the last one before, if the bytes at `start` begin with it.
 */
export function guessName(start: usize): Name | null {
  const name = last.successor;
  if (name === null || !areEqual(bytesOf(name), start, name.length)) return null;
  return (last = name);
}

/** Adds a name that is new. Null if there is no room for it. */
export function findName(start: usize, length: usize): Name | null {
  let bucket = hashOf(start, length);
  let name = load<Name | null>(BUCKETS + 4 * bucket);
  while (name !== null && !(name.length === length && areEqual(bytesOf(name), start, length))) {
    bucket = (bucket + 1) & (BUCKET_COUNT - 1);
    name = load<Name | null>(BUCKETS + 4 * bucket);
  }
  if (name === null) {
    if (namesAreFull()) return null;
    name = changetype<Name>(storeEnd);
    name.length = length;
    name.number = nameCount++;
    name.successor = null;
    storeEnd = copy(bytesOf(name), start, length);
    store<Name>(BUCKETS + 4 * bucket, name);
  }
  last.successor = name;
  return (last = name);
}

function bytesOf(name: Name): usize {
  return changetype<usize>(name) + offsetof<Name>();
}

function hashOf(start: usize, length: usize): usize {
  const multiplier = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
  let hash: u64 = 0;
  let done: usize = 0;
  for (; done + 8 <= length; done += 8) {
    hash = (rotl<u64>(hash, 29) ^ load<u64>(start + done)) * multiplier;
  }
  const rest = load<u64>(start + done) & ((u64(1) << (8 * u64(length - done))) - 1);
  return usize(((rotl<u64>(hash, 29) ^ rest) * multiplier) >> (64 - BUCKET_BITS));
}
