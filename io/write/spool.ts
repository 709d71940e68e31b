import type { RowKind } from "../../core/rows.js";
import type { SeriesRows } from "../../core/series-batch.js";
import type { FileFormat } from "../sink.js";
import { BATCH_ROWS, loadFormat, type Encoder } from "./format.js";
import type { Row } from "./kinds.js";
import type { Staging } from "./staging.js";
import { WriteBehind } from "./write-behind.js";

const MAX_WAITING_ROWS = 64 * BATCH_ROWS;

/**
 * Appends rows of one kind to any number of staged files. It holds a bounded number of rows, and
 * the files are whole once it is flushed. Each call must end before the next begins.
 */
export class Spool {
  private readonly waiting = new Map<string, Row[]>();
  private readonly begun = new Set<string>();
  private readonly files = new WriteBehind();
  private waitingRows = 0;

  private constructor(private readonly encoder: Encoder) {}

  static async open(staging: Staging, kind: RowKind, format: FileFormat): Promise<Spool> {
    return new Spool((await loadFormat(format)).encoder(kind, staging.settings.runId));
  }

  get headerBytes(): number {
    return this.encoder.header.length;
  }

  /** Returns true when the caller must `drain` before it adds more. */
  add(path: string, row: Row): boolean {
    let rows = this.waiting.get(path);
    if (!rows) this.waiting.set(path, (rows = []));
    this.waitingRows++;
    return rows.push(row) >= BATCH_ROWS || this.waitingRows >= MAX_WAITING_ROWS;
  }

  get takesSeries(): boolean {
    return this.encoder.encodeSeries !== undefined;
  }

  /** Only if it `takesSeries`. */
  async addSeries(path: string, series: SeriesRows): Promise<void> {
    if (this.waiting.has(path)) await this.append(path);
    await this.appendBytes(path, this.encoder.encodeSeries!(series));
  }

  /** Writes what made `add` return true for `path`. */
  drain(path: string): Promise<void> {
    return this.waitingRows >= MAX_WAITING_ROWS ? this.flush() : this.append(path);
  }

  async flush(): Promise<void> {
    for (const path of this.waiting.keys()) await this.append(path);
    await this.files.flush();
  }

  private append(path: string): Promise<void> {
    const rows = this.waiting.get(path) ?? [];
    this.waiting.delete(path);
    this.waitingRows -= rows.length;
    return this.appendBytes(path, this.encoder.encode(rows));
  }

  private async appendBytes(path: string, bytes: Buffer): Promise<void> {
    const isNew = !this.begun.has(path);
    this.begun.add(path);
    await this.files.append(path, isNew ? Buffer.concat([this.encoder.header, bytes]) : bytes);
  }
}
