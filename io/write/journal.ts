import { basename, dirname, isAbsolute, normalize } from "node:path";
import { RunError } from "../../core/errors.js";
import { join } from "../volume/path.js";
import { hasFile, volumeOf } from "../volume/volume.js";
import { forEachFile } from "./disk.js";
import { JOURNAL, stagingFolders, type Staging } from "./staging.js";
import { SUMMARY_NAME, versionIn } from "./summary-file.js";
import { SINK_FORMAT_VERSION, refuseNewerVersion } from "./version.js";

/** `from` is a staged file. Other paths are relative to the sink, and each appears once. */
export interface Changes {
  readonly moves: { readonly from: string; readonly to: string }[];
  readonly removals: string[];
}

/**
 * The commit's point of no return. Before it the sink is untouched. After it, whoever next holds
 * the sink's lock makes the changes, so a killed commit is either all there or not at all.
 */
export async function record(root: string, folder: string, changes: Changes): Promise<void> {
  const volume = volumeOf(root);
  await volume.requireWritable(...[...foldersOf(changes)].map((changed) => join(root, changed)));
  await forEachFile(changes.moves, async ({ from }) => {
    await volume.deliver(from, folder);
    await volume.syncFile(join(folder, basename(from)));
  });
  const moves = changes.moves.map(({ from, to }) => ({ from: basename(from), to }));
  const journal = { format_version: SINK_FORMAT_VERSION, ...changes, moves };
  await volume.replace(join(folder, JOURNAL), JSON.stringify(journal));
  await volume.syncFolder(root);
}

/** A commit that has begun to change the sink cannot be undone, so it is finished instead. */
export async function abortStaged(root: string, staging: Staging): Promise<void> {
  if (await hasFile(join(staging.folder, JOURNAL)))
    await volumeOf(root).withLock(root, () => applyRecorded(root));
  else await staging.remove();
}

/** Makes every recorded change, and removes its staging. The caller holds the sink's lock. */
export async function applyRecorded(root: string): Promise<void> {
  const volume = volumeOf(root);
  for (const folder of await stagingFolders(root)) {
    const path = join(folder, JOURNAL);
    const journal = await volume.read(path);
    if (!journal) continue;
    await apply(root, folder, parseJournal(journal.toString(), path));
    await volume.remove(path);
    await volume.syncFolder(folder);
    await volume.removeFolder(folder);
  }
}

/** Any step may have been taken already. */
async function apply(root: string, folder: string, changes: Changes): Promise<void> {
  const volume = volumeOf(root);
  const move = ({ from, to }: Changes["moves"][number]): Promise<void> =>
    volume.publish(join(folder, from), join(root, to));
  const isSummary = ({ to }: { to: string }): boolean => to === SUMMARY_NAME;
  await forEachFile(
    changes.moves.filter((each) => !isSummary(each)),
    move,
  );
  await forEachFile(changes.removals, (path) => volume.remove(join(root, path)));

  const days = foldersOf(changes);
  for (const level of [days, new Set([...days].map(dirname))]) {
    level.delete(".");
    await forEachFile(level, async (changed) => {
      await volume.syncFolder(join(root, changed));
      await volume.removeIfEmpty(join(root, changed));
    });
  }
  await forEachFile(changes.moves.filter(isSummary), move);
  await volume.syncFolder(root);
}

function foldersOf({ moves, removals }: Changes): Set<string> {
  return new Set([...moves.map((move) => move.to), ...removals].map(dirname));
}

function parseJournal(text: string, path: string): Changes {
  // A record with no version is of version 1.
  refuseNewerVersion(Number(versionIn(text) ?? 1), path);
  try {
    const changes = JSON.parse(text) as Changes;
    const paths = [...changes.moves.flatMap(({ from, to }) => [from, to]), ...changes.removals];
    if (paths.every((each) => !isAbsolute(each) && !/^\.\.([\\/]|$)/.test(normalize(each)))) {
      return changes;
    }
  } catch {
    // Reported below, like a path that leaves the sink.
  }
  throw new RunError(
    `${path}: the record of an unfinished commit is damaged. ` +
      "Remove its folder, and repeat the run that left it.",
  );
}
