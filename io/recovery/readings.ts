import { LRUCache } from "lru-cache";
import type { Chunk } from "../../core/chunk.js";
import type { Readings } from "../../core/recovery/recompute.js";
import { chunksIn } from "../../core/series.js";
import { clipSpans, mergeSpans } from "../../core/spans.js";
import { ALL_TIME, overlap, type Span } from "../../core/time.js";
import { BatchArchive, type ArchiveSettings } from "../archive/batch-archive.js";
import { entriesIn, spanOf } from "../archive/entries.js";
import { readAhead } from "../archive/read-ahead.js";
import { ArchiveReader, type Piece } from "../archive/reader.js";
import { coversKey, metricKey, type Segment } from "../archive/segment-name.js";

/** Neighbouring rules read the same files, so this many decoded entries are kept. */
const CACHED_ENTRIES = 4_000_000;

interface File extends Span {
  readonly key: string;
  readonly load: () => Promise<Chunk[]>;
}

type Lister = (metricIds: readonly string[] | undefined, span: Span) => Promise<File[]>;

/** An archive's readings, a recovery's staged ones, or both together. */
export class StoredReadings implements Readings {
  private constructor(
    private readonly listers: readonly Lister[],
    private readonly cache: Cache,
  ) {}

  /** @param receipts Of the late readings, which join the archive only once the sinks are repaired. */
  static async open(
    archive: ArchiveSettings,
    receipts: readonly string[],
  ): Promise<Record<"archived" | "late" | "all", StoredReadings>> {
    const cache = new Cache();
    const [archived, late] = [await archivedFiles(archive, cache), stagedFiles(archive, receipts)];
    return {
      archived: new StoredReadings([archived], cache),
      late: new StoredReadings([late], cache),
      all: new StoredReadings([archived, late], cache),
    };
  }

  async coverage(metricIds: readonly string[] | undefined, span: Span): Promise<Span[]> {
    return clipSpans(mergeSpans(await this.files(metricIds, span)), span);
  }

  async read(metricIds: readonly string[], span: Span): Promise<Chunk[]> {
    const found: Chunk[][] = [];
    for await (const chunks of this.chunks(metricIds, span)) found.push(chunks);
    return found.flat();
  }

  /** A file's worth at a time. */
  async *chunks(metricIds: readonly string[] | undefined, span: Span): AsyncGenerator<Chunk[]> {
    const ids = metricIds && new Set(metricIds);
    const files = await this.files(metricIds, span);
    for await (const chunks of readAhead(files, (file) => this.cache.get(file))) {
      yield chunksIn(chunks, span, ids);
    }
  }

  private async files(metricIds: readonly string[] | undefined, span: Span): Promise<File[]> {
    return (await Promise.all(this.listers.map((list) => list(metricIds, span)))).flat();
  }
}

async function archivedFiles({ uri }: ArchiveSettings, cache: Cache): Promise<Lister> {
  const reader = await ArchiveReader.open(uri);
  const fileOf = async (piece: Piece): Promise<File> => {
    const file = { key: JSON.stringify(piece), load: () => reader.read(piece, { span: ALL_TIME }) };
    // A stream's open file has no bounds in its name. It grows, but only past the stream's progress.
    const { start, end } = "end" in piece ? piece : spanOf(await cache.get(file));
    return { ...file, start, end };
  };
  return async (metricIds, span) =>
    Promise.all((await reader.list({ metricIds, span })).map(fileOf));
}

function stagedFiles(settings: ArchiveSettings, receipts: readonly string[]): Lister {
  const archive = new BatchArchive(settings);
  const staged = receipts.map((receipt) => ({ receipt, segment: JSON.parse(receipt) as Segment }));
  return (metricIds, span) => {
    const keys = metricIds?.map(metricKey);
    const files = staged
      .filter(({ segment }) => overlap(segment, span))
      .filter(({ segment }) => keys?.some((key) => coversKey(segment, key)) ?? true)
      .map(({ receipt, segment: { start, end } }) => {
        return { key: receipt, start, end, load: () => archive.stagedChunks(receipt) };
      });
    return Promise.resolve(files);
  };
}

class Cache {
  private readonly files = new LRUCache<string, Chunk[]>({
    maxSize: CACHED_ENTRIES,
    sizeCalculation: (chunks) => Math.max(1, entriesIn(chunks)),
  });

  async get({ key, load }: Pick<File, "key" | "load">): Promise<Chunk[]> {
    const chunks = this.files.get(key) ?? (await load());
    this.files.set(key, chunks);
    return chunks;
  }
}
