import type { Chunk } from "../../core/chunk.js";
import { SampleFinder, type Sample } from "../../core/cost/sample.js";
import { RunError } from "../../core/errors.js";
import { addTo } from "../../core/group-by.js";
import { inTimeOrder } from "../../core/kernels/settle.js";
import type { Plan } from "../../core/plan/plan.js";
import { between } from "../../core/series.js";
import { sourceFiles } from "../file-source.js";
import { readSplit } from "../read/read.js";
import { planSplits } from "../read/split.js";

/** A typical stretch of some files. They are read twice, so that only that stretch is ever held. */
export async function readSample(uris: readonly string[], plan: Plan): Promise<Sample> {
  const { plant } = plan.spec;
  const paths = await sourceFiles(uris, {});
  async function* chunks(): AsyncGenerator<Chunk> {
    for (const path of paths) {
      for (const split of await planSplits(path, plant)) {
        for await (const batch of readSplit(split, plant)) yield* batch.chunks;
      }
    }
  }

  const finder = new SampleFinder();
  for await (const chunk of chunks()) finder.see(chunk);
  const span = finder.span(plan);
  if (!span)
    throw new RunError("No reading could be read. `millrace run` on this source says why.");

  const partsById = new Map<string, Chunk[]>();
  for await (const chunk of chunks()) {
    const { times, values } = between(chunk, span.start, span.end);
    if (times.length === 0) continue;
    addTo(partsById, chunk.metricId, { ...chunk, times: times.slice(), values: values.slice() });
  }
  const merged = [...partsById.values()].map((parts) => ({ ...parts[0], ...inTimeOrder(parts) }));
  return { ...span, chunks: merged };
}
