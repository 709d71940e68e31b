import { mkdirSync } from "node:fs";
import type { Chunk } from "../../core/chunk.js";
import { sha256Of } from "../../core/digest.js";
import { MIN_TIME_MS, utcDay } from "../../core/time.js";
import { isBucketUri } from "../gcs/uri.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { Chore } from "../write/chore.js";
import { onDisk } from "../write/disk.js";
import { Patience } from "../write/patience.js";
import { Appender, rollBack } from "./appender.js";
import { NO_BYTES, type Checkpoints } from "./checkpoint.js";
import { compactDay } from "./compaction.js";
import { entriesIn, namer, spanOf, type MetricNames } from "./entries.js";
import { archiveRoot, checkArchive, mark, stateFolder } from "./folder.js";
import { folderStore } from "./folder-store.js";
import { liveStoreOf, type HeldArchive } from "./live-store.js";
import type { OpenFile } from "./open-files.js";
import { listOpenFiles, openFilePath, readOpenFile } from "./open-files.js";
import { ArchiveReader } from "./reader.js";
import { replaySegments, type Replayed } from "./replay.js";
import { dayOf } from "./segment-name.js";
import { SIZES, makeSegments, settledEntries, writeSegment, type Sizes } from "./segments.js";
import { spoolFolder } from "./spool-folder.js";
import type { SegmentStore } from "./store.js";

const SEGMENTS_PER_OPEN_FILE = 2;

/**
 * A live stream's archive. An append adds blocks to one open file and syncs it, and then syncs a
 * checkpoint with the watermark and the file's length. A restart keeps what the checkpoint counts.
 */
