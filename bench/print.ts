import { grouped } from "../core/counted.js";
import { MEASURES, type Standing } from "./benchmark.js";
import { peakGigabytes, type Runs } from "./race.js";
import { spreadOf, timeRatio, type Spread } from "./spread.js";

/** The first `textColumns` are aligned left, and the others right. */
export function printTable(rows: readonly (readonly string[])[], textColumns = 1): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    const cells = row.map((cell, i) =>
      i < textColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i]),
    );
    console.log(cells.join("  ").trimEnd());
  }
}

/** Each program's median time, that as a multiple of the baseline's, and its greatest memory. */
export function printRuns<Name extends string>(
  all: Record<Name, Runs>,
  baseline: NoInfer<Name>,
): void {
  const seconds = (runs: Runs, clock: "wallMs" | "cpuMs"): number =>
    spreadOf(runs.map((usage) => usage[clock])).median / 1000;
  printTable([
    ["program", "time", "ratio", "spread", "CPU time", "peak memory"],
    ...Object.entries<Runs>(all).map(([name, runs]) => {
      const ratio = timeRatio(runs, all[baseline]);
      return [
        name,
        `${seconds(runs, "wallMs").toFixed(3)} s`,
        ratio.median.toFixed(2),
        name === baseline ? "" : rangeOf(ratio),
        `${seconds(runs, "cpuMs").toFixed(2)} s`,
        `${Math.round(1000 * peakGigabytes(runs))} MB`,
      ];
    }),
  ]);
}

export function printThroughput(name: string, readings: number, runs: Runs): void {
  const perSecond = (1000 * readings) / spreadOf(runs.map(({ wallMs }) => wallMs)).median;
  console.log(`${name}: ${grouped(Number(perSecond.toPrecision(3)))} readings a second`);
}

export function printRatio(what: string, ratio: Spread): void {
  console.log(`${what}: ${ratio.median.toFixed(2)}, ${rangeOf(ratio)}`);
}

/** A spread is judged by its median. */
export function printTarget(what: string, measured: number | Spread, atMost: number): void {
  const [value, range] =
    typeof measured === "number" ? [measured, ""] : [measured.median, `, ${rangeOf(measured)}`];
  const verdict = verdictOf(value, "at most", atMost);
  console.log(`${what}: ${value.toFixed(2)}${range} (target: at most ${atMost}, ${verdict})`);
}

export function printStandings(standings: readonly Standing[]): void {
  const rows = standings.map(({ work, peer, measure, ratio, target }) => {
    const { bound, words } = MEASURES[measure];
    const verdict = verdictOf(ratio.median, bound, target);
    const aim = `${bound} ${target} ${words}`;
    return [work, peer, ratio.median.toFixed(2), rangeOf(ratio), aim, verdict];
  });
  printTable([["work", "peer", "ratio", "spread", "target", ""], ...rows], Infinity);
}

function rangeOf({ least, greatest }: Spread): string {
  return `${least.toFixed(2)} to ${greatest.toFixed(2)}`;
}

function verdictOf(value: number, bound: "at most" | "at least", target: number): string {
  return (bound === "at most" ? value <= target : value >= target) ? "met" : "MISSED";
}
