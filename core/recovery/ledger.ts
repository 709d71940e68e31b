import { addTo } from "../group-by.js";
import type { Span } from "../time.js";

export type SpansByName = readonly (readonly [name: string, spans: readonly Span[]])[];

/** What recoveries have yet to do on an archive. It is plain JSON. */
export interface Ledger {
  /** Stands for the input of the last recovery, so that one which began before it can tell. */
  readonly lastInput: string;
  /** By metric id: late readings that reach rows which the stream had not written. */
  readonly metrics: SpansByName;
  /** By watcher id: changes after which old and new did not yet agree. */
  readonly watchers: SpansByName;
  /** By the name of a stream's record: how far its low-priority metrics are computed. */
  readonly lowDoneMs: readonly (readonly [record: string, timeMs: number])[];
}

export const EMPTY_LEDGER: Ledger = { lastInput: "", metrics: [], watchers: [], lowDoneMs: [] };

/** All spans of each name, merged with `merge`, in the order of the names. */
export function joinByName(
  lists: readonly SpansByName[],
  merge: (spans: readonly Span[]) => Span[],
): Map<string, Span[]> {
  const byName = new Map<string, (readonly Span[])[]>();
  for (const [name, spans] of lists.flat()) addTo(byName, name, spans);
  const merged = [...byName].map(([name, parts]) => [name, merge(parts.flat())] as const);
  return new Map(
    merged.filter(([, spans]) => spans.length > 0).sort(([a], [b]) => (a < b ? -1 : 1)),
  );
}
