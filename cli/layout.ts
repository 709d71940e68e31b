import { grouped } from "../core/counted.js";

const MAX_LISTED = 10;

/** The lines of the first few of `count` things, and one for all the rest. */
export function withMore(lines: readonly string[], count: number): string[] {
  const more = count - lines.length;
  return more > 0 ? [...lines, `and ${grouped(more)} more`] : [...lines];
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** The lines under a heading. */
export function listed<T>(items: readonly T[], describe: (item: T) => string): string[] {
  return indented(
    withMore(
      items.slice(0, MAX_LISTED).map((item) => describe(item)),
      items.length,
    ),
  );
}

/** A table's lines. Cells from the column `numbersFrom` on are flush right. */
export function aligned(
  rows: readonly (readonly string[])[],
  { numbersFrom = Infinity, gap = 2 } = {},
): string[] {
  const widths = rows[0].map((_, at) =>
    rows.reduce((most, cells) => Math.max(most, cells[at].length), 0),
  );
  const padded = (cell: string, at: number): string =>
    at < numbersFrom ? cell.padEnd(widths[at]) : cell.padStart(widths[at]);
  return rows.map((cells) => cells.map(padded).join(" ".repeat(gap)).trimEnd());
}
