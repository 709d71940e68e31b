import type { Chunk, Series } from "../chunk.js";
import { namedAt, namesIn, renames } from "../kernels/naming.js";
import { RollupStats } from "../kernels/rollup-stats.js";
import { countsHeldValue, pieceOf, rollUp, type SizedGrid } from "../kernels/rollup.js";
import { inTimeOrder, settle, type Settled } from "../kernels/settle.js";
import type { Catalog } from "../plant/catalog.js";
import type { Metric } from "../plant/plant.js";
import type { RollupRow } from "../rows.js";
import { chunksIn } from "../series.js";
import type { Span } from "../time.js";
import type { Role } from "./plan.js";
import { Tail } from "./tail.js";

/** The pieces so far of a rollup window that has not ended, merged in order. */
export interface OpenWindow extends Span {
  readonly stats: RollupStats;
}

/** All that a shard holds of one metric. */
export class Track {
  /** Settled entries, up to the shard's frontier. */
  readonly tail = new Tail();
  open: OpenWindow[] = [];
  /** Entries past the frontier. More may yet come for their instants. */
  private readonly pending = new Tail();
  /** The entries that `name` does not yet account for, if any of them came under another. */
  private renamed: Chunk[] | undefined;

  constructor(
    readonly metricId: string,
    /** That of the last reading up to the frontier. */
    public name: string,
  ) {}

  get size(): number {
    return this.pending.length + this.tail.length;
  }

  chunkOf({ times, values }: Series): Chunk {
    return { metricId: this.metricId, name: this.name, times, values };
  }

  /** Call it once the windows up to the frontier have their rows. */
  settleName(frontierMs: number): void {
    if (!this.renamed) return;
    this.name = namesIn(this.renamed)(frontierMs) ?? this.name;
    const later = chunksIn(this.renamed, { start: frontierMs, end: Infinity });
    this.renamed = later.some((chunk) => renames(chunk, this.name)) ? later : undefined;
  }

  receive(part: Chunk): void {
    const { pending } = this;
    if (renames(part, this.name)) this.renamed ??= [this.chunkOf(pending.view())];
    this.renamed?.push(part);
    if (part.times[0] >= pending.lastMs) pending.append(part);
    else pending.replace(inTimeOrder([pending.view(), part]));
  }

  allPending(): Chunk[] {
    return this.renamed ?? [this.chunkOf(this.pending.view())];
  }

  firstPendingMs(): number {
    return this.pending.firstMs;
  }

  /** Takes the pending entries up to `toMs`, settled. */
  admit(toMs: number, counted: Span): Settled | undefined {
    if (this.pending.firstMs > toMs) return undefined;
    return settle([this.pending.takeUpTo(toMs)], counted);
  }

  /** Takes back earlier entries that came as a halo, or late. */
  restore(parts: readonly Series[]): void {
    this.tail.replace(settle([this.tail.view(), ...parts], { start: 0, end: 0 }).series);
  }

  /** Drops what no reader will read after `doneMs`, and with `resent`, what a halo will bring again. */
  trim({ readers }: Role, metric: Metric, doneMs: number, resent: boolean): void {
    const starts = readers.map((reader) => reader.since(reader.nextAfter(doneMs)));
    const pastGaps = metric.counter !== undefined;
    if (resent) return this.tail.keep(doneMs, [...starts, doneMs], pastGaps);
    const since = Math.min(doneMs, ...starts);
    this.tail.keep(since, [since], pastGaps);
  }

  /** The rows of the windows that end in `span`. */
  rollUp(catalog: Catalog, grids: readonly SizedGrid[], span: Span): RollupRow[] {
    const metric = catalog.withId(this.metricId, this.name);
    const nameAt = this.renamed && !catalog.has(metric.id) ? namesIn(this.renamed) : undefined;
    const { rows, pieces } = rollUp(metric, this.tail.view(), grids, span, nameAt);
    if (pieces.length === 0 && !this.open.some((window) => window.end <= span.end)) return rows;
    for (const { window, piece } of pieces) {
      let open = this.open.find(({ start, end }) => start === window.start && end === window.end);
      if (!open) this.open.push((open = { ...window, stats: new RollupStats() }));
      open.stats.append(piece.stats);
    }
    const ended = this.open.filter((window) => window.end <= span.end);
    // A new array tells the shard that the open windows have changed.
    this.open = this.open.filter((window) => window.end > span.end);
    const rowOf = (window: OpenWindow): RollupRow | never[] =>
      window.stats.toRow(namedAt(metric, window.end, nameAt), window) ?? [];
    return [...rows, ...ended.flatMap(rowOf)];
  }

  /** When the tail or the open windows next have something for a rollup, after `doneMs`. */
  rollupDueMs(metric: Metric, grids: readonly SizedGrid[], doneMs: number): number {
    let dueMs = this.open.reduce((due, window) => Math.min(due, window.end), Infinity);
    const { times, values } = this.tail.view();
    if (times.length === 0) return dueMs;
    const lastMs = times[times.length - 1];
    const heldUntilMs = Number.isNaN(values[times.length - 1]) ? lastMs : lastMs + metric.maxAgeMs;
    for (const grid of grids) {
      const piece = pieceOf(grid, doneMs + 1);
      const busyUntilMs = countsHeldValue(metric, grid) ? heldUntilMs : lastMs;
      if (busyUntilMs > piece.start) dueMs = Math.min(dueMs, piece.end);
    }
    return dueMs;
  }
}
