import { writeFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Chunk } from "../../core/chunk.js";
import { RunError } from "../../core/errors.js";
import { groupBy } from "../../core/group-by.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { SinkSettings } from "../sink.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { forEachFile, onDisk } from "../write/disk.js";
import { Staging, sweep } from "../write/staging.js";
import { compactDay } from "./compaction.js";
import { addChunk, distinct, namer, takeDistinct, type MetricNames } from "./entries.js";
import { archiveRoot, isMarked, mark } from "./folder.js";
import { groupsOf, loadsOf } from "./groups.js";
import { folderStore } from "./folder-store.js";
import { newcomers } from "./newcomers.js";
import { dayOf, mayShare, segmentName, type Segment } from "./segment-name.js";
import { SIZES, decodeSegment, listSegments, makeSegments, writeSegment } from "./segments.js";
import type { Encoded, Sizes } from "./segments.js";
import type { SegmentStore } from "./store.js";

/** Plain JSON. `uri` is the archive's path, or its gs:// URI. */
export type ArchiveSettings = Pick<SinkSettings, "uri" | "runId" | "launcher"> & {
  /** Whether the run is a stream of files, which leaves low-priority metrics to a recovery. */
  readonly isStreamed?: boolean;
};

/** A segment in the staging folder. Its JSON is the receipt. */
interface Staged extends Segment {
  readonly name: string;
}

/** One bundle's writes. Each call must end before the next begins. */
export interface ArchiveWriter {
  write(chunks: readonly Chunk[]): Promise<void>;
  /** Returns receipts, which the commit gets. */
  close(): Promise<string[]>;
}

/** A batch run's view of an archive. Its writers, commit and abort may each run in another process. */
export class BatchArchive {
  private readonly root: string;
  private readonly store: SegmentStore;
  private readonly staging: Staging<ArchiveSettings>;

  constructor(
    settings: ArchiveSettings,
    private readonly sizes: Sizes = SIZES,
  ) {
    this.root = archiveRoot(settings.uri);
    this.store = folderStore(this.root);
    this.staging = new Staging({ root: this.root, format: "avro" }, settings);
  }

  openWriter(plant?: MetricNames): ArchiveWriter {
    const named = namer(plant);
    const buffer = new ReadingBuffer();
    const receipts: string[] = [];
    const drain = (): Promise<void> =>
      this.onDisk(async () => {
        for await (const encoded of makeSegments(takeDistinct(buffer), this.sizes)) {
          receipts.push(JSON.stringify(await this.stage(encoded)));
        }
      });
    return {
      write: async (chunks) => {
        for (const chunk of chunks) {
          const isFull = buffer.length + chunk.times.length > this.sizes.groupEntries;
          if (isFull && buffer.length > 0) await drain();
          addChunk(buffer, named(chunk));
        }
      },
      close: () => drain().then(() => receipts),
    };
  }

  /**
   * Adds the staged entries that the archive lacks, and compacts their days. It needs no journal: an
   * archive is a set, so a commit that is cut short has added a part, and a second adds the rest.
   */
  commit(receipts: readonly string[]): Promise<void> {
    const { root, store, sizes } = this;
    const staged = [...new Set(receipts)].map((receipt) => JSON.parse(receipt) as Staged);
    const days = groupBy(
      staged.sort((a, b) => a.start - b.start),
      dayOf,
    );
    return this.onDisk(async () => {
      await volumeOf(root).makeFolder(root);
      if (!(await isMarked(root))) await mark(root);
      for (const [day, ofDay] of days) {
        const stored = await listSegments(store, day);
        const known = new Set(stored.map(segmentName));
        const unknown = ofDay.filter((one) => !known.has(segmentName(one)));
        for (const load of loadsOf(groupsOf(unknown), sizes.groupEntries)) {
          await this.add(load, stored);
        }
        await compactDay(store, day, { sizes, filling: false });
      }
      await sweep(root);
      await volumeOf(root).sweepDrafts(root);
    });
  }

  /** What a writer staged under one receipt. */
  async stagedChunks(receipt: string): Promise<Chunk[]> {
    const staged = JSON.parse(receipt) as Staged;
    return decodeSegment(await this.readStaged(staged), staged.name);
  }

  /** Removes what the run staged. After a commit, it comes last, so that the commit can be repeated. */
  clear(): Promise<void> {
    return this.onDisk(() => this.staging.remove());
  }

  private async stage({ segment, bytes }: Encoded): Promise<Staged> {
    await this.staging.make();
    const path = this.staging.newPath();
    await writeFile(path, bytes);
    await this.staging.deliver(path);
    return { ...segment, name: basename(path) };
  }

  /** A group that is alone, and new to the archive, goes in as it is. */
  private async add(groups: readonly Staged[][], stored: readonly Segment[]): Promise<void> {
    const { store } = this;
    const staged = groups.flat();
    const rivals = stored.filter((old) => staged.some((one) => mayShare(old, one)));
    if (groups.length === 1 && rivals.length === 0) {
      return forEachFile(staged, async (one) => writeSegment(store, await this.readStaged(one)));
    }
    const chunks: Chunk[][] = [];
    for (const one of staged)
      chunks.push(await decodeSegment(await this.readStaged(one), one.name));
    const fresh = await newcomers(distinct(chunks.flat()), store, rivals);
    for await (const encoded of makeSegments(fresh, this.sizes)) await writeSegment(store, encoded);
  }

  private async readStaged(segment: Staged): Promise<Encoded> {
    const { folder } = this.staging;
    const bytes = await volumeOf(folder).read(join(folder, segment.name));
    if (bytes) return { segment, bytes };
    throw new RunError(`${folder}: the readings that this run staged are gone. Run it again.`);
  }

  private onDisk<T>(work: () => Promise<T>): Promise<T> {
    return onDisk(this.root, work, "archive");
  }
}
