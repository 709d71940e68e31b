/** The production line that every case measures: its rules, and what its sensors read. */
import { DAY_MS, HOUR_MS } from "../../core/time.js";
import type { Dice } from "../reference/dice.js";
import { ORIGIN_MS } from "../reference/notation.js";
import { lineOf } from "../reference/scenario.js";
import type { Reading } from "../reference/timeline.js";

export const BEAT_MS = 100;
const BEATS_A_DAY = 600;

/** No reading bears on a row that lies further than this past it. */
export const REACH_MS = 7000;

/** It gives every kind of row, and each rests on the past that a fault could lose. */
export const PLANT = {
  lateness: "2s",
  max_age: "1s",
  metrics: { length: { counter: true } },
  calculated: [
    { name: "load", formula: "speed * pressure / 7" },
    { name: "smooth", formula: "mean_over(load, 1s)" },
  ],
  rollups: { windows: ["2s"] },
  states: [
    {
      name: "line",
      rules: [{ state: "slow", when: "speed < 50" }],
      otherwise: "fast",
      debounce: "300ms",
    },
  ],
  alerts: [{ name: "crawling", detector: "line", state: "slow", for: "500ms" }],
};

/** Gives each beat's readings. The line is slow and fast by turns, for 1 to 2 seconds. */
export function sensors(dice: Dice): (beatMs: number) => Reading[] {
  let [isSlow, beatsLeft, length] = [false, 0, 0];
  return (beatMs) => {
    if (beatsLeft-- === 0) [isSlow, beatsLeft] = [!isSlow, dice.between(10, 20)];
    const speed = (isSlow ? 10 : 90) + dice.between(0, 999) / 100;
    return [
      { metric: "speed", ts: beatMs, value: speed },
      { metric: "pressure", ts: beatMs - dice.between(1, 60), value: dice.between(1, 9999) / 10 },
      { metric: "length", ts: beatMs, value: (length += speed) },
    ];
  };
}

/** A stretch of work on each of three days, so that a commit has many files to change. */
export function history(dice: Dice): Reading[] {
  const read = sensors(dice);
  return [0, 1, 2].flatMap((day) => {
    const startMs = ORIGIN_MS + day * DAY_MS + dice.between(0, 9) * HOUR_MS;
    return Array.from({ length: BEATS_A_DAY }, (_, beat) => read(startMs + beat * BEAT_MS)).flat();
  });
}

export function ndjsonOf(readings: readonly Reading[]): string {
  return readings.map(lineOf).join("");
}
