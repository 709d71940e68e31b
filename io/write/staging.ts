import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { DAY_MS } from "../../core/time.js";
import type { Launcher, SinkSettings } from "../sink.js";
import { HIDDEN_PREFIX, join, stepsBetween } from "../volume/path.js";
import { volumeOf, type Volume } from "../volume/volume.js";
import { isStorageError, makeFolders } from "./disk.js";
import { hasEnded } from "./launcher.js";
import type { Layout } from "./layout.js";

/** The record of a commit, in its staging folder. */
export const JOURNAL = "journal";

const STAGING_NAME = /^\.millrace-.+-[0-9a-f]{8}\.staging$/;
const LAUNCHER_NOTE = "launcher";
const MADE_NOTE = "made-";

/** How long a run that may be alive on another machine can leave its staging untouched. */
const ABANDONED_AFTER_MS = 7 * DAY_MS;

/** One run's hidden folder. It is inside the sink, so that a rename can publish its files. */
export class Staging<Settings extends Pick<SinkSettings, "runId" | "launcher"> = SinkSettings> {
  readonly folder: string;
  private readonly volume: Volume;

  constructor(
    private readonly layout: Pick<Layout, "root" | "format" | "pattern">,
    readonly settings: Settings,
  ) {
    // A run may have several patterns in one folder.
    const sinkId = sha256Of(JSON.stringify(layout.pattern ?? layout.format), 8);
    const name = `${HIDDEN_PREFIX}${settings.runId}-${sinkId}.staging`;
    this.folder = join(layout.root, name);
    this.volume = volumeOf(layout.root);
  }

  async make(): Promise<void> {
    const { folder, volume } = this;
    const { launcher } = this.settings;
    const workbench = volume.workbench(folder);
    const outermost = await makeFolders(workbench);
    if (outermost === undefined) return;
    if (workbench === folder && outermost !== folder) {
      // `remove` may run in another process, so the count of folders made goes on disk. It goes in a
      // name, which even a full disk tends to have room for.
      const steps = stepsBetween(this.layout.root, outermost);
      const levels = steps.filter((step) => step === "..").length + 1;
      await writeFile(join(folder, MADE_NOTE + levels), "");
    }
    if (!launcher) return;
    await writeFile(join(workbench, LAUNCHER_NOTE), JSON.stringify(launcher));
    await this.deliver(join(workbench, LAUNCHER_NOTE));
  }

  /** A new local file's path, which no pattern for data files matches. */
  newPath(): string {
    return join(this.volume.workbench(this.folder), `${randomUUID()}.part`);
  }

  /** Makes a finished file one of `folder`'s, under the same name, for any process to read. */
  deliver(path: string): Promise<void> {
    return this.volume.deliver(path, this.folder);
  }

  /** Also removes the folders that were made to hold it, if they hold nothing else. */
  async remove(): Promise<void> {
    const { volume } = this;
    const workbench = volume.workbench(this.folder);
    if (workbench !== this.folder) await rm(workbench, { recursive: true, force: true });
    const names = await volume.names(this.folder);
    // A journal must not outlast the files that it names.
    if (names.includes(JOURNAL)) await volume.remove(join(this.folder, JOURNAL));
    if (names.length > 0 || (await volume.kindOf(this.folder)))
      await volume.removeFolder(this.folder);
    const notes = names.filter((name) => name.startsWith(MADE_NOTE));
    const levels = Math.max(0, ...notes.map((name) => Number(name.slice(MADE_NOTE.length))));
    for (let level = 0, folder = this.layout.root; level < levels; level++) {
      await volume.removeIfEmpty(folder);
      folder = dirname(folder);
    }
  }
}

export async function stagingFolders(root: string): Promise<string[]> {
  const names = await volumeOf(root).names(root, HIDDEN_PREFIX);
  return names.filter((name) => STAGING_NAME.test(name)).map((name) => join(root, name));
}

/** Removes the staging of dead runs. What cannot be removed harms nobody, so it is left. */
export async function sweep(root: string): Promise<void> {
  for (const folder of await stagingFolders(root)) {
    try {
      if (await isAbandoned(folder)) await volumeOf(root).removeFolder(folder);
    } catch (error) {
      if (!isStorageError(error)) throw error;
    }
  }
}

async function isAbandoned(folder: string): Promise<boolean> {
  const volume = volumeOf(folder);
  const launcher = await volume
    .read(join(folder, LAUNCHER_NOTE))
    .then((bytes) => bytes && (JSON.parse(bytes.toString()) as Launcher))
    .catch(() => undefined);
  const ended = hasEnded(launcher);
  if (ended !== undefined) return ended;
  const names = await volume.names(folder);
  let changedMs: number | undefined;
  for (const name of [".", ...names]) {
    changedMs = (await volume.stat(join(folder, name)))?.modifiedMs ?? changedMs;
    if (changedMs !== undefined && changedMs > Date.now() - ABANDONED_AFTER_MS) return false;
  }
  return changedMs !== undefined;
}
