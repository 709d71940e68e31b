import type { Chunk, Series } from "../chunk.js";
import { addTo } from "../group-by.js";
import type { TrackerMemory } from "../kernels/trackers.js";
import type { Metric } from "../plant/plant.js";
import { EMPTY_SERIES, between, type Signal } from "../series.js";
import type { Tally } from "../tally.js";
import type { Span } from "../time.js";
import { isKeptInState, type Parcel } from "./address.js";
import { chunkOfLate, type LateValue } from "./late-values.js";
import type { Role, StreamPlan } from "./plan.js";
import { Track, type OpenWindow } from "./track.js";

/** What one advance changed. Applied to an empty shard, a snapshot is the same thing. */
export interface Advance {
  readonly frontierMs: number;
  /** The rules that have not reached the frontier, and how far each has got. */
  readonly behind: readonly (readonly [string, number])[];
  /** Entries that rules added to tails. */
  readonly entries: readonly Chunk[];
  readonly memories: readonly (readonly [string, TrackerMemory])[];
  readonly open: readonly (Pick<Chunk, "metricId" | "name"> & { windows: readonly OpenWindow[] })[];
}

/** A shard is stored as a log of these, so that a bundle appends and never rewrites. */
export type Change =
  | { readonly kind: "parcel"; readonly parcel: Parcel }
  | { readonly kind: "advance"; readonly advance: Advance };

const NOT_COUNTED: Span = { start: 0, end: 0 };

/** One key's state: a track for each metric, and how far each rule has got. */
export class Shard {
  /** Every reading up to this time has come, and is in a tail. */
  frontierMs = -Infinity;
  behind = new Map<string, number>();
  readonly memories = new Map<string, TrackerMemory>();
  readonly tracks = new Map<string, Track>();
  private halos: NonNullable<Parcel["halo"]>[] = [];
  private lateValues: LateValue[] = [];

  constructor(
    readonly index: number,
    public plan: StreamPlan,
  ) {}

  /** Roughly how many entries a snapshot would hold. */
  get size(): number {
    return [...this.tracks.values()].reduce((size, track) => size + track.size, 0);
  }

  trackOf({ metricId, name }: Pick<Chunk, "metricId" | "name">): Track {
    let track = this.tracks.get(metricId);
    if (!track) this.tracks.set(metricId, (track = new Track(metricId, name)));
    track.name ||= name;
    return track;
  }

  metricOf(track: Track): Metric {
    return this.plan.batch.catalog.withId(track.metricId, track.name);
  }

  roleOf(metricId: string): Role | undefined {
    return this.plan.rolesOf(metricId).find((role) => role.shard === this.index);
  }

  readonly signals = (name: string): Signal => {
    const { id, maxAgeMs } = this.plan.metricNamed(name);
    const { times, values } = this.tracks.get(id)?.tail.view() ?? EMPTY_SERIES;
    return { times, values, maxAgeMs };
  };

  /**
   * Holds a parcel until the frontier reaches it, and returns the first time that it makes due.
   * The source sends nothing at or behind its watermark, which the frontier never passes.
   */
  receive({ chunks, halo, late = [], watermarkMs }: Parcel): number {
    const wakes = chunks.length + late.length === 0 && !halo?.chunks.length;
    let dueMs = wakes ? Math.max(watermarkMs, this.frontierMs + 1) : Infinity;
    for (const chunk of chunks) {
      const part =
        chunk.times[0] > this.frontierMs
          ? chunk
          : { ...chunk, ...between(chunk, this.frontierMs, Infinity) };
      if (part.times.length === 0) continue;
      this.trackOf(chunk).receive(part);
      dueMs = Math.min(dueMs, this.firstUseOf(chunk.metricId, part.times[0]));
    }
    for (const value of late) {
      this.lateValues.push(value);
      dueMs = Math.min(dueMs, Math.max(value.afterMs, this.frontierMs) + 1);
    }
    if (!halo || halo.chunks.length === 0) return dueMs;
    this.halos.push(halo);
    return Math.min(dueMs, halo.blockEndMs);
  }

  /** When something that has come but is not yet admitted is first read. */
  pendingDueMs(): number {
    let dueMs = this.halos.reduce((due, halo) => Math.min(due, halo.blockEndMs), Infinity);
    for (const { afterMs } of this.lateValues) dueMs = Math.min(dueMs, afterMs + 1);
    for (const track of this.tracks.values()) {
      const firstMs = track.firstPendingMs();
      if (firstMs < Infinity) dueMs = Math.min(dueMs, this.firstUseOf(track.metricId, firstMs));
    }
    return dueMs;
  }

  /** Where the frontier must halt on its way, so that a late value is in no row before its time. */
  stopsUpTo(toMs: number): number[] {
    const stops = new Set(this.lateValues.map(({ afterMs }) => afterMs));
    return [
      ...[...stops].filter((at) => at > this.frontierMs && at < toMs).sort((a, b) => a - b),
      toMs,
    ];
  }

