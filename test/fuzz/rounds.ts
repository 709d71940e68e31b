import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { Dice } from "../reference/dice.js";

const ROUNDS = Number(process.env.MILLRACE_FUZZ_RUNS ?? 1);
const FIRST_SEED = Number(process.env.MILLRACE_FUZZ_SEED ?? 1);
const ROUND_TIMEOUT_MS = 120_000;

/** Throws without end, by Marsaglia's xorshift128: a round takes millions. */
class EndlessDice extends Dice {
  private readonly state: Uint32Array;

  constructor(seed: string) {
    super([]);
    const hash = createHash("sha256").update(seed).digest();
    this.state = Uint32Array.from([0, 4, 8, 12], (at) => hash.readUInt32LE(at));
  }

  override between(low: number, high: number): number {
    const { state } = this;
    const mixed = state[0] ^ (state[0] << 11);
    state.copyWithin(0, 1);
    state[3] ^= (state[3] >>> 19) ^ mixed ^ (mixed >>> 8);
    return low + Math.floor((state[3] / 2 ** 32) * (high - low + 1));
  }
}

interface Plan {
  /** In each round. */
  readonly cases: number;
  /** What the cases must have reported to `saw` between them, or they have shown nothing. */
  readonly mustSee: readonly string[];
}

/** A test of MILLRACE_FUZZ_RUNS rounds, whose seeds count up from MILLRACE_FUZZ_SEED. */
export function fuzz(
  title: string,
  { cases, mustSee }: Plan,
  check: (dice: Dice, saw: (what: string) => void) => void | Promise<void>,
): void {
  it(title, async () => {
    assert.ok(ROUNDS >= 1, "MILLRACE_FUZZ_RUNS must be a number from 1");
    assert.ok(Number.isInteger(FIRST_SEED), "MILLRACE_FUZZ_SEED must be a whole number");
    const unseen = new Set(mustSee);
    for (let seed = FIRST_SEED; seed < FIRST_SEED + ROUNDS; seed++) {
      const dice = new EndlessDice(`${title} ${seed}`);
      try {
        for (let done = 0; done < cases; done++) await check(dice, (what) => unseen.delete(what));
      } catch (error) {
        if (error instanceof Error) error.message = `MILLRACE_FUZZ_SEED=${seed}: ${error.message}`;
        throw error;
      }
    }
    assert.deepEqual([...unseen], [], "no case produced these");
  }).timeout(Math.min(ROUNDS * ROUND_TIMEOUT_MS, 2 ** 31 - 1));
}

/** As `deepEqual`, but it shows only the first difference, and what `explain` says of its place. */
export function assertSameItems<Item>(
  actual: readonly Item[],
  expected: readonly Item[],
  explain: (index: number) => string,
): void {
  for (let at = 0; at < Math.max(actual.length, expected.length); at++) {
    try {
      assert.deepEqual(actual[at], expected[at]);
    } catch {
      assert.deepEqual(actual[at], expected[at], explain(at));
    }
  }
}
