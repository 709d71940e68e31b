import { basename } from "node:path";
import { RunError } from "../../core/errors.js";
import type { RowBatch, RowKind } from "../../core/rows.js";
import { rowCount, seriesOf, type SeriesRows } from "../../core/series-batch.js";
import { countUpTo, sliceOf } from "../../core/series.js";
import { DAY_MS, floorTo } from "../../core/time.js";
import type { SinkWriter } from "../sink.js";
import { volumeOf } from "../volume/volume.js";
import { forEachFile, onDisk } from "./disk.js";
import { traitsOf, type Row, type Timing } from "./kinds.js";
import type { Layout } from "./layout.js";
import { Spool } from "./spool.js";
import type { Staging } from "./staging.js";

/** One writer's staged rows of one kind and day. Its JSON is the receipt. */
export interface Part {
  readonly name: string;
  readonly kind: RowKind;
  readonly dayMs: number;
  /** Bounds on the rows' spans, which let the commit place most parts unread. */
  firstEnd: number;
  lastEnd: number;
  lastStart: number;
}

export function partsOf(receipts: readonly string[]): Part[] {
  return [...new Set(receipts)].map((receipt) => JSON.parse(receipt) as Part);
}

export async function areStaged(staging: Staging, parts: readonly Part[]): Promise<boolean> {
  const names = new Set(await volumeOf(staging.folder).names(staging.folder));
  return parts.every((part) => names.has(part.name));
}

export function stagedRowsGone({ folder }: Staging): RunError {
  return new RunError(`${folder}: the rows that this run staged are gone. Run it again.`);
}

interface KindParts {
  readonly kind: RowKind;
  readonly timing: Timing | undefined;
  readonly spool: Spool;
  /** By the day's number, which as a small integer is quick to look up. */
  readonly byDay: Map<number, { readonly path: string; readonly part: Part }>;
}

export class PartWriter implements SinkWriter {
  private readonly kinds = new Map<RowKind, KindParts>();
  /** Calls run in turn, and all fail once one has: a writer that lost rows gives no receipts. */
  private latest: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly layout: Layout,
    private readonly staging: Staging,
  ) {}

  write(batch: RowBatch): Promise<void> {
    return this.inTurn(() => this.stage(batch));
  }

  close(): Promise<string[]> {
    return this.inTurn(async () => {
      const kinds = [...this.kinds.values()];
      for (const { spool } of kinds) await spool.flush();
      const staged = kinds.flatMap(({ byDay }) => [...byDay.values()]);
      await forEachFile(staged, ({ path }) => this.staging.deliver(path));
      return staged.map(({ part }) => JSON.stringify(part));
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.latest.then(() => onDisk(this.layout.root, work));
    this.latest = result;
    return result;
  }

  private async stage(batch: RowBatch): Promise<void> {
    if (rowCount(batch) === 0) return;
    const parts = this.kinds.get(batch.kind) ?? (await this.begin(batch.kind));
    const { spool } = parts;
    const series = seriesOf(batch);
    if (series && spool.takesSeries) return this.stageSeries(parts, series);
    for (const row of batch.rows) {
      const path = this.place(parts, row);
      if (spool.add(path, row)) await spool.drain(path);
    }
  }

  private async stageSeries(parts: KindParts, series: SeriesRows): Promise<void> {
    const { times, sample } = series;
    for (let from = 0, to; from < times.length; from = to) {
      to = countUpTo(times, floorTo(times[from], DAY_MS) + DAY_MS - 1);
      const path = this.place(parts, { ...sample, ts: times[from] });
      this.place(parts, { ...sample, ts: times[to - 1] });
      await parts.spool.addSeries(path, { ...sliceOf(series, from, to), sample });
    }
  }

  /** Widens the bounds of the row's part, and returns that part's file. */
  private place({ kind, timing, byDay }: KindParts, row: Row): string {
    const { startedAt } = this.staging.settings;
    const dayMs = floorTo(timing?.filedAt(row) ?? startedAt, DAY_MS);
    const start = timing?.startOf(row) ?? startedAt;
    const end = timing?.endOf(row) ?? startedAt;
    let day = byDay.get(dayMs / DAY_MS);
    if (!day) {
      const path = this.staging.newPath();
      const bounds = { firstEnd: end, lastEnd: end, lastStart: start };
      day = { path, part: { name: basename(path), kind, dayMs, ...bounds } };
      byDay.set(dayMs / DAY_MS, day);
    }
    const { part, path } = day;
    part.firstEnd = Math.min(part.firstEnd, end);
    part.lastEnd = Math.max(part.lastEnd, end);
    part.lastStart = Math.max(part.lastStart, start);
    return path;
  }

  private async begin(kind: RowKind): Promise<KindParts> {
    if (this.kinds.size === 0) await this.staging.make();
    const spool = await Spool.open(this.staging, kind, this.layout.format);
    const parts: KindParts = { kind, timing: traitsOf(kind).timing, spool, byDay: new Map() };
    this.kinds.set(kind, parts);
    return parts;
  }
}
