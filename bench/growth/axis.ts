import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Settings } from "../benchmark.js";
import { runMillrace, type Job } from "../millrace.js";
import { printRuns, printTarget } from "../print.js";
import type { Usage } from "../process.js";
import { peakGigabytes, race, type Runs } from "../race.js";

/** One size of the thing that grows. */
export interface Point extends Omit<Job, "plant" | "sink"> {
  readonly label: string;
  readonly plant: object;
  /** Throws unless the sink holds the right rows. */
  readonly check: (sink: string) => Promise<unknown>;
}

/** Races the points, checks their rows, and prints each beside the first. */
export async function measureAxis(
  points: readonly Point[],
  { folder, rounds }: Settings,
): Promise<Runs[]> {
  const sinkOf = (index: number): string => join(folder, String(index), "out");
  const programs: Record<string, () => Promise<Usage>> = {};
  for (const [index, point] of points.entries()) {
    const plant = join(folder, String(index), "plant.json");
    await mkdir(join(folder, String(index)));
    await writeFile(plant, JSON.stringify(point.plant));
    programs[point.label] = () => runMillrace({ ...point, plant, sink: sinkOf(index) });
  }
  const runs = await race(programs, rounds);
  for (const [index, { check }] of points.entries()) await check(sinkOf(index));
  printRuns(runs, points[0].label);
  console.log("DuckDB agrees with each.");
  printTarget("Peak memory in GB", peakGigabytes(Object.values(runs).flat()), 1);
  return Object.values(runs);
}
