import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { RunError } from "../../core/errors.js";
import { exists } from "../write/disk.js";
import { replaceFile } from "../write/durable.js";
import { DIGEST_DIGITS } from "./segment-name.js";

/** How far a live stream's archive is complete. */
export interface Checkpoint {
  readonly watermarkMs: number;
  /** The open file that is being appended to, and how much of it counts. Earlier ones are whole. */
  readonly serial: number;
  readonly bytes: number;
  /** Of those bytes. */
  readonly digest: string;
}

export interface Checkpoints {
  readonly latest: Checkpoint;
  /** Durable once it resolves. A try that fails may be repeated. */
  write(checkpoint: Checkpoint): Promise<void>;
  close(): Promise<void>;
}

/** What a checkpoint says of an open file that is yet to be made. */
export const NO_BYTES = { bytes: 0, digest: "-" };

/** A page each, so that a write that a power cut tears can spoil only its own slot. */
const SLOT_BYTES = 4096;

/**
 * The latest checkpoint and the one before it, each a line of text with a checksum. They are
 * overwritten in turn, which costs one sync where a rename would cost two.
 */
export class CheckpointFile implements Checkpoints {
  private constructor(
    private readonly file: FileHandle,
    private count: number,
    private stored: Checkpoint,
  ) {}

  static async open(folder: string): Promise<CheckpointFile> {
    const path = join(folder, "watermark");
    if (!(await exists(path))) {
      const first = slotOf(0, { watermarkMs: -Infinity, serial: 0, ...NO_BYTES });
      await replaceFile(path, first.repeat(2));
    }
    const file = await open(path, "r+");
    const text = await file.readFile("latin1");
    const [newest] = [text.slice(0, SLOT_BYTES), text.slice(SLOT_BYTES)]
      .flatMap((slot) => {
        const fields = slot.split(" ");
        const [count, watermarkMs, serial, bytes] = fields.map(Number);
        const checkpoint = { watermarkMs, serial, bytes, digest: fields[4] };
        return slotOf(count, checkpoint) === slot ? [{ count, checkpoint }] : [];
      })
      .sort((a, b) => b.count - a.count);
    if (newest) return new CheckpointFile(file, newest.count, newest.checkpoint);
    await file.close();
    throw new RunError(
      `${path} is damaged. Restore it, or remove it to start again with no watermark. ` +
        "The archive's readings stay either way.",
    );
  }

  get latest(): Checkpoint {
    return this.stored;
  }

  async write(checkpoint: Checkpoint): Promise<void> {
    const count = this.count + 1;
    await this.file.write(slotOf(count, checkpoint), (count % 2) * SLOT_BYTES);
    await this.file.datasync();
    this.count = count;
    this.stored = checkpoint;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

function slotOf(count: number, { watermarkMs, serial, bytes, digest }: Checkpoint): string {
  const fields = `${count} ${watermarkMs} ${serial} ${bytes} ${digest}`;
  const checksum = sha256Of(fields, DIGEST_DIGITS);
  return `${`${fields} ${checksum}`.padEnd(SLOT_BYTES - 1)}\n`;
}
