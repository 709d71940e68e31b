import { regionTest, type Region, type RegionKind } from "../../core/region.js";
import type { Row } from "../../core/rows.js";
import { DAY_MS, floorTo, overlap, spanOfDay, type Span } from "../../core/time.js";
import { join } from "../volume/path.js";
import { hasFile, hasFolder, volumeOf } from "../volume/volume.js";
import { onDisk } from "./disk.js";
import { applyRecorded, record, type Changes } from "./journal.js";
import type { Layout, SinkFile } from "./layout.js";
import { areStaged, stagedRowsGone, type Part } from "./part-writer.js";
import { Pieces } from "./pieces.js";
import { sweep, type Staging } from "./staging.js";
import { readRows, siftRows } from "./stored-rows.js";
import { storedSummary } from "./summary-file.js";

/** Up to this many days are looked up by name, so that no listing grows with the sink's age. */
const PROBED_DAYS = 16;

/** The times by which a region's rows are filed. When the clocks change, a window is longer. */
function filedIn({ span, grid }: Region): Span {
  if (!grid) return span;
  const longestMs = grid.timezone === "UTC" ? grid.sizeMs : Math.max(2 * grid.sizeMs, DAY_MS);
  return { start: span.start - longestMs, end: span.end - 1 };
}

/** The files whose names allow that they hold a row of these regions, which are of one kind. */
async function filesOf(layout: Layout, regions: readonly Region[]): Promise<SinkFile[]> {
  const [{ kind }] = regions;
  if (kind === "rejected") return layout.list(kind);
  const days = new Set<number>();
  for (const { start, end } of regions.map(filedIn)) {
    for (
      let day = floorTo(start + 1, DAY_MS);
      day <= end && days.size <= PROBED_DAYS;
      day += DAY_MS
    ) {
      days.add(day);
    }
  }
  const lists = days.size > PROBED_DAYS || layout.pattern ? [undefined] : [...days];
  const files = await Promise.all(lists.map((dayMs) => layout.list(kind, dayMs)));
  return files.flat().filter(({ dayMs, span, live }) => {
    const day = spanOfDay(dayMs);
    // Only a live file's span bounds its rows on both sides. Others have rows that trail theirs.
    const held = { start: span?.start ?? -Infinity, end: (live && span?.end) ?? Infinity };
    return regions.some((region) => overlap(filedIn(region), day) && overlap(region.span, held));
  });
}

/** It holds the sink's lock if it may, since a live stream's merges move rows between files. */
export async function* readRegions(
  layout: Layout,
  regions: readonly Region[],
): AsyncGenerator<Row[]> {
  const { root } = layout;
  if (regions.length === 0 || !(await hasFolder(root))) return;
  const isInside = regionTest(regions);
  // A day's rollup file holds every metric and window, and a query wants few of its rows.
  const owners = new Set(regions.flatMap((region) => region.owners));
  const [metricId] = regions[0].kind === "rollups" && owners.size === 1 ? owners : [];
  const found: Row[][] = [];
  const readAll = async (): Promise<void> => {
    await storedSummary(root);
    for (const file of await filesOf(layout, regions)) {
      const path = join(root, layout.pathOf(file));
      if (metricId === undefined) {
        for await (const { rows } of siftRows(path, file.format, regions))
          found.push(rows.filter(isInside));
        continue;
      }
      for await (const rows of readRows(path, file.kind, file.format, metricId)) {
        found.push(rows.filter(isInside));
      }
    }
  };
  const mayLock = await volumeOf(root)
    .requireWritable(root)
    .then(
      () => true,
      () => false,
    );
  const readLocked = (): Promise<void> =>
    volumeOf(root).withLock(root, () => applyRecorded(root).then(readAll));
  await onDisk(root, mayLock ? readLocked : readAll);
  yield* found.filter((rows) => rows.length > 0);
}

export function replaceRegions(
  layout: Layout,
  staging: Staging,
  parts: readonly Part[],
  regions: readonly Region[],
): Promise<void> {
  const { root } = layout;
  const replaceLocked = async (confirmHeld: () => void): Promise<void> => {
    await storedSummary(root);
    await applyRecorded(root);
    if (!(await areStaged(staging, parts))) throw stagedRowsGone(staging);
    await staging.make();
    const byKind: Changes[] = [];
    for (const kind of new Set(regions.map((region) => region.kind))) {
      byKind.push(await prepare(layout, staging, kind, parts, regions));
    }
    confirmHeld();
    await record(root, staging.folder, {
      moves: byKind.flatMap(({ moves }) => moves),
      removals: byKind.flatMap(({ removals }) => removals),
    });
    await applyRecorded(root);
    await sweep(root);
  };
  return onDisk(root, async () => {
    if (!(await hasFolder(root))) await staging.make();
    await volumeOf(root).withLock(root, replaceLocked);
  });
}

async function prepare(
  layout: Layout,
  staging: Staging,
  kind: RegionKind,
  parts: readonly Part[],
  allRegions: readonly Region[],
): Promise<Changes> {
  const regions = allRegions.filter((region) => region.kind === kind);
  const isInside = regionTest(regions);
  const pieces = new Pieces(layout, staging, kind);
  const rewritten = new Map(
    (await filesOf(layout, regions)).map((file) => [layout.pathOf(file), file]),
  );

  for (const part of parts.filter((one) => one.kind === kind)) {
    const span = kind === "rejected" ? undefined : { start: part.firstEnd - 1, end: part.lastEnd };
    const file = { kind, dayMs: part.dayMs, span, format: layout.format };
    const path = layout.pathOf(file);
    pieces.addPart(path, part);
    if (await hasFile(join(layout.root, path))) rewritten.set(path, file);
  }
  const untouched = new Set<string>();
  for (const [path, file] of rewritten) {
    const gainsRows = pieces.has(path);
    if (!(await pieces.copyOutside(file, regions, isInside)) && !gainsRows) untouched.add(path);
  }
  return {
    moves: await pieces.moves(untouched),
    removals: [...rewritten.keys()].filter((path) => !pieces.has(path) && !untouched.has(path)),
  };
}
