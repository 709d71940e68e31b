import { addTo } from "./group-by.js";
import type { Row, RowsByKind } from "./rows.js";
import { mergeSpans, spanAt } from "./spans.js";
import type { Span } from "./time.js";
import { windowGrid, type WindowGrid } from "./windows.js";

/** The column that says whose a row is. */
export const OWNER_FIELDS = {
  metrics: "metric_id",
  rollups: "metric_id",
  states: "detector",
  alerts: "alert",
  rejected: "source",
} as const;

export type RegionKind = keyof typeof OWNER_FIELDS;

/** Some of a sink's rows, which a recovery reads and replaces. It is plain JSON. */
export interface Region {
  readonly kind: RegionKind;
  /** Values of the kind's owner field. */
  readonly owners: readonly string[];
  /** Holds each row's `ts`, or a rollup's `end`. It is finite. Rejected rows have no time to test. */
  readonly span: Span;
  /** Set for rollups: only the windows of this grid. Those of any other belong to another rule. */
  readonly grid?: { readonly sizeMs: number; readonly offsetMs: number; readonly timezone: string };
}

export function ownerOf(kind: RegionKind, row: Row): string {
  return (row as unknown as Record<string, string>)[OWNER_FIELDS[kind]];
}

/** Whether a row lies in any of some regions, which are all of the row's kind. */
export function regionTest(regions: readonly Region[]): (row: Row) => boolean {
  const grids = new Map<string, WindowGrid>();
  const byOwner = new Map<string, Map<WindowGrid | undefined, Span[]>>();
  for (const { owners, span, grid } of regions) {
    const key = JSON.stringify(grid);
    if (grid && !grids.has(key))
      grids.set(key, windowGrid(grid.sizeMs, grid.offsetMs, grid.timezone));
    for (const owner of owners) {
      if (!byOwner.has(owner)) byOwner.set(owner, new Map());
      const byGrid = byOwner.get(owner)!;
      addTo(byGrid, grids.get(key), span);
    }
  }
  for (const byGrid of byOwner.values()) {
    for (const [grid, spans] of byGrid) byGrid.set(grid, mergeSpans(spans));
  }

  const kind = regions.at(0)?.kind ?? "metrics";
  return (row) => {
    const byGrid = byOwner.get(ownerOf(kind, row));
    if (!byGrid || kind === "rejected") return byGrid !== undefined;
    const { start, end, ts } = row as RowsByKind["rollups"] & RowsByKind["metrics"];
    for (const [grid, spans] of byGrid) {
      if (!spanAt(spans, kind === "rollups" ? end : ts)) continue;
      const window = grid?.windowOf(end);
      if (!window || (window.start === start && window.end === end)) return true;
    }
    return false;
  };
}