export class LiveArchive {
  private readonly patience: Patience;
  private readonly store: SegmentStore;
  private readonly compaction: Chore;
  /** The days that this stream has added to, and not yet compacted for the last time. */
  private readonly looseDays = new Set<string>();
  private appender: Appender | undefined;
  private appends = 0;
  /** At most one open file is being sealed, while the next one fills. */
  private sealing: Promise<void> = Promise.resolve();
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly root: string,
    private readonly lock: HeldArchive,
    private readonly checkpoints: Checkpoints,
    private readonly named: (chunk: Chunk) => Chunk,
    private readonly sizes: Sizes,
  ) {
    this.patience = new Patience(root, "archive");
    this.store = folderStore(root);
    this.compaction = new Chore(root, "archive", (giveUp) => this.compact(giveUp));
  }

  /** Give `plant`, or the metrics that it declares are archived under their ids alone. */
  static async open(path: string, plant?: MetricNames, sizes = SIZES): Promise<LiveArchive> {
    await checkArchive(path);
    const root = archiveRoot(path);
    const openLocked = async (): Promise<LiveArchive> => {
      await volumeOf(root).makeFolder(stateFolder(root));
      await mark(root);
      const lock = await liveStoreOf(root).lock(root);
      let checkpoints: Checkpoints | undefined;
      try {
        checkpoints = await liveStoreOf(root).openCheckpoints(stateFolder(root));
        const archive = new LiveArchive(root, lock, checkpoints, namer(plant), sizes);
        await archive.repair();
        return archive;
      } catch (error) {
        await Promise.allSettled([checkpoints?.close(), lock.release()]);
        throw error;
      }
    };
    return onDisk(root, openLocked, "archive");
  }

  /** The greatest that an append has made durable. -Infinity in a new archive. */
  get watermarkMs(): number {
    return this.checkpoints.latest.watermarkMs;
  }

  /** Resolves once the chunks and the watermark are durable. It waits out a full disk or an outage. */
  append(chunks: readonly Chunk[], watermarkMs: number): Promise<void> {
    return this.inTurn(async () => {
      const filled = chunks.filter(({ times }) => times.length > 0).map(this.named);
      if (filled.length === 0 && !(watermarkMs > this.watermarkMs)) return;
      if (filled.length > 0) await this.add(filled);
      const checkpoint = {
        ...this.checkpoints.latest,
        ...this.appender?.extent,
        watermarkMs: Math.max(watermarkMs, this.watermarkMs),
      };
      await this.change(() => this.checkpoints.write(checkpoint));
      if (!this.appender) return;
      const isFull = this.appender.entries >= this.entriesToSeal(filled);
      if (++this.appends < liveStoreOf(this.root).appendsPerOpenFile && !isFull) return;
      await this.endOpenFile();
      this.sealing.then(
        () => this.compaction.ask(),
        () => undefined,
      );
    });
  }

  /** All entries later than `afterMs` that were archived before the first item is asked for. */
  async *replay(afterMs: number): AsyncGenerator<Replayed> {
    await this.inTurn(() => this.sealAll());
    yield* replaySegments(new ArchiveReader(this.root, this.store), afterMs);
  }

  /** A folder that outlasts a restart, and that no reader of the archive sees. Any name will do. */
  folderFor(name: string, needsDisk = false): string {
    const hint = name.replace(/[^a-z0-9].*/is, "").slice(0, 20);
    const folder = join(
      (needsDisk ? spoolFolder : stateFolder)(this.root),
      `feed-${hint}-${sha256Of(name, 16)}`,
    );
    if (!isBucketUri(folder)) mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  /** Seals the open file and frees the lock. An append that waits for room on the disk fails. */
  close(): Promise<void> {
    this.patience.runOut();
    return (this.closing ??= this.inTurn(() => this.sealAll()).finally(async () => {
      await this.sealing.catch(() => undefined);
      await this.compaction.finish();
      await this.checkpoints.close();
      await this.lock.release();
    }));
  }

  /**
   * An open file is kept small, since its readers must read all of it. But appends as large as a
   * backlog's soon make a group that no compaction will rewrite, which saves half of the deflating.
   */
  private entriesToSeal(appended: readonly Chunk[]): number {
    const { segmentEntries } = this.sizes;
    const isBacklog = entriesIn(appended) >= segmentEntries;
    return isBacklog ? settledEntries(this.sizes) : SEGMENTS_PER_OPEN_FILE * segmentEntries;
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    if (this.closing) return Promise.reject(new Error(`The archive ${this.root} is closed.`));
    return this.patience.inTurn(work);
  }

  private change<T>(step: () => Promise<T>): Promise<T> {
    return this.patience.insist(() => this.lock.guard(step));
  }

  /** A stream accepts nothing behind its watermark, so one file's start holds for many appends. */
  private async add(chunks: readonly Chunk[]): Promise<void> {
    const earliest = spanOf(chunks).start;
    if (earliest < (this.appender?.file.start ?? -Infinity)) await this.endOpenFile();
    const { serial, watermarkMs } = this.checkpoints.latest;
    const start = Math.floor(Math.max(MIN_TIME_MS - 1, Math.min(earliest, watermarkMs)));
    const expected = this.entriesToSeal(chunks) + entriesIn(chunks);
    const appender = (this.appender ??= new Appender(this.root, { serial, start }, expected));
    await this.change(() => appender.add(chunks));
  }

  private async endOpenFile(): Promise<void> {
    await this.sealing;
    if (!this.appender) return;
    const { file } = this.appender;
    await this.startSerial(file.serial + 1);
    const chunks = this.appender.takeEntries();
    [this.appender, this.appends] = [undefined, 0];
    this.sealing = this.change(() => this.seal(file, chunks));
    // The failure is for whoever next awaits the seal.
    this.sealing.catch(() => undefined);
  }

  private startSerial(serial: number): Promise<void> {
    const { watermarkMs } = this;
    return this.change(() => this.checkpoints.write({ watermarkMs, serial, ...NO_BYTES }));
  }

  private async sealAll(): Promise<void> {
    await this.endOpenFile();
    await this.sealing;
  }

  /** Sealing a file again, after a crash, gives the same segments under the same names. */
  private async seal(file: OpenFile, chunks: readonly Chunk[]): Promise<void> {
    const path = openFilePath(this.root, file);
    for await (const encoded of makeSegments(chunks, this.sizes)) {
      await writeSegment(this.store, encoded);
      this.looseDays.add(dayOf(encoded.segment));
    }
    await liveStoreOf(path).remove(path);
  }

  /** Seals what the last stream left open. */
  private async repair(): Promise<void> {
    const { root } = this;
    const { latest } = this.checkpoints;
    const left = await listOpenFiles(root);
    await rollBack(root, left, latest);
    for (const folder of [root, stateFolder(root)]) await volumeOf(root).sweepDrafts(folder);
    // A file is ahead of the checkpoint only if that was lost, and then nothing tells its length.
    const isAhead = ({ serial }: OpenFile): boolean => serial > latest.serial;
    const sealLeft = (file: OpenFile, mayBeTorn: boolean): Promise<void> =>
      this.change(async () =>
        this.seal(file, (await readOpenFile(openFilePath(root, file), mayBeTorn)) ?? []),
      );
    for (const file of left.filter(isAhead)) await sealLeft(file, true);
    await this.startSerial(latest.serial + 1);
    for (const file of left) await sealLeft(file, false);
  }

  private async compact(giveUp: AbortSignal): Promise<void> {
    const { store, sizes, watermarkMs } = this;
    for (const day of [...this.looseDays]) {
      const filling = day >= utcDay(Math.max(watermarkMs, MIN_TIME_MS));
      if (!filling) this.looseDays.delete(day);
      await compactDay(store, day, { sizes, filling, giveUp });
    }
  }
}
