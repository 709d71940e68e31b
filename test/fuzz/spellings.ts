import type { Dice } from "../reference/dice.js";

export function digits(dice: Dice, fewest: number, most: number): string {
  // Runs of 0 and 9 are where a carry or a rounding goes wrong.
  const alphabet = [...dice.pick(["0123456789", "0123456789", "0123456789", "09", "0", "9"])];
  return dice.several(fewest, most, () => dice.pick(alphabet)).join("");
}

/** Any number in JSON's grammar, most often as a sensor writes it. */
export function jsonNumber(dice: Dice): string {
  const most = dice.pick([2, 2, 3, 4, 8, 9, 17, 24]);
  const whole = dice.oneIn(5) ? "0" : dice.between(1, 9) + digits(dice, 0, most);
  const fraction = dice.oneIn(4) ? "" : `.${digits(dice, 1, dice.pick([most, 3, 17]))}`;
  const power = dice.oneIn(8)
    ? dice.pick(["e", "E", "e+", "e-", "E-0"]) + dice.between(0, dice.pick([9, 30, 330]))
    : "";
  return (dice.oneIn(4) ? "-" : "") + whole + fraction + power;
}

/** Ways to write an instant of 1973 or later as an epoch number. */
export const EPOCH_SPELLINGS: readonly ((ms: number, dice: Dice) => string)[] = [
  (ms) => String(ms),
  (ms) => String(ms),
  (ms) => String(Math.floor(ms / 1000)),
  (ms, dice) => `${Math.floor(ms / 1000)}.${digits(dice, 1, 12)}`,
  (ms, dice) => ms + digits(dice, 3, 3),
  (ms, dice) => ms + digits(dice, 6, 6),
  (_, dice) => dice.between(1, 9) + digits(dice, 0, 21),
];

export const ISO_SPELLINGS: readonly ((ms: number, dice: Dice) => string)[] = [
  (ms) => new Date(ms).toISOString(),
  (ms) => `${toSecond(ms)}Z`,
  (ms) => toSecond(ms).replace("T", " "),
  (ms, dice) => `${toSecond(ms)}.${digits(dice, 1, 9)}`,
  (ms, dice) => toSecond(ms) + dice.pick(["+01:00", "-05:30", "+0545", "-00:00", "+14:00"]),
];

function toSecond(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19);
}

/** Times that mostly creep on, as a file's do, across a day's end or a change of the clocks. */
export function clock(dice: Dice): () => number {
  const starts = ["2023-11-14T22:13", "2024-02-28T23:58", "2024-10-27T01:58", "2024-03-31T01:58"];
  let ms = Date.parse(`${dice.pick([...starts, "2001-09-09T01:45", "1999-12-31T23:58"])}Z`);
  const stepMs = dice.pick([1, 250, 1000, 60_000, 40_000_000]);
  return () => {
    if (dice.oneIn(100)) return ms + dice.between(-800, 800) * 99_999_989;
    return (ms += stepMs * dice.pick([0, 0, 1, 1, 1, 2]));
  };
}
