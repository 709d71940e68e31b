import { blockKeyCoder } from "../coders/block.js";
import { packCoder } from "../coders/chunk.js";
import type { Chunk } from "../core/chunk.js";
import { cutIntoBlocks } from "../core/plan/halo.js";
import { Plan, type BlockKey } from "../core/plan/plan.js";
import type { PlanSpec } from "../core/plan/spec.js";
import { reportProgress } from "../core/progress.js";
import {
  apply,
  groupByKey,
  isGloballyWindowed,
  kvCoder,
  named,
  type KV,
  type PCollection,
  type Transform,
} from "../sdk/beam.js";
import { defineDoFn } from "../sdk/do-fn.js";
import type { Pack } from "./pack.js";

/** All that one rule group needs for one block of time. */
export type Block = KV<BlockKey, Iterable<Pack>>;

function entriesIn(chunks: readonly Chunk[]): number {
  return chunks.reduce((sum, { times }) => sum + times.length, 0);
}

/** Reports that the chunks of a block, which `gather` planned, have been worked through. */
export function reportBlockDone(chunks: readonly Chunk[]): void {
  const entries = entriesIn(chunks);
  reportProgress({ stage: "rules", done: entries, items: entries });
}

const address = defineDoFn<PlanSpec, Pack, { parcels: KV<BlockKey, Pack> }>(
  "millrace:dofn:address:v1",
  (spec) => {
    const plan = new Plan(spec);
    return {
      async process(chunks, emit) {
        const parcels = new Map<string, KV<BlockKey, Chunk[]>>();
        for (const chunk of chunks) {
          const route = plan.routeOfId(chunk.metricId);
          if (!route) continue;
          const { group, blockMs } = route;
          const { metricId, name } = chunk;
          cutIntoBlocks(chunk, route, (end, { times, values }) => {
            const place = `${group} ${blockMs} ${end}`;
            let parcel = parcels.get(place);
            if (!parcel) {
              parcel = { key: { group, start: end - blockMs, end }, value: [] };
              parcels.set(place, parcel);
            }
            parcel.value.push({ metricId, name, times, values });
          });
        }
        for (const parcel of parcels.values()) {
          reportProgress({ stage: "rules", planned: entriesIn(parcel.value) });
          await emit.parcels(parcel);
        }
      },
    };
  },
);

/**
 * Brings each rule group's chunks together, a block of time at a time, with the halo of earlier
 * readings that its rules look back on. A block's span is part of its key, not a Beam window.
 */
export function gather(spec: PlanSpec): Transform<PCollection<Pack>, PCollection<Block>> {
  return named("gather", (packs) => {
    if (!isGloballyWindowed(packs)) {
      throw new Error(
        "Millrace windows readings itself. Give it a collection in the global window.",
      );
    }
    const coders = { parcels: kvCoder(blockKeyCoder, packCoder) };
    return apply(apply(packs, address("address", spec, coders)).parcels, groupByKey("shuffle"));
  });
}
