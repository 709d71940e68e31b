import type { Chunk } from "../../core/chunk.js";
import type { PlanSpec } from "../../core/plan/spec.js";
import type { RowBatch, StateRow } from "../../core/rows.js";
import { Tally } from "../../core/tally.js";
import type { Source } from "../../io/source.js";
import { apply, union, type Root } from "../../sdk/beam.js";
import { Collector } from "../../sdk/collect.js";
import { settledSeries } from "../../transforms/settled-series.js";
import { executeHere } from "../runner.js";
import { TallyCollector } from "../tally-collector.js";

export interface Applied {
  readonly tally: Tally;
  /** A detector's changes of state, in order. */
  readonly changesOf: (detector: string) => StateRow[];
}

/** `keep` is given the measured and computed entries within the spec's limit. */
export async function applyRules(
  source: Source,
  spec: Omit<PlanSpec, "outputs">,
  keep: (chunk: Chunk) => void = () => undefined,
): Promise<Applied> {
  const series = new Collector<Chunk>(keep);
  const states = new Collector<RowBatch>();
  const counts = new TallyCollector();
  const build = (root: Root): void => {
    const input = apply(root, source);
    const settled = apply(input.packs, settledSeries(spec));
    series.collect(settled.series, "keep series");
    states.collect(settled.states, "keep states");
    counts.collect(input.rejected, union("tallies", [input.tallies, settled.tallies]));
  };
  await executeHere(build, [series, states, counts]);
  const changes = states.take().flatMap((batch) => (batch.kind === "states" ? batch.rows : []));
  return {
    tally: counts.take(),
    changesOf: (name) => changes.filter((row) => row.detector === name).sort((a, b) => a.ts - b.ts),
  };
}
