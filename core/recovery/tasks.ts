import { addTo } from "../group-by.js";
import type { Output } from "../plan/spec.js";
import type { Region } from "../region.js";
import { clipSpans, cutSpans } from "../spans.js";
import { watcherId } from "../stream/plan.js";
import { DAY_MS, MINUTE_MS, type Span } from "../time.js";
import { debounceOf, type Changes, type Reach } from "./touched.js";

/** One piece of a recovery. Its rows are held in memory together. It is plain JSON. */
export type Task =
  | { readonly kind: "series"; readonly regions: readonly Region[] }
  | { readonly kind: "watchers"; readonly watchers: readonly WatcherWork[]; readonly bounds: Span };

export interface WatcherWork {
  readonly id: string;
  /** Where its conditions may have changed. */
  readonly changed: readonly Span[];
}

/** What to repair under one version of the rules. */
export interface Assignment {
  readonly reach: Reach;
  readonly changes: Changes;
  /** By watcher id: changes whose effects an earlier recovery could not yet follow to their end. */
  readonly unsettled: ReadonlyMap<string, readonly Span[]>;
  /** The times of the rows that these rules wrote. */
  readonly bounds: Span;
  /** No row that a later time decides is touched, since the stream has yet to write it. */
  readonly writtenMs: number;
  readonly outputs: readonly Output[];
}

/** A task holds about this many rows at most, if computed metrics come once a second. */
const ROWS_PER_TASK = 1_000_000;
const MAX_SLICES_PER_DAY = 144;
const WATCHERS_PER_TASK = 64;

export function tasksOf(assignment: Assignment): Task[] {
  const { reach, bounds, outputs } = assignment;
  const touched = reach.touchedBy(assignment.changes);
  const watchers = [...touched.watchers].flatMap(([watcher, spans]): WatcherWork[] => {
    const hasAlerts = watcher.kind === "condition" || watcher.alerts.length > 0;
    const writesStates = watcher.kind === "detector" && outputs.includes("states");
    if (!writesStates && !(hasAlerts && outputs.includes("alerts"))) return [];
    const id = watcherId(watcher);
    const all = [...(assignment.unsettled.get(id) ?? []), ...spans];
    // A watcher remembers, so a change before these rules' time can reach into it.
    const changed = all.filter(({ start }) => start - debounceOf(watcher) < bounds.end);
    return changed.length === 0 ? [] : [{ id, changed }];
  });

  const tasks = slicesOf(regionsOf(touched.changes, assignment)).map((regions): Task => {
    return { kind: "series", regions };
  });
  for (let at = 0; at < watchers.length; at += WATCHERS_PER_TASK) {
    tasks.push({ kind: "watchers", watchers: watchers.slice(at, at + WATCHERS_PER_TASK), bounds });
  }
  return tasks;
}

/** Metrics that are touched in the same span share a region. */
function regionsOf(changes: Changes, { reach, bounds, writtenMs, outputs }: Assignment): Region[] {
  const { rollups, timezone } = reach.plant;
  const limit = { start: bounds.start, end: Math.min(bounds.end, writtenMs) };
  const regions = new Map<string, Region & { owners: string[] }>();
  const add = (owner: string, spans: readonly Span[], sizeMs?: number): void => {
    for (const span of clipSpans(spans, limit)) {
      const key = `${sizeMs} ${span.start} ${span.end}`;
      const grid =
        sizeMs === undefined ? undefined : { sizeMs, offsetMs: rollups.offsetMs, timezone };
      if (!regions.has(key))
        regions.set(key, { kind: grid ? "rollups" : "metrics", owners: [], span, grid });
      regions.get(key)!.owners.push(owner);
    }
  };
  for (const [id, spans] of changes) {
    const { origin } = reach.catalog.withId(id);
    const output = origin === "calculated" ? "calculated" : "predictions";
    if (origin !== "measured" && outputs.includes(output)) add(id, spans);
    for (const grid of outputs.includes("rollups") ? reach.grids : []) {
      add(id, reach.windowEnds(id, spans, grid), grid.sizeMs);
    }
  }
  return [...regions.values()];
}

/** Cuts regions at each UTC midnight, and a day with many rows into equal slices. */
function slicesOf(regions: readonly Region[]): Region[][] {
  return cutAll(regions, DAY_MS).flatMap((ofDay) => {
    const rows = ofDay.reduce((total, { owners, span, grid }) => {
      return total + (owners.length * (span.end - span.start)) / (grid?.sizeMs ?? 1000);
    }, 0);
    const slices = Math.min(MAX_SLICES_PER_DAY, Math.ceil(rows / ROWS_PER_TASK));
    return slices <= 1
      ? [ofDay]
      : cutAll(ofDay, Math.ceil(DAY_MS / slices / MINUTE_MS) * MINUTE_MS);
  });
}

function cutAll(regions: readonly Region[], sizeMs: number): Region[][] {
  const bySlice = new Map<number, Region[]>();
  for (const region of regions) {
    for (const span of cutSpans([region.span], sizeMs)) {
      const slice = Math.ceil(span.end / sizeMs);
      addTo(bySlice, slice, { ...region, span });
    }
  }
  return [...bySlice].sort(([a], [b]) => a - b).map(([, ofSlice]) => ofSlice);
}
