import type { Cover } from "../../core/query/cover.js";
import type { Region } from "../../core/region.js";
import type { RollupRow } from "../../core/rows.js";
import { clipSpans } from "../../core/spans.js";
import { DAY_MS, HOUR_MS, floorTo, type Span } from "../../core/time.js";
import { isWindowSize, windowGrid } from "../../core/windows.js";
import type { ReadableSink } from "./readable-sink.js";

export type Grid = NonNullable<Region["grid"]>;

/** These bound the memory of one read, and the length of a warehouse's query. */
const WINDOWS_PER_READ = 100_000;
const REGIONS_PER_READ = 200;

/** A search for window sizes reads stretches this long, which hold a whole day and a whole week. */
const PROBES_MS = [2 * DAY_MS + HOUR_MS, 15 * DAY_MS];
/** After this many rows, a longer stretch would be too much. */
const MAX_PROBED_ROWS = 20_000;
/** Summer and winter time are two offsets, and an edited plant may have brought more. */
const MAX_SEARCHES = 4;

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

/** One metric's rollups in a sink. */
export class StoredWindows {
  /** One of the rows that were read. */
  sample: RollupRow | undefined;

  /** @param busy The stretches of the queried span in which the archive has readings, in order. */
  constructor(
    private readonly sink: ReadableSink,
    private readonly metricId: string,
    private readonly busy: () => Promise<readonly Span[]>,
  ) {}

  /** Asks for each grid's rows, the coarsest first, only in the holes that are left. */
  async fill(cover: Cover, grids: readonly Grid[]): Promise<void> {
    for (const grid of grids.toSorted((a, b) => b.sizeMs - a.sizeMs)) {
      let spans: Span[] = [];
      let windows = 0;
      for (const span of await this.endsIn(cover.holes, grid)) {
        windows += lengthOf(span) / grid.sizeMs;
        if (spans.push(span) < REGIONS_PER_READ && windows < WINDOWS_PER_READ) continue;
        cover.addRows(await this.read(spans, grid));
        [spans, windows] = [[], 0];
      }
      if (spans.length > 0) cover.addRows(await this.read(spans, grid));
    }
  }

  /** As `fill`, with no plant: the rows of a few days tell which windows there are. */
  async discoverAndFill(cover: Cover): Promise<void> {
    const known = new Map<string, Grid>();
    for (let search = 0; search < MAX_SEARCHES && cover.holes.length > 0; search++) {
      const hole = cover.holes.reduce((a, b) => (lengthOf(b) > lengthOf(a) ? b : a));
      if (search > 0 && lengthOf(hole) < 2 * DAY_MS) break;
      const found = (await this.gridsIn(hole)).filter((grid) => !known.has(JSON.stringify(grid)));
      if (found.length === 0) break;
      for (const grid of found) known.set(JSON.stringify(grid), grid);
      await this.fill(cover, [found.reduce((a, b) => (b.sizeMs > a.sizeMs ? b : a))]);
    }
    await this.fill(cover, [...known.values()]);
  }

  private async gridsIn(hole: Span): Promise<Grid[]> {
    const grids = new Map<string, Grid>();
    const start = clipSpans(await this.busy(), hole).at(0)?.start ?? hole.start;
    for (const probeMs of PROBES_MS) {
      const end = Math.min(hole.end, start + probeMs);
      const rows = await this.read([{ start, end }]);
      for (const row of rows) {
        const sizeMs = lengthOf(row);
        if (!isWindowSize(sizeMs)) continue;
        const offsetMs = row.end - floorTo(row.end, sizeMs);
        grids.set(`${sizeMs} ${offsetMs}`, { sizeMs, offsetMs, timezone: "UTC" });
      }
      const isCoarse = [...grids.values()].some(({ sizeMs }) => sizeMs >= HOUR_MS);
      if (isCoarse || end === hole.end || rows.length > MAX_PROBED_ROWS) break;
    }
    return [...grids.values()];
  }

  /** Where the windows end that fit in these holes, in spans that are each small enough to read. */
  private async endsIn(holes: readonly Span[], grid: Grid): Promise<Span[]> {
    const windows = windowGrid(grid.sizeMs, grid.offsetMs, grid.timezone);
    const stepMs = WINDOWS_PER_READ * grid.sizeMs;
    const spans: Span[] = [];
    for (const hole of holes) {
      let first = windows.windowOf(hole.start + 1);
      if (first.start < hole.start) first = windows.windowOf(first.end + 1);
      if (first.end > hole.end) continue;
      let start = first.end - 1;
      // Centuries in which nothing was archived are asked for at once.
      const busy = lengthOf(hole) > stepMs ? clipSpans(await this.busy(), hole) : [];
      for (const stretch of busy) {
        for (let end = Math.max(start + stepMs, stretch.start); end < stretch.end; end += stepMs) {
          spans.push({ start, end });
          start = end;
        }
      }
      spans.push({ start, end: hole.end });
    }
    return spans;
  }

  private async read(spans: readonly Span[], grid?: Grid): Promise<RollupRow[]> {
    const owners = [this.metricId];
    const regions = spans.map((span): Region => ({ kind: "rollups", owners, span, grid }));
    const batches: (readonly RollupRow[])[] = [];
    for await (const rows of this.sink.read(regions)) batches.push(rows as readonly RollupRow[]);
    const rows = batches.flat();
    this.sample ??= rows.at(0);
    return rows;
  }
}
