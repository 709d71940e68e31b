import { addTo } from "../../core/group-by.js";
import type { RowBatch, RowKind } from "../../core/rows.js";
import { DAY_MS, floorTo } from "../../core/time.js";
import type { LiveWriter } from "../sink.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { Chore } from "./chore.js";
import { forEachFile, isSystemError } from "./disk.js";
import { BATCH_ROWS, type Encoder } from "./format.js";
import { traitsOf, type Row } from "./kinds.js";
import type { Layout } from "./layout.js";
import { liveEncoder, newLiveName } from "./live-name.js";
import { Merger } from "./merger.js";
import { Patience } from "./patience.js";

/** With this many rows waiting, they are published without a flush. */
const MAX_WAITING_ROWS = 64 * BATCH_ROWS;

/** New files are merged after this many flushes, or this long after the first of them. */
const MERGE_AFTER = { flushes: 60, ms: 60_000 };

/** How long the last merge waits for the sink's lock. A killed holder's is free after 10 seconds. */
const LAST_MERGE_GRACE_MS = 12_000;

/** How often a day's folder may vanish under one file. */
const FOLDER_TRIES = 5;

/** Each flush adds one whole file for each kind and day. It needs no lock, so no run delays it. */
export class LiveFileWriter implements LiveWriter {
  private readonly patience: Patience;
  private readonly encoders = new Map<RowKind, Encoder>();
  private readonly waiting = new Map<RowKind, Map<number, Row[]>>();
  private readonly merger: Merger;
  private readonly merging: Chore;
  private waitingRows = 0;
  private unmergedFlushes = 0;
  private mergeTimer: NodeJS.Timeout | undefined;

  constructor(private readonly layout: Layout) {
    this.patience = new Patience(layout.root, "sink");
    this.merger = new Merger(layout);
    this.merging = new Chore(layout.root, "sink", (giveUp) => this.merger.round(giveUp));
  }

  write(batch: RowBatch): Promise<void> {
    const arrivedAt = Date.now();
    return this.patience.inTurn(async () => {
      this.add(batch, arrivedAt);
      if (this.waitingRows >= MAX_WAITING_ROWS) await this.publishAll();
    });
  }

  flush(): Promise<void> {
    return this.patience.inTurn(() => this.publishAll());
  }

  /** Flushes, but no longer waits for room on the disk, and merges once more. */
  async close(): Promise<void> {
    this.patience.runOut();
    try {
      await this.flush();
    } finally {
      clearTimeout(this.mergeTimer);
      await this.merging.finish(LAST_MERGE_GRACE_MS);
    }
  }

  private add({ kind, rows }: RowBatch, arrivedAt: number): void {
    const { timing } = traitsOf(kind);
    const byDay = this.waiting.get(kind) ?? new Map<number, Row[]>();
    this.waiting.set(kind, byDay);
    for (const row of rows) {
      const dayMs = floorTo(timing?.filedAt(row) ?? arrivedAt, DAY_MS);
      addTo(byDay, dayMs, row);
    }
    this.waitingRows += rows.length;
  }

  private async publishAll(): Promise<void> {
    const files = [...this.waiting].flatMap(([kind, byDay]) =>
      [...byDay].map(([dayMs, rows]) => ({ kind, dayMs, rows })),
    );
    this.waiting.clear();
    this.waitingRows = 0;
    await forEachFile(files, ({ kind, dayMs, rows }) => this.publish(kind, dayMs, rows));
    if (files.length === 0) return;
    this.mergeTimer ??= setTimeout(() => this.merge(), MERGE_AFTER.ms).unref();
    if (++this.unmergedFlushes >= MERGE_AFTER.flushes) this.merge();
  }

  private merge(): void {
    clearTimeout(this.mergeTimer);
    [this.mergeTimer, this.unmergedFlushes] = [undefined, 0];
    this.merging.ask();
  }

  private async publish(kind: RowKind, dayMs: number, rows: readonly Row[]): Promise<void> {
    const { root, format } = this.layout;
    const encoder = this.encoders.get(kind) ?? (await liveEncoder(kind, format));
    this.encoders.set(kind, encoder);
    const pieces = [encoder.header];
    for (let at = 0; at < rows.length; at += BATCH_ROWS) {
      pieces.push(encoder.encode(rows.slice(at, at + BATCH_ROWS)));
    }
    const { timing } = traitsOf(kind);
    const span = timing && {
      start: rows.reduce((least, row) => Math.min(least, timing.endOf(row) - 1), Infinity),
      end: rows.reduce((most, row) => Math.max(most, timing.endOf(row)), -Infinity),
    };
    const path = join(root, this.layout.pathOf({ kind, dayMs, span, format, live: newLiveName() }));
    await this.patience.insist(() => place(path, Buffer.concat(pieces), root));
    this.merger.noteFile(kind, dayMs);
  }
}

/** Another run's commit removes a day's folder if it finds it empty, as it is just before a rename. */
async function place(path: string, bytes: Buffer, root: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await volumeOf(root).replace(path, bytes, root);
    } catch (error) {
      if (!isSystemError(error) || error.code !== "ENOENT" || tries === FOLDER_TRIES) throw error;
    }
  }
}
