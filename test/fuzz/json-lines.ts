import type { Dice } from "../reference/dice.js";
import { shuffled } from "../reference/for-all.js";
import { mutate, mutateText } from "./mutate.js";
import { EPOCH_SPELLINGS, ISO_SPELLINGS, clock, jsonNumber } from "./spellings.js";

const WORDS = [
  ...'0123456789""\\\\{}[],,::..--+eETZ \t\0\x1f\x7f/ä',
  ...[
    "\n",
    "\r",
    "null",
    "true",
    "false",
    "NaN",
    "\\u00",
    '\\"',
    ',"value":7',
    ',"ts":1',
    "\ufeff",
  ],
];

const NO_TOKENS = [
  "",
  "-",
  "1.",
  ".5",
  "1.e3",
  "1e+",
  "-01",
  "tru",
  "falsy",
  "nulll",
  '"\\x"',
  '"',
];

const STEMS = [
  "a",
  "m",
  "line3.speed",
  "Wärme",
  'a"b',
  "a\\",
  "温度",
  "plant/hall-2/extruder/zone",
];
const EXTRAS = ['"°C"', '"a\\n\\u00b0\\"}"', '""', "null", "true", "false", "[]", '[1,{"ts":5}]'];

/** Names of equal length that differ in one place, and names that begin one another. */
export function metricNames(dice: Dice): string[] {
  const stems = dice.several(1, 3, () => dice.pick(STEMS));
  const tail = dice.pick(["", "", ".pv", ".temperature.actual"]);
  const count = dice.pick([1, 2, 5, 12, 150]);
  return dice.several(count, count, (at) => `${dice.pick(stems)}${at || ""}${tail}`);
}

/** Lines in a few shapes, as exporters write them, of which some are damaged. No line has an end. */
export function jsonLines(dice: Dice, names: readonly string[], count: number): Buffer[] {
  const now = clock(dice);
  const inTurn = !dice.oneIn(3);
  let turn = 0;
  const nextName = (): string =>
    inTurn && !dice.oneIn(50) ? names[turn++ % names.length] : dice.pick(names);
  const shapes = dice.several(1, dice.pick([1, 2, 6]), () => shape(dice, nextName, now));
  const [damageOdds, changeOdds] = [dice.pick([3, 10, 60]), dice.pick([1, 20, 300])];
  let write = shapes[0];
  const lines = dice.several(count, count, () => {
    if (dice.oneIn(changeOdds)) write = dice.pick(shapes);
    const line = Buffer.from(write());
    return dice.oneIn(damageOdds) ? mutate(dice, line, WORDS) : line;
  });
  // The first line shows the file's format.
  lines[0] = Buffer.from(JSON.stringify({ metric: names[0], ts: now(), value: 1 }));
  return lines.flatMap((line) =>
    line
      .toString("latin1")
      .split(/[\r\n]/)
      .map((part) => Buffer.from(part, "latin1")),
  );
}

function shape(dice: Dice, nextName: () => string, now: () => number): () => string {
  const isIso = dice.oneIn(3);
  const spellTime = dice.pick(isIso ? ISO_SPELLINGS : EPOCH_SPELLINGS);
  const timeQuote = isIso || dice.oneIn(8) ? '"' : "";
  const valueQuote = dice.oneIn(8) ? '"' : "";
  const name = (): string => {
    const text = JSON.stringify(nextName());
    return dice.oneIn(40) ? text.replace("a", "\\u0061") : text;
  };
  const value = (): string =>
    dice.oneIn(25)
      ? dice.pick(["true", "false", "null", "-0", '"Bad"', '""', "[1]"])
      : valueQuote + jsonNumber(dice) + valueQuote;
  const fields: [key: string, write: () => string][] = [
    [dice.pick(["metric", "metric", "metric", "tag"]), name],
    [dice.pick(["ts", "ts", "timestamp"]), () => timeQuote + spellTime(now(), dice) + timeQuote],
    ["value", value],
  ];
  if (dice.oneIn(4)) {
    const [good, bad] = dice.pick([
      ["192", "24"],
      ['"Good"', '"Bad"'],
    ]);
    fields.push(["quality", () => (dice.oneIn(10) ? bad : good)]);
  }
  if (dice.oneIn(4)) fields.push(["unit", () => dice.pick([...EXTRAS, jsonNumber(dice)])]);
  if (dice.oneIn(8)) fields.push(["meta", () => `{"value":${jsonNumber(dice)},"metric":"x"}`]);
  if (dice.oneIn(12)) {
    const id = (): string => `"3ea26934-8464-54d1-86a6-70a5c7c9a5f${dice.between(0, 3)}"`;
    fields.push(["metric_id", id]);
  }
  const nearly = (token: string): string => {
    if (!dice.oneIn(40)) return token;
    if (dice.oneIn(2)) return mutateText(dice, token, [...'0123456789.-+e:"\\']);
    return dice.pick([`${token}.`, `0${token}`, `+${token}`, `${token}e`, dice.pick(NO_TOKENS)]);
  };
  const ordered = dice.oneIn(2) ? fields : shuffled(fields, dice);
  const [colon, comma, inside] = dice.pick([
    [":", ",", ""],
    [":", ",", ""],
    [": ", ", ", ""],
    [" :\t", " , ", " "],
  ]);
  return () =>
    `{${inside}${ordered.map(([key, write]) => `"${key}"${colon}${nearly(write())}`).join(comma)}${inside}}`;
}
