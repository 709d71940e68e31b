import { UsageError } from "../core/errors.js";
import type { ModelSource, SingleModel } from "../core/plant/plant.js";
import type { Model } from "./model.js";

type Kind = SingleModel["kind"];
type SourceOf = { [K in Kind]: Extract<SingleModel, { kind: K }> };

/** Each back end loads on first use, so a plant with no model pays for neither XML nor gRPC. */
const BACK_ENDS: { [K in Kind]: (source: SourceOf[K]) => Promise<Model> } = {
  file: async (source) => (await import("./file.js")).loadFileModel(source),
  server: async (source) => new (await import("./server/server-model.js")).ServerModel(source),
};

/** A file is read and checked now. A server is first contacted by the first `score`. */
export async function openModel(source: ModelSource): Promise<Model> {
  if (source.kind === "panel" || source.kind === "timeline") {
    throw new UsageError("This source holds several models. Open each one that modelsOf lists.");
  }
  return openKind(source.kind, source);
}

function openKind<K extends Kind>(kind: K, source: SourceOf[K]): Promise<Model> {
  return BACK_ENDS[kind](source);
}
