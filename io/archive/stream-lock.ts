import { readFile, readdir, rm, stat, truncate, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RunError, UsageError } from "../../core/errors.js";
import type { Launcher } from "../sink.js";
import { exists, isSystemError, unlessMissing } from "../write/disk.js";
import { hasEnded, thisProcess } from "../write/launcher.js";
import { stateFolder } from "./folder.js";

const BEAT_MS = 500;
const POLL_MS = 50;

/** A holder that gives no sign of life for this long has lost the lock. */
const SILENCE_MS = 10_000;

/** What a lock file is cut to when its holder leaves. Cutting needs no room on a full disk. */
const RELEASED = "{";

/**
 * Keeps two live streams off one archive. Whoever made the lock file with the highest number holds
 * the lock. So taking over from a dead holder is one exclusive create, which only one of several
 * rivals can win; with a lock library's single name, each could remove the other's fresh lock.
 */
export class StreamLock {
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(
    private readonly root: string,
    private readonly turn: number,
  ) {
    // A lost lock shows in `confirm`.
    const beat = (): void => void utimes(this.path, new Date(), new Date()).catch(() => undefined);
    this.heartbeat = setInterval(beat, BEAT_MS).unref();
  }

  static async take(root: string, silenceMs = SILENCE_MS): Promise<StreamLock> {
    for (;;) {
      const last = Math.max(0, ...(await turnsIn(root)));
      await outlive(root, last, silenceMs);
      try {
        await writeFile(lockPath(root, last + 1), JSON.stringify(thisProcess()), { flag: "wx" });
      } catch (error) {
        if (isSystemError(error) && error.code === "EEXIST") continue;
        throw error;
      }
      const turns = await turnsIn(root);
      if (Math.max(...turns) > last + 1) continue;
      for (const turn of turns) if (turn <= last) await rm(lockPath(root, turn), { force: true });
      return new StreamLock(root, last + 1);
    }
  }

  /** Call it before each change, since a process that was paused can lose the lock. */
  async confirm(): Promise<void> {
    if (await exists(this.path)) return;
    throw new RunError(lostLock(this.root));
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await unlessMissing(truncate(this.path, RELEASED.length));
  }

  private get path(): string {
    return lockPath(this.root, this.turn);
  }
}

export function lostLock(root: string): string {
  return (
    `${root}: this stream has lost its lock on the archive. Either it stalled and another ` +
    "took over, or the archive was moved. Give each stream an archive of its own."
  );
}

export function inUse(root: string, { pid, host }: Launcher): string {
  return (
    `The archive ${root} is in use by another stream (process ${pid} on ` +
    `${host.split(" ")[0]}). Stop that one, or give this one an archive of its own.`
  );
}

function lockPath(root: string, turn: number): string {
  return join(stateFolder(root), `lock-${turn}`);
}

async function turnsIn(root: string): Promise<number[]> {
  const names = await readdir(stateFolder(root));
  return names.flatMap((name) => /^lock-(\d+)$/.exec(name)?.[1] ?? []).map(Number);
}

/** Resolves once a turn's holder is gone, and throws if it lives. No two clocks are compared. */
async function outlive(root: string, turn: number, silenceMs: number): Promise<void> {
  const path = lockPath(root, turn);
  const beatMs = async (): Promise<number | undefined> =>
    (await unlessMissing(stat(path)))?.mtimeMs;
  const firstBeatMs = await beatMs();
  for (let waitedMs = 0; waitedMs < silenceMs; waitedMs += POLL_MS) {
    const lastBeatMs = await beatMs();
    const text = await unlessMissing(readFile(path, "utf8"));
    if (text === undefined || text === RELEASED) return;
    const holder = holderIn(text);
    if (hasEnded(holder)) return;
    if (holder && lastBeatMs !== firstBeatMs) {
      throw new UsageError(inUse(root, holder));
    }
    await sleep(POLL_MS);
  }
}

/** Undefined while the holder is still writing its name. */
function holderIn(text: string): Launcher | undefined {
  try {
    return JSON.parse(text) as Launcher;
  } catch {
    return undefined;
  }
}
