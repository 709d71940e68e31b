import { closeSync, fdatasync, openSync, writev } from "node:fs";
import { promisify } from "node:util";
import { addTo } from "../../core/group-by.js";

/** Enough to make a write's fixed costs small. */
const WRITE_BYTES = 2 << 20;

/** A large file goes to the disk as it grows, so that the commit's sync has little left to wait for. */
const SYNC_BYTES = 32 << 20;

/** Awaited later, by which time it may have failed. */
function unwatched(work: Promise<void>): Promise<void> {
  work.catch(() => undefined);
  return work;
}

/**
 * Appends to files while the caller makes the next bytes. A busy thread never gets round to the
 * later steps of `appendFile`, so a file is opened at once, and written in one request. A failure
 * is thrown by a later call. Each call must end before the next begins.
 */
export class WriteBehind {
  private held = new Map<string, Buffer[]>();
  private heldBytes = 0;
  private unsyncedBytes = 0;
  private writing = Promise.resolve();
  private syncing = Promise.resolve();

  async append(path: string, bytes: Buffer): Promise<void> {
    addTo(this.held, path, bytes);
    this.heldBytes += bytes.length;
    if (this.heldBytes < WRITE_BYTES) return;
    await this.writing;
    if (this.unsyncedBytes >= SYNC_BYTES) {
      await this.syncing;
      this.unsyncedBytes = 0;
      this.syncing = unwatched(withFile(path, promisify(fdatasync)));
    }
    this.writing = unwatched(this.writeHeld());
  }

  /** Afterwards every byte is in its file, and no file is open. */
  async flush(): Promise<void> {
    await this.writing;
    await (this.writing = this.writeHeld());
    await this.syncing;
  }

  private async writeHeld(): Promise<void> {
    const { held } = this;
    this.held = new Map();
    this.unsyncedBytes += this.heldBytes;
    this.heldBytes = 0;
    for (const [path, pieces] of held) await withFile(path, (file) => writeAll(file, pieces));
  }
}

async function withFile(path: string, work: (file: number) => Promise<void>): Promise<void> {
  const file = openSync(path, "a");
  try {
    await work(file);
  } finally {
    closeSync(file);
  }
}

/** A disk that fills takes part of a write, and refuses only the next one. */
async function writeAll(file: number, pieces: Buffer[]): Promise<void> {
  const { bytesWritten } = await promisify(writev)(file, pieces);
  if (bytesWritten < pieces.reduce((sum, { length }) => sum + length, 0)) {
    await writeAll(file, [Buffer.concat(pieces).subarray(bytesWritten)]);
  }
}
