import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const UNITS: Partial<Record<string, number>> = {
  ...{ "": 1, " MiB": 2 ** 20, " GiB": 2 ** 30 },
  ...{ s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 },
};

const [TABLES] = readFileSync("docs/limits.md", "utf8").split("## How these are tested");

/** The rows of docs/limits.md, with sizes in bytes and durations in milliseconds. */
export const STATED: ReadonlyMap<string, number> = new Map(
  [...TABLES.matchAll(/^\| (?!limit )(.+?) \| (.+?) \|/gm)].map(([, what, figure]) => {
    const [, digits = "NaN", unit] = /^([\d,]+)(.*)$/.exec(figure) ?? [];
    return [what, Number(digits.replaceAll(",", "")) * (UNITS[unit] ?? NaN)];
  }),
);

/** The row that is `words`, or else the only one that begins with them. */
export function rowOf(words: string): string {
  if (STATED.has(words)) return words;
  const rows = [...STATED.keys()].filter((what) => what.startsWith(words));
  assert.equal(rows.length, 1, `rows of docs/limits.md that begin with "${words}"`);
  return rows[0];
}

export function stated(words: string): number {
  return STATED.get(rowOf(words))!;
}
