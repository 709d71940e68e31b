import type { Series } from "../chunk.js";
import type { Catalog } from "../plant/catalog.js";
import type { Counter, Metric, Plant } from "../plant/plant.js";
import type { RollupRow } from "../rows.js";
import { countUpTo, type Signal } from "../series.js";
import { HOUR_MS, ceilTo, type Span } from "../time.js";
import { windowGrid, type WindowGrid } from "../windows.js";
import { namedAt, type NameAt } from "./naming.js";
import { RollupStats } from "./rollup-stats.js";

/**
 * A window of an hour or more is cut into pieces at each UTC hour; a shorter one is one piece.
 * A piece belongs to the block that holds its end, and a window is its pieces merged in order.
 * The clock alone places the cuts, so every block size adds the same numbers in the same order.
 */
export function longestPieceMs(windowMs: number): number {
  return Math.min(windowMs, HOUR_MS);
}

/** A piece of a window that reaches beyond its block, on its way to the merge. */
export interface RollupPiece {
  readonly metricId: string;
  readonly name: string;
  readonly end: number;
  readonly stats: RollupStats;
}

export interface Rollups {
  readonly rows: RollupRow[];
  readonly pieces: { readonly window: Span; readonly piece: RollupPiece }[];
}

export interface SizedGrid extends WindowGrid {
  readonly sizeMs: number;
}

/** The piece with start < `timeMs` <= end. */
export function pieceOf(grid: SizedGrid, timeMs: number): Span {
  const window = grid.windowOf(timeMs);
  if (grid.sizeMs < HOUR_MS) return window;
  const hourEnd = ceilTo(timeMs, HOUR_MS);
  return { start: Math.max(window.start, hourEnd - HOUR_MS), end: Math.min(window.end, hourEnd) };
}

/** Whether a piece in which the metric has a value but no reading can matter to a row. */
export function countsHeldValue(metric: Metric, grid: SizedGrid): boolean {
  return metric.hold || grid.sizeMs >= HOUR_MS;
}

export function rollupGrids({ rollups, timezone }: Plant): SizedGrid[] {
  return rollups.windowsMs.map((sizeMs) => ({
    ...windowGrid(sizeMs, rollups.offsetMs, timezone),
    sizeMs,
  }));
}

/** The rows of the windows that `span` completes alone, and its pieces of the others. */
export function rollUp(
  metric: Metric,
  series: Series,
  grids: readonly SizedGrid[],
  span: Span,
  nameAt?: NameAt,
): Rollups {
  const result: Rollups = { rows: [], pieces: [] };
  if (metric.holdsStamps) return result;
  const rises = metric.counter && risesOf(series, metric.counter);
  const addRow = (window: Span, stats: RollupStats): void => {
    const row = stats.toRow(namedAt(metric, window.end, nameAt), window);
    if (row) result.rows.push(row);
  };

  grids.forEach((grid, index) => {
    const walk = new PieceWalk(metric, series, rises, grid, span);
    if (grid.sizeMs < HOUR_MS) {
      while (walk.next()) addRow(walk.window, walk.stats);
      return;
    }
    const finer = grids.slice(0, index);
    const whole = new Map<number, { window: Span; stats: RollupStats }>();
    while (walk.next()) {
      const { window, end, stats } = walk;
      if (stats.isEmpty() || finer.some((other) => hasWindow(other, window))) continue;
      if (window.start < span.start || window.end > span.end) {
        const piece = { metricId: metric.id, name: nameAt?.(end) ?? metric.name, end, stats };
        result.pieces.push({ window, piece });
      } else {
        if (!whole.has(window.end)) whole.set(window.end, { window, stats: new RollupStats() });
        whole.get(window.end)!.stats.append(stats);
      }
    }
    for (const { window, stats } of whole.values()) addRow(window, stats);
  });
  return result;
}

