import { addTo, groupBy } from "../../core/group-by.js";
import type { Region } from "../../core/region.js";
import type { AlertRow, Row, RowKind } from "../../core/rows.js";
import { clipSpans } from "../../core/spans.js";
import { HOUR_MS, type Span } from "../../core/time.js";
import { windowGrid } from "../../core/windows.js";
import type { Scope } from "../sink.js";
import { traitsOf } from "../write/kinds.js";
import { allOf, listsOf, type Expression } from "./sql.js";
import type { KindTable } from "./tables.js";

/** A set of rows that a short condition can name. What is left out does not narrow it. */
export interface Area {
  readonly owners: readonly string[];
  /** Holds each row's `ts`, or a rollup's `end`. */
  readonly span?: Span;
  /** Only the times a multiple of this before the span's end. */
  readonly strideMs?: number;
  /** Only the windows that last this long. */
  readonly lengthMs?: number;
  readonly alert?: Pick<AlertRow, "since" | "status">;
}

type Times = Omit<Area, "owners">;

export function conditionsOf({ owner, times }: KindTable, areas: readonly Area[]): Expression[] {
  return areas.flatMap(({ owners: all, span, strideMs, lengthMs, alert }) =>
    listsOf(all).map((owners): Expression => (sql) => {
      const terms = [sql.among(owner, owners)];
      if (times && span) {
        const end = sql.ms(times.end);
        terms.push(sql.within(times.end, span.start, span.end));
        if (lengthMs) terms.push(`${end} - ${sql.ms(times.start)} = ${sql.value(lengthMs)}`);
        if (strideMs) {
          const distance = `${sql.value(span.end)} - ${end}`;
          terms.push(`${sql.dialect.remainder(distance, sql.value(strideMs))} = 0`);
        }
      }
      if (alert) {
        terms.push(`${sql.name("since")} = ${sql.time(alert.since)}`);
        terms.push(sql.among("status", [alert.status]));
      }
      return allOf(terms);
    }),
  );
}

export function areasOfRegions(regions: readonly Region[]): Area[] {
  return regions.flatMap(({ owners, span, grid }) =>
    (grid ? windowsIn(span, grid) : [{ span }]).map((times) => ({ owners, ...times })),
  );
}

/** The run's own rows whose time, or any part of whose window, lies in the span of its input. */
export function areasOfScope(kind: RowKind, scope: Scope): Area[] {
  const { timing, ...traits } = traitsOf(kind);
  const owners = traits.ownersIn(scope);
  if (!timing) return [{ owners }];
  const limit = limitOf(scope);
  if (!timing.windowed) return clipSpans(scope.spans, limit).map((span) => ({ owners, span }));
  const { rollups, timezone } = scope;
  const { offsetMs } = rollups;
  return rollups.windowsMs.flatMap((sizeMs) => {
    const grid = windowGrid(sizeMs, offsetMs, timezone);
    const reaches = scope.spans.map(({ start, end }) => ({ start, end: grid.windowOf(end).end }));
    return clipSpans(reaches, limit)
      .flatMap((span) => windowsIn(span, { sizeMs, offsetMs, timezone }))
      .map((times) => ({ owners, ...times }));
  });
}

export function limitOf({ limit }: Scope): Span {
  return { start: limit.from ?? -Infinity, end: limit.to ?? Infinity };
}

/** The keys of just these rows, which have a place in time. */
export function areasOfRows(kind: RowKind, rows: readonly Row[]): Area[] {
  const traits = traitsOf(kind);
  const timing = traits.timing!;
  const owners = new Map<string, string[]>();
  for (const [owner, own] of groupBy(rows, (row) => traits.ownerOf(row))) {
    const all: Times[] =
      kind === "alerts"
        ? (own as AlertRow[]).map(({ since, status }) => ({ alert: { since, status } }))
        : progressionsOf(
            own.map((row) => ({ start: timing.startOf(row), end: timing.endOf(row) })),
          ).map((times) => (timing.windowed ? times : { ...times, lengthMs: undefined }));
    for (const text of all.map((times) => JSON.stringify(times))) {
      addTo(owners, text, owner);
    }
  }
  return [...owners].map(([text, all]) => ({ owners: all, ...(JSON.parse(text) as Times) }));
}

/** The windows of a grid that end in a span. They are even, but for when the clocks change. */
function windowsIn(span: Span, { sizeMs, offsetMs, timezone }: Required<Region>["grid"]): Times[] {
  const grid = windowGrid(sizeMs, offsetMs, timezone);
  if (sizeMs < HOUR_MS || timezone === "UTC") {
    const end = grid.windowOf(span.end + 1).start;
    return [{ span: { start: span.start, end }, strideMs: sizeMs, lengthMs: sizeMs }];
  }
  const windows: Span[] = [];
  for (let next = grid.windowOf(span.start + 1); next.end <= span.end;) {
    windows.push(next);
    next = grid.windowOf(next.end + 1);
  }
  return progressionsOf(windows);
}

/** Exactly these windows, as runs of one length whose ends are evenly spaced. */
function progressionsOf(windows: readonly Span[]): Times[] {
  const all: Times[] = [];
  for (const [lengthMs, alike] of groupBy(windows, ({ start, end }) => end - start)) {
    const ends = [...new Set(alike.map(({ end }) => end))].sort((a, b) => a - b);
    for (let first = 0, last = 0; first < ends.length; first = ++last) {
      const strideMs = (ends[first + 1] ?? Infinity) - ends[first];
      while (ends[last + 1] - ends[last] === strideMs) last++;
      const span = { start: ends[first] - 1, end: ends[last] };
      all.push(last > first ? { span, strideMs, lengthMs } : { span, lengthMs });
    }
  }
  return all;
}
