import type { Chunk } from "../../core/chunk.js";
import { UsageError } from "../../core/errors.js";
import { chunksIn } from "../../core/series.js";
import { DAY_MS, MAX_TIME_MS, MIN_TIME_MS, floorTo, overlap, utcDay } from "../../core/time.js";
import type { Span } from "../../core/time.js";
import { isBucketUri } from "../gcs/uri.js";
import { MARKER_NAME, archiveRoot, isMarked } from "./folder.js";
import { folderStore } from "./folder-store.js";
import { listOpenFiles, openFilePath, readOpenFile, type OpenFile } from "./open-files.js";
import { coversKey, mayShare, metricKey, segmentName } from "./segment-name.js";
import type { Segment } from "./segment-name.js";
import { cannotOpen, listSegments, readSegment } from "./segments.js";
import type { SegmentStore } from "./store.js";

/** Which entries are wanted. Either bound of the span may be infinite. */
export interface Selection {
  readonly span: Span;
  /** All, if absent. */
  readonly metricIds?: readonly string[];
}

/** A file of an archive. It is plain JSON, and can be read in another process. */
export type Piece = Segment | OpenFile;

/** Up to this many days are looked up by name, so that no listing grows with the archive's age. */
const PROBED_DAYS = 64;

/** In a bucket each look is a request, and one more lists a thousand days. */
const PROBED_BUCKET_DAYS = 2;

/**
 * Reads an archive beside streams, runs and compactions, with no lock. It gives every entry that
 * was stored before the listing began. An entry may come more than once.
 */
export class ArchiveReader {
  constructor(
    private readonly root: string,
    private readonly store: SegmentStore = folderStore(root),
  ) {}

  /** Throws a `UsageError` unless `path` is an archive. */
  static async open(path: string): Promise<ArchiveReader> {
    const root = archiveRoot(path);
    if (await isMarked(root)) return new ArchiveReader(root);
    throw new UsageError(
      `${root} is not an archive: it has no ${MARKER_NAME}. Name a folder that --archive has filled.`,
    );
  }

  /** The pieces that may hold a selected entry: open files, then segments by their starts. */
  async list(selection: Selection): Promise<Piece[]> {
    // Before the days, since entries move from an open file to segments.
    const open = await listOpenFiles(this.root);
    const pieces: Piece[][] = [open.filter(({ start }) => start < selection.span.end)];
    for await (const segments of this.segmentsByDay(selection)) pieces.push(segments);
    return pieces.flat();
  }

  /** A piece's selected entries. If the piece is gone, they come from those that took its place. */
  async read(piece: Piece, selection: Selection): Promise<Chunk[]> {
    const stored =
      "serial" in piece
        ? await readOpenFile(openFilePath(this.root, piece), true)
        : await readSegment(this.store, piece);
    return stored ? selected(stored, selection) : this.readHeirs(piece, selection);
  }

  /** All selected entries, a piece at a time. A metric may have many chunks. */
  async *chunks(selection: Selection): AsyncGenerator<Chunk[]> {
    for (const piece of await this.list(selection)) {
      const chunks = await this.read(piece, selection);
      if (chunks.length > 0) yield chunks;
    }
  }

  /** Each day is listed only when it is asked for. */
  async *segmentsByDay({ span, metricIds }: Selection): AsyncGenerator<Segment[]> {
    const keys = metricIds?.map(metricKey);
    const isSelected = (segment: Segment): boolean =>
      overlap(segment, span) && (keys?.some((key) => coversKey(segment, key)) ?? true);
    for (const day of await this.daysOf(span)) {
      yield (await listSegments(this.store, day)).filter(isSelected);
    }
  }

  private async daysOf({ start, end }: Span): Promise<string[]> {
    const firstMs = floorTo(Math.max(start + 1, MIN_TIME_MS), DAY_MS);
    const lastMs = Math.min(end, MAX_TIME_MS);
    if (firstMs > lastMs) return [];
    const length = Math.floor((lastMs - firstMs) / DAY_MS) + 1;
    if (length <= (isBucketUri(this.root) ? PROBED_BUCKET_DAYS : PROBED_DAYS))
      return Array.from({ length }, (_, i) => utcDay(firstMs + i * DAY_MS));
    const [first, last] = [utcDay(firstMs), utcDay(lastMs)];
    return (await this.store.days()).filter((day) => first <= day && day <= last);
  }

  /** Gives nothing outside the piece's own bounds, so a reader that goes by those is not misled. */
  private async readHeirs(piece: Piece, selection: Selection): Promise<Chunk[]> {
    const gone = "serial" in piece ? undefined : piece;
    const start = Math.max(selection.span.start, piece.start);
    const end = Math.min(selection.span.end, gone?.end ?? Infinity);
    const narrower = { ...selection, span: { start, end } };
    const found: Chunk[][] = [];
    for await (const segments of this.segmentsByDay(narrower)) {
      if (gone && segments.some((one) => segmentName(one) === segmentName(gone))) {
        const again = await readSegment(this.store, gone);
        if (again) return selected(again, selection);
        throw cannotOpen(this.store, gone);
      }
      for (const heir of segments.filter((one) => !gone || mayShare(one, gone))) {
        const chunks = await this.read(heir, narrower);
        found.push(chunks.filter(({ metricId }) => !gone || coversKey(gone, metricKey(metricId))));
      }
    }
    return found.flat();
  }
}

function selected(chunks: readonly Chunk[], { span, metricIds }: Selection): Chunk[] {
  return chunksIn(chunks, span, metricIds && new Set(metricIds));
}
