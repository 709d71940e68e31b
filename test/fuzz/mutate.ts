import type { Dice } from "../reference/dice.js";

/** One to three edits of bytes. `words` are what the format gives a meaning to. */
export function mutate(dice: Dice, original: Buffer, words: readonly (string | Buffer)[]): Buffer {
  let bytes = original;
  for (let edits = dice.pick([1, 1, 1, 2, 3]); edits > 0; edits--) bytes = edit(dice, bytes, words);
  return bytes;
}

export function mutateText(dice: Dice, original: string, words: readonly string[]): string {
  return mutate(dice, Buffer.from(original), words).toString();
}

function edit(dice: Dice, bytes: Buffer, words: readonly (string | Buffer)[]): Buffer {
  const at = dice.between(0, bytes.length);
  const splice = (dropped: number, put: Buffer = Buffer.alloc(0)): Buffer =>
    Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + dropped)]);
  const word = Buffer.from(dice.pick(words));
  const from = dice.between(0, bytes.length);
  return dice.pick([
    () => splice(0, word),
    () => splice(1, word),
    () => splice(word.length, word),
    () => splice(1),
    () => splice(dice.between(2, 12)),
    () => splice(dice.between(0, 1), Buffer.of(dice.between(0, 255))),
    () => splice(1, Buffer.of(bytes[at] ^ (1 << dice.between(0, 7)))),
    () => splice(1, Buffer.of(bytes[at] + dice.pick([-1, 1]))),
    () => splice(0, bytes.subarray(from, from + dice.between(1, 24))),
    () => (dice.oneIn(2) ? bytes.subarray(0, at) : splice(0, bytes.subarray(at, at + 1))),
  ])();
}

/** Lengths and counts that a decoder must not trust: 0, -1, and varints up to 2^63. */
export const BINARY_WORDS = ["00", "01", "80", "ff", "feff7f", "feffffff07", "ffffffff0f"]
  .concat("80808080808001", "feffffffffffff0f", "feffffffffffffffff01")
  .map((hex) => Buffer.from(hex, "hex"));
