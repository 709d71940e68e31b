import { dirname } from "node:path";
import type { LateRow } from "../../core/rows.js";
import { DAY_MS } from "../../core/time.js";
import { listFiles } from "../read/list.js";
import { join, resolve } from "../volume/path.js";
import { hasFolder, volumeOf } from "../volume/volume.js";
import { onDisk } from "./disk.js";
import { applyRecorded } from "./journal.js";
import { Layout, type SinkFile } from "./layout.js";
import { newLiveName } from "./live-name.js";
import { sweep } from "./staging.js";
import { readRows } from "./stored-rows.js";

/**
 * Takes a sink's late files out of the way of merges, and returns their absolute paths, with those
 * of files that were held before. No row is ever added to a held file, so whoever has dealt with its
 * rows may remove it, with no lock. Late rows that come meanwhile go to other files.
 */
export async function holdLateFiles(uri: string): Promise<string[]> {
  const layout = Layout.of(uri);
  const { root } = layout;
  const volume = volumeOf(root);
  const paths: string[] = [];
  const holdAll = async (): Promise<void> => {
    await applyRecorded(root);
    for (const file of await layout.list("late")) {
      const live = { ...(file.live ?? newLiveName()), stage: "held" } as const;
      const path = join(root, layout.pathOf({ ...file, live }));
      paths.push(path);
      if (file.live?.stage === "held") continue;
      await volume.publish(join(root, layout.pathOf(file)), path);
      await volume.remove(join(root, layout.pathOf(file)));
    }
    for (const folder of new Set(paths.map(dirname))) await volume.syncFolder(folder);
  };
  await onDisk(root, async () =>
    (await hasFolder(root)) ? volume.withLock(root, holdAll) : undefined,
  );
  return paths.sort();
}

/** As `Sink.lateSources`. A place for late files may well be empty: all of them may be recovered. */
export async function lateSources(
  uri: string,
  source: string,
  steady: boolean,
): Promise<string[] | undefined> {
  const layout = Layout.of(uri);
  const [step, ...deeper] = layout.stepsTo(resolve(source));
  const isLate = layout.pattern ? deeper.length === 0 && step.includes("late-") : step === "late";
  if (!isLate) return undefined;

  const matches = await listFiles(source, () => false, "may be empty");
  const fileAt = (path: string): SinkFile | undefined =>
    layout.fileAt(join(".", ...layout.stepsTo(path)));
  const mayMove = (path: string): boolean => (fileAt(path)?.live?.stage ?? "held") !== "held";
  if (!steady || !matches.some(mayMove)) return matches;
  // Rows may have moved since the listing, but only within their day.
  const days = new Set(matches.map((path) => fileAt(path)?.dayMs));
  const held = (await holdLateFiles(uri)).filter((path) => days.has(fileAt(path)!.dayMs));
  return [...matches.filter((path) => !fileAt(path)), ...held];
}

/** As `Sink.retireLate`. A file goes once all of its rows are done. */
export async function retireLate(
  layout: Layout,
  areDone: (rows: readonly LateRow[]) => Promise<boolean[]>,
): Promise<number> {
  const { root } = layout;
  const volume = volumeOf(root);
  const countIfDone = async (path: string, { format }: SinkFile): Promise<number | undefined> => {
    let count = 0;
    for await (const rows of readRows(path, "late", format)) {
      if ((await areDone(rows as LateRow[])).includes(false)) return undefined;
      count += rows.length;
    }
    return count;
  };
  let retired = 0;
  const retireAll = async (): Promise<void> => {
    await applyRecorded(root);
    // A recovery that follows a killed one may have no row to change, and so no commit that sweeps.
    await sweep(root);
    for (const file of await layout.list("late")) {
      const path = join(root, layout.pathOf(file));
      const count = await countIfDone(path, file);
      if (count === undefined) continue;
      await volume.remove(path);
      retired += count;
      // A live stream may be about to put a file in its day's folder.
      if (layout.pattern || (file.live && file.dayMs + DAY_MS > Date.now())) continue;
      for (const folder of [dirname(path), join(root, "late")]) await volume.removeIfEmpty(folder);
    }
  };
  await onDisk(root, async () =>
    (await hasFolder(root)) ? volume.withLock(root, retireAll) : undefined,
  );
  return retired;
}
