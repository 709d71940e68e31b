import assert from "node:assert/strict";
import { seriesLines } from "../../io/write/json-lines.js";
import type { Dice } from "../reference/dice.js";
import { fuzz } from "./rounds.js";

const bits = (dice: Dice): number =>
  dice.between(0, 2 ** 26 - 1) * 2 ** 27 + dice.between(0, 2 ** 27 - 1);
const beside = (dice: Dice, value: number): number => value * (1 + dice.between(-4, 4) * 2 ** -53);

/** Sizes reach past both ends of the range that WebAssembly writes. */
const KINDS: Record<string, (dice: Dice) => number> = {
  "any bits": (dice) => bits(dice) * 2 ** dice.between(-80, 3),
  "a short decimal": (dice) => dice.between(1, 1e6) / 10 ** dice.between(0, 13),
  "a single-precision value": (dice) => Math.fround(dice.between(1, 1e9) / 1e6),
  "a tie between two spellings": (dice) => bits(dice) / 2 ** dice.between(1, 8),
  "beside a power of two": (dice) => beside(dice, 2 ** dice.between(-22, 55)),
  "beside a power of ten": (dice) => beside(dice, Number(`1e${dice.between(-7, 22)}`)),
};

describe("fuzzed numbers in NDJSON rows", () => {
  fuzz("are spelled as V8 spells them", { cases: 60, mustSee: Object.keys(KINDS) }, (dice, saw) => {
    const kind = dice.pick(Object.keys(KINDS));
    const values = Float64Array.from(
      { length: 2000 },
      () => dice.pick([1, -1]) * KINDS[kind](dice),
    );
    const times = values.map((value) => Math.trunc(value) + 0);
    const sample = { metric: "a", metric_id: "b", ts: 0, value: 0, model: "m" };
    const lines = seriesLines({ sample, times, values }).toString().split("\n");
    values.forEach((value, at) => {
      assert.equal(lines[at], JSON.stringify({ ...sample, ts: times[at], value }));
    });
    saw(kind);
  });
});
