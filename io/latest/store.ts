import type { Series } from "../../core/chunk.js";
import { UsageError } from "../../core/errors.js";
import type { Score } from "../../core/kernels/predict.js";
import type { Metric, Plant } from "../../core/plant/plant.js";
import type { Span } from "../../core/time.js";
import { archiveRoot, isMarked } from "../archive/folder.js";
import { schemeOf } from "../modes.js";

/** The kinds of row that hold a metric's single values. */
export const VALUE_KINDS = ["metrics", "readings"] as const;

/** Where a job leaves its metrics' recent values. It is read with no lock, while the job writes. */
export interface LatestStore {
  /** Whether it holds more of a metric than its latest value. */
  readonly hasPast: boolean;
  /** Each metric's entries in the span, and perhaps some outside it. A gap is NaN. */
  read(metrics: readonly Metric[], span: Span, plant: Plant): Promise<Series[]>;
  close?(): Promise<void>;
}

/** @param score Scores the predictions that an archive's readings must pass through. */
export async function openLatestStore(uri: string, score: Score): Promise<LatestStore> {
  const scheme = schemeOf(uri);
  if (scheme === "datastore") return (await import("./datastore.js")).datastoreLatest(uri);
  if (scheme !== "file" || uri === "") {
    throw new UsageError("--latest: give an archive, a sink's folder, or datastore://PROJECT.");
  }
  return !uri.includes("*") && (await isMarked(archiveRoot(uri)))
    ? (await import("./archive.js")).archiveLatest(uri, score)
    : (await import("./folder.js")).folderLatest(uri);
}
