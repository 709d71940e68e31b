import { defaultMetricId } from "../../core/metric-id.js";
import type { MetricLabel } from "../../core/reading-buffer.js";
import { ALL_TIME, DAY_MS, type Span } from "../../core/time.js";
import type { ArchiveReader, Piece } from "../archive/reader.js";

/** An archive has no list of its metrics, so a search for one that is not there must end somewhere. */
const SEARCHED_ENTRIES = 20_000_000;

export interface Search {
  readonly found?: MetricLabel;
  /** The names that were met on the way. */
  readonly names: ReadonlySet<string>;
  /** Whether the whole archive was searched. */
  readonly isComplete: boolean;
}

/** Looks for a metric by name or id among an archive's readings, the nearest to `span` first. */
export async function findMetric(
  reader: ArchiveReader,
  nameOrId: string,
  span: Span,
): Promise<Search> {
  const id = defaultMetricId(nameOrId);
  const names = new Set<string>();
  let entries = 0;
  for await (const piece of nearestFirst(reader, span)) {
    if (entries > SEARCHED_ENTRIES) return { names, isComplete: false };
    for (const { metricId, name, times } of await reader.read(piece, { span: ALL_TIME })) {
      if (metricId === id || name === nameOrId) {
        return { found: { metricId, name }, names, isComplete: false };
      }
      names.add(name || metricId);
      entries += times.length;
    }
  }
  return { names, isComplete: true };
}

async function* nearestFirst(reader: ArchiveReader, span: Span): AsyncGenerator<Piece> {
  // Most metrics are there every day, and then the archive need not be listed.
  const lastDay = { start: Math.max(span.start, span.end - DAY_MS), end: span.end };
  const near = await reader.list({ span: lastDay });
  yield* near;
  const seen = new Set(near.map((piece) => JSON.stringify(piece)));
  const distanceOf = (piece: Piece): number =>
    "serial" in piece ? 0 : Math.max(0, piece.start - span.end, span.start - piece.end);
  yield* (await reader.list({ span: ALL_TIME }))
    .filter((piece) => !seen.has(JSON.stringify(piece)))
    .sort((a, b) => distanceOf(a) - distanceOf(b));
}