  /** Moves the frontier to `toMs`, and returns the span that it crossed. */
  admit(toMs: number, tally?: Tally): Span {
    const span = { start: this.frontierMs, end: Math.max(this.frontierMs, toMs) };
    if (span.start === -Infinity) {
      const firsts = [...this.tracks.values()].map((track) => track.firstPendingMs() - 1);
      span.start = firsts.reduce((a, b) => Math.min(a, b), span.end);
    }
    this.restoreHalos(span);
    this.admitLateValues();
    const counted = { start: this.plan.settings.resume?.writtenMs ?? -Infinity, end: Infinity };
    for (const track of this.tracks.values()) {
      const counts = tally && this.roleOf(track.metricId)?.isHome;
      const settled = track.admit(span.end, counts ? counted : NOT_COUNTED);
      // Readings can still be on their way when a new rule takes their metric over.
      if (settled && this.isMeasured(track)) track.tail.append(settled.series);
      if (!settled || !counts) continue;
      const { readings, duplicates, conflicts } = settled;
      tally.count({ readings, duplicates, conflicts });
    }
    this.frontierMs = span.end;
    return span;
  }

  /** Drops all that no rule will read again. */
  trim(): void {
    const doneMs = [...this.behind.values()].reduce((a, b) => Math.min(a, b), this.frontierMs);
    const resends = this.plan.resendsAfter(doneMs) && this.behind.size === 0;
    for (const track of this.tracks.values()) {
      track.settleName(this.frontierMs);
      const role = this.roleOf(track.metricId);
      const metric = this.metricOf(track);
      if (role) track.trim(role, metric, doneMs, resends && !isKeptInState(metric));
      else this.tracks.delete(track.metricId);
    }
  }

  /** Makes a stored change again. */
  apply(change: Change): void {
    if (change.kind === "parcel") return void this.receive(change.parcel);
    const { frontierMs, behind, entries, memories, open } = change.advance;
    this.admit(frontierMs);
    this.behind = new Map(behind);
    for (const chunk of entries) this.trackOf(chunk).tail.append(chunk);
    for (const [watcher, memory] of memories) this.memories.set(watcher, memory);
    for (const metric of open) this.trackOf(metric).open = [...metric.windows];
    this.trim();
  }

  /** The fewest changes that make this shard from an empty one. */
  snapshot(): Change[] {
    const tracks = [...this.tracks.values()];
    const filled = (pick: (track: Track) => Chunk | Chunk[]): Chunk[] =>
      tracks.flatMap(pick).filter((chunk) => chunk.times.length > 0);
    const advance: Advance = {
      frontierMs: this.frontierMs,
      behind: [...this.behind],
      entries: filled((track) => track.chunkOf(track.tail.view())),
      memories: [...this.memories],
      open: tracks.flatMap(({ metricId, name, open: windows }) =>
        windows.length > 0 ? { metricId, name, windows } : [],
      ),
    };
    const parcels: Parcel[] = [
      {
        chunks: filled((track) => track.allPending()),
        late: this.lateValues,
        watermarkMs: -Infinity,
      },
      ...this.halos.map((halo) => ({ chunks: [], watermarkMs: -Infinity, halo })),
    ];
    return [
      { kind: "advance", advance },
      ...parcels.map((parcel) => ({ kind: "parcel" as const, parcel })),
    ];
  }

  private isMeasured(track: Track): boolean {
    return !this.plan.settings.rulesChange || this.metricOf(track).origin === "measured";
  }

  private admitLateValues(): void {
    for (const value of this.lateValues.filter(({ afterMs }) => afterMs <= this.frontierMs)) {
      const track = this.trackOf(value);
      if (this.isMeasured(track)) track.restore([chunkOfLate(value)]);
    }
    this.lateValues = this.lateValues.filter(({ afterMs }) => afterMs > this.frontierMs);
  }

  private firstUseOf(metricId: string, timeMs: number): number {
    const readers = this.roleOf(metricId)?.readers ?? [];
    return readers.reduce((due, reader) => Math.min(due, reader.nextAfter(timeMs - 1)), Infinity);
  }

  /** The halos of the blocks in `span` bring back what is before it. The rest is still pending. */
  private restoreHalos(span: Span): void {
    const parts = new Map<Track, Series[]>();
    for (const { blockEndMs, chunks } of this.halos) {
      for (const chunk of blockEndMs <= span.end ? chunks : []) {
        const part = between(chunk, -Infinity, span.start);
        if (part.times.length === 0) continue;
        const track = this.trackOf(chunk);
        addTo(parts, track, part);
      }
    }
    for (const [track, series] of parts) if (this.isMeasured(track)) track.restore(series);
    this.halos = this.halos.filter((halo) => halo.blockEndMs > span.end);
  }
}
