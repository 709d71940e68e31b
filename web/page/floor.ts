import { UsageError } from "../../core/errors.js";
import { Catalog } from "../../core/plant/catalog.js";
import { linesOf, type PlantLine } from "../../core/plant/lines.js";
import { emptyPlant } from "../../core/plant/parse.js";
import type { Metric, Plant } from "../../core/plant/plant.js";
import type { Progress } from "../../core/stream/settings.js";
import { SECOND_MS, floorTo, hullOf, type Span } from "../../core/time.js";
import { checkArchive, isMarked } from "../../io/archive/folder.js";
import { readProgress } from "../../io/archive/progress.js";
import { countsOf, readStatus, type StreamStatus } from "../../io/archive/status.js";
import { ArchiveView } from "../../io/browse/archive-view.js";
import { FolderView } from "../../io/browse/folder-view.js";
import { keptOneFor } from "../../io/browse/memo.js";
import type { SinkFacts, SinkView } from "../../io/browse/sink-view.js";
import { WarehouseView } from "../../io/browse/warehouse-view.js";
import { schemeOf } from "../../io/modes.js";
import { openReadableSink } from "../../io/query/readable-sink.js";
import { Layout } from "../../io/write/layout.js";
import type { Health } from "./answers.js";
import { streamHealth } from "./stream-health.js";

export interface FloorSettings {
  readonly sink?: string;
  readonly archive?: string;
  /** Without it, the rules are those that the archive recorded last. */
  readonly plant?: () => Plant;
}

/** What is known at one moment, and changes by the second. */
export interface Moment {
  readonly extent?: Span;
  /** States are known up to here. */
  readonly decidedMs: number;
  readonly health: Health;
  readonly status?: StreamStatus;
  readonly revision: string;
}

export interface Rules {
  readonly plant: Plant;
  /** If not, `plant` holds the defaults alone. */
  readonly hasPlant: boolean;
  readonly lines: readonly PlantLine[];
  readonly catalog: Catalog;
}

/** What there is to draw. It can take a pass over large files, so alerts never wait for it. */
export interface Inventory extends Rules {
  /** The plant's, and those that only the stores have. By id. */
  readonly metrics: ReadonlyMap<string, Metric>;
  /** The sizes of rollups that the sink was seen to hold, or else the plant's. Rising. */
  readonly windowsMs: readonly number[];
}

const MOMENT_MS = SECOND_MS / 2;
const INVENTORY_MS = 15 * SECOND_MS;
/** A recovery changes old rows and leaves no sign of it, so the page asks again this often. */
const UNSEEN_CHANGE_MS = 30 * SECOND_MS;
const NO_PLANT = emptyPlant();
const NO_FACTS: SinkFacts = { isLive: false };

/** A plant's sink and archive, as the live page reads them. It changes neither. */
export class Floor {
  private lastRules?: Rules;
  private kept?: { readonly basis: readonly unknown[]; readonly get: () => Promise<Inventory> };

  private constructor(
    readonly sink: SinkView | undefined,
    readonly archive: ArchiveView | undefined,
    private readonly givenPlant: (() => Plant) | undefined,
  ) {}

  /** Throws a `UsageError` for a place that can never be shown. An archive may be yet to come. */
  static async open({ sink, archive, plant }: FloorSettings): Promise<Floor> {
    const kept = archive === undefined ? undefined : new ArchiveView(archive);
    if (kept && !(await isMarked(kept.root))) await checkArchive(kept.root);
    return new Floor(sink === undefined ? undefined : await openView(sink, !!kept), kept, plant);
  }

  readonly moment = keptOneFor(MOMENT_MS, async (): Promise<Moment> => {
    const { sink, archive } = this;
    const [facts = NO_FACTS, archived, status, progress] = await Promise.all([
      sink?.facts(),
      archive?.extent(),
      archive && readStatus(archive.root),
      archive && readProgress<Progress>(archive.root),
    ]);
    const hull = hullOf([facts.extent, archived].filter((span) => span !== undefined));
    const ends = [facts.writtenAtMs, facts.extent?.end, archived?.end, status?.atMs];
    const revision = [...ends, floorTo(Date.now(), UNSEEN_CHANGE_MS)].join();
    const counts = facts.summary && countsOf(facts.summary);
    if (!status && !progress && !facts.isLive) {
      const source = hull || counts ? "batch" : "nothing";
      const heardAtMs = facts.writtenAtMs;
      const health: Health = { source, heardAtMs, counts, isBehind: false, troubles: [] };
      return { extent: hull, decidedMs: hull?.end ?? -Infinity, health, revision };
    }
    const { health, decidedMs, endMs } = streamHealth({ facts, status, progress }, Date.now());
    // A stream's archive may hold readings from a clock that is a day fast.
    const end = Number.isFinite(endMs) ? endMs : hull?.end;
    const extent = hull && end !== undefined ? { start: Math.min(hull.start, end - 1), end } : hull;
    return { extent, decidedMs, health: { counts, ...health }, status, revision };
  });

  async rules(): Promise<Rules> {
    const known = this.givenPlant?.() ?? (await this.archive?.plant());
    const plant = known ?? NO_PLANT;
    if (this.lastRules?.plant === plant) return this.lastRules;
    const catalog = new Catalog(plant);
    return (this.lastRules = { plant, hasPlant: !!known, lines: linesOf(plant), catalog });
  }

  async inventory(): Promise<Inventory> {
    const [{ extent, health }, rules] = await Promise.all([this.moment(), this.rules()]);
    // An edited plant, the first rows and a new batch run each show at once.
    const batchMs = health.source === "batch" && health.heardAtMs;
    const basis = [rules, extent === undefined, batchMs];
    if (!this.kept?.basis.every((part, index) => part === basis[index])) {
      this.kept = { basis, get: keptOneFor(INVENTORY_MS, () => this.takeInventory(rules)) };
    }
    return this.kept.get();
  }

  private async takeInventory(rules: Rules): Promise<Inventory> {
    const [survey, archived = []] = await Promise.all([
      this.sink?.survey(),
      this.archive?.metrics(),
    ]);
    const { plant, catalog } = rules;
    const metrics = new Map(plant.metrics.map((metric) => [metric.id, metric]));
    for (const { id, name, origin } of [...archived, ...(survey?.metrics ?? [])]) {
      if (catalog.has(id) || (name === "" && metrics.has(id))) continue;
      metrics.set(id, { ...catalog.withId(id, name), origin });
    }
    const seenMs = survey?.windowsMs ?? [];
    const plannedMs = plant.rollups.windowsMs.filter((sizeMs) => sizeMs > Math.min(...seenMs));
    // A stream has yet to write its first coarse windows.
    const sizesMs = seenMs.length > 0 ? [...seenMs, ...plannedMs] : plant.rollups.windowsMs;
    const windowsMs = [...new Set(sizesMs)].sort((a, b) => a - b);
    return { ...rules, metrics, windowsMs };
  }
}

async function openView(uri: string, hasArchive: boolean): Promise<SinkView> {
  const readable = await openReadableSink(uri);
  if (schemeOf(uri) !== "file") {
    if (hasArchive) return new WarehouseView(readable);
    throw new UsageError("--sink: a warehouse does not tell what it holds. Give --archive too.");
  }
  const layout = Layout.of(uri);
  if (await isMarked(layout.root)) {
    throw new UsageError(`--sink: ${layout.root} is an archive. Give it as --archive.`);
  }
  return new FolderView(layout);
}
