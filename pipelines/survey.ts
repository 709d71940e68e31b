import { UsageError } from "../core/errors.js";
import type { Plant } from "../core/plant/plant.js";
import { summarise, type Summary } from "../core/summary.js";
import { EventIO } from "../io/event-io.js";
import { isLive } from "../io/modes.js";
import { apply, type Root } from "../sdk/beam.js";
import { executeHere } from "./runner.js";
import { TallyCollector } from "./tally-collector.js";

export type Survey = Pick<
  Summary,
  "read" | "rejected" | "rejections" | "sources" | "metrics" | "first_ts" | "last_ts" | "missing"
>;

/** Reads the sources to their end, as a run would, and neither applies a rule nor writes a row. */
export async function surveySources(plant: Plant, sources: readonly string[]): Promise<Survey> {
  if (sources.some(isLive)) {
    throw new UsageError("--source: a broker has no end to read to. Give the stream's archive.");
  }
  const source = await EventIO.read(sources, plant);
  const counts = new TallyCollector();
  const build = (root: Root): void => {
    const input = apply(root, source);
    counts.collect(input.rejected, input.tallies);
  };
  await executeHere(build, [counts]);
  return summarise(counts.take(), plant);
}