/** The statistics of each of some spans, which need be no windows. */
export function statsOver(metric: Metric, series: Series, spans: readonly Span[]): RollupStats[] {
  const rises = metric.counter && risesOf(series, metric.counter);
  return spans.map((span) => {
    const alone = { sizeMs: 0, windowOf: () => span };
    return new PieceWalk(metric, series, rises, alone, span).summarise(span.start, span.end);
  });
}

/** The rows of one window, from all of its pieces, of any number of metrics. The last names it. */
export function mergePieces(
  window: Span,
  pieces: readonly RollupPiece[],
  catalog: Catalog,
): RollupRow[] {
  const totals = new Map<string, { name: string; stats: RollupStats }>();
  for (const { metricId, name, stats } of pieces.toSorted((a, b) => a.end - b.end)) {
    let total = totals.get(metricId);
    if (!total) totals.set(metricId, (total = { name, stats: new RollupStats() }));
    if (name !== metricId) total.name = name;
    total.stats.append(stats);
  }
  return [...totals].flatMap(
    ([id, { name, stats }]) => stats.toRow(catalog.withId(id, name), window) ?? [],
  );
}

/** When the clocks change, windows of two sizes can coincide. They share a key, so one row. */
function hasWindow(grid: WindowGrid, window: Span): boolean {
  const { start, end } = grid.windowOf(window.end);
  return start === window.start && end === window.end;
}

/** What each reading adds to a counter's `deltasum`. */
function risesOf({ times, values }: Series, { maxGapMs, rollover }: Counter): Float64Array {
  const rises = new Float64Array(times.length);
  for (let i = 0, previous = -1; i < times.length; i++) {
    if (Number.isNaN(values[i])) continue;
    if (previous >= 0 && times[i] - times[previous] <= maxGapMs) {
      const old = values[previous];
      const reset = values[i] < old && values[i] < old / 2;
      if (!reset) rises[i] = values[i] - old;
      else rises[i] = rollover === undefined ? values[i] : values[i] + (rollover - old);
    }
    previous = i;
  }
  return rises;
}

/** Visits the pieces that end in a span, and jumps over those in which nothing happens. */
class PieceWalk {
  window: Span;
  end: number;
  stats = new RollupStats();
  private readonly signal: Signal;
  private readonly wantsHeld: boolean;
  private cursor: number;

  constructor(
    metric: Metric,
    series: Series,
    private readonly rises: Float64Array | undefined,
    private readonly grid: SizedGrid,
    private readonly span: Span,
  ) {
    this.signal = { times: series.times, values: series.values, maxAgeMs: metric.maxAgeMs };
    this.wantsHeld = countsHeldValue(metric, grid);
    this.window = grid.windowOf(span.start + 1);
    this.end = pieceOf(grid, span.start + 1).start;
    this.cursor = countUpTo(series.times, this.end);
  }

  next(): boolean {
    const { times, values, maxAgeMs } = this.signal;
    const latest = this.cursor - 1;
    const held =
      latest >= 0 && !Number.isNaN(values[latest]) && times[latest] + maxAgeMs > this.end;
    if (!(held && this.wantsHeld) && this.cursor === times.length) return false;
    const inside = held && this.wantsHeld ? this.end + 1 : times[this.cursor];

    this.window = this.grid.windowOf(inside);
    const { start, end } = pieceOf(this.grid, inside);
    if (end > this.span.end) return false;
    this.end = end;
    this.stats = this.summarise(start, end);
    return true;
  }

  summarise(start: number, end: number): RollupStats {
    const { signal, rises } = this;
    const { times, values } = signal;
    const stats = new RollupStats();
    const held = Math.max(0, this.cursor - 1);
    let from = held;
    while (from < times.length && times[from] <= start) from++;
    let to = from;
    while (to < times.length && times[to] <= end) to++;
    stats.addAllHeld(signal, held, to, { start, end });
    stats.addReadings(values, from, to);
    for (let i = from; rises && i < to; i++) stats.addRise(rises[i]);
    this.cursor = to;
    return stats;
  }
}
