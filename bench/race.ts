import type { Usage } from "./process.js";

/** One program's usage in each round. */
export type Runs = readonly Usage[];

/**
 * Runs the programs in turn, `rounds` times, so that a busy spell of the machine falls on all of
 * them.
 */
export async function race<Name extends string>(
  programs: Record<Name, () => Promise<Usage>>,
  rounds: number,
): Promise<Record<Name, Runs>> {
  const runs = {} as Record<Name, Usage[]>;
  for (let round = 0; round < rounds; round++) {
    for (const name of Object.keys(programs) as Name[]) {
      (runs[name] ??= []).push(await programs[name]());
    }
  }
  return runs;
}

export function peakGigabytes(runs: Runs): number {
  return Math.max(...runs.map(({ peakBytes }) => peakBytes)) / 1e9;
}
