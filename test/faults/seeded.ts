import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { MINUTE_MS } from "../../core/time.js";
import { Dice, throws } from "../reference/dice.js";
import { sideBySide, type Bench } from "../services/side-by-side.js";

function positive(variable: string): number {
  const value = Number(process.env[variable] || 1);
  assert.ok(Number.isSafeInteger(value) && value > 0, `${variable} must be 1, 2, 3 or so on.`);
  return value;
}

const FIRST_SEED = positive("MILLRACE_FAULT_SEED");
const ROUNDS = positive("MILLRACE_FAULT_ROUNDS");

/** The long form also sits through the timeouts that last a minute or more. */
export const IS_LONG = Boolean(process.env.MILLRACE_FAULT_ROUNDS);

const CASE_LIMIT_MS = (IS_LONG ? 20 : 10) * MINUTE_MS;

/** One case, on one seed. */
export interface Trial extends Bench {
  /** Chooses the faults, and their moments. */
  readonly dice: Dice;
  /** Chooses the readings. It is apart, so that no timing can change what the other throws. */
  readonly readingDice: Dice;
  /** Keeps what was done to the command, to be shown if the case fails. */
  readonly note: (fault: string) => void;
}

function diceOf(phrase: string): Dice {
  const seed = createHash("sha256").update(phrase).digest().readInt32BE();
  return new Dice(fc.sample(throws(4099), { seed, numRuns: 1 })[0]);
}

function replayOf(title: string, seed: number): string {
  const form = IS_LONG ? "MILLRACE_FAULT_ROUNDS=1 " : "";
  return `MILLRACE_TEST_SERIAL=1 MILLRACE_FAULT_SEED=${seed} ${form}npm run test:faults -- --fgrep "${title}"`;
}

/**
 * Call it in a `describe`, for an `it` that makes one test of each round's seed. A fault is mostly
 * waited for, so `lanes` of them run at a time.
 */
export function seeded(
  lanes: number,
): (title: string, run: (trial: Trial) => Promise<void>) => void {
  const test = sideBySide(lanes, CASE_LIMIT_MS);
  return (title, run) => {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + ROUNDS; seed++) {
      test(`${title} (seed ${seed})`, async (bench) => {
        const faults: string[] = [];
        const note = (fault: string): void => {
          faults.push(fault);
          if (process.env.MILLRACE_FAULT_LOG) console.error(`${title} (seed ${seed}): ${fault}`);
        };
        const [dice, readingDice] = [title, "readings"].map((use) => diceOf(`${use} ${seed}`));
        try {
          await run({ ...bench, dice, readingDice, note });
        } catch (error) {
          const story = `Faults: ${faults.join("; ") || "none yet"}\nReplay: ${replayOf(title, seed)}`;
          throw new Error(`${(error as Error).message}\n${story}`, { cause: error });
        }
      });
    }
  };
}
