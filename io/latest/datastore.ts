import type { Series } from "../../core/chunk.js";
import { settle } from "../../core/kernels/settle.js";
import { parseAddress } from "../datastore/address.js";
import { keyNameOf } from "../datastore/entities.js";
import { EntityReader, type Properties } from "../datastore/reader.js";
import { VALUE_KINDS, type LatestStore } from "./store.js";

/** The entities of `metrics` and `readings` that the Datastore sink writes. */
export async function datastoreLatest(uri: string): Promise<LatestStore> {
  const reader = await EntityReader.open(parseAddress(uri), VALUE_KINDS[0]);
  return {
    hasPast: false,
    async read(metrics, span) {
      const keys = metrics.flatMap(({ id }) =>
        VALUE_KINDS.map((kind) => ({ kind, name: keyNameOf({ kind, owner: id }) })),
      );
      const entities = await reader.read(keys);
      return metrics.map((_, at) => {
        const own = entities.slice(at * VALUE_KINDS.length, (at + 1) * VALUE_KINDS.length);
        return settle(own.flatMap(entryOf), span).series;
      });
    },
    close: () => reader.close(),
  };
}

/** An entity that only marks a removed row has no time. */
function entryOf(entity: Properties | undefined): Series[] {
  const [ts, value] = [entity?.get("ts"), entity?.get("value")];
  if (typeof ts !== "number") return [];
  const values = Float64Array.of(typeof value === "number" ? value : NaN);
  return [{ times: Float64Array.of(ts), values }];
}
