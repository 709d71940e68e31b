import { closeSync, readSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { RunError, messageOf } from "../core/errors.js";
import { openUnnamedFile } from "../sdk/spill-store.js";

/** A temporary file with no name, so that even a killed process leaves nothing. It opens when written. */
export class ScratchFile {
  size = 0;
  private file: number | undefined;

  /** @param contents What messages call all that it holds. */
  constructor(private readonly contents: string) {}

  /** Returns the offset at which the bytes lie. */
  append(bytes: Uint8Array): number {
    try {
      writeFileSync((this.file ??= openUnnamedFile()), bytes);
    } catch (error) {
      throw new RunError(
        `${tmpdir()}: ${this.contents} cannot be kept here (${messageOf(error)}). ` +
          "Free some space, or set TMPDIR to another folder.",
      );
    }
    this.size += bytes.length;
    return this.size - bytes.length;
  }

  readInto(bytes: Uint8Array, offset: number): void {
    if (readSync(this.file!, bytes, 0, bytes.length, offset) === bytes.length) return;
    throw new RunError(`${tmpdir()}: the file of ${this.contents} was cut short.`);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }
}
