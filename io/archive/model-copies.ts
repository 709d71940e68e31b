import { mkdtempSync, rmSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { RunError } from "../../core/errors.js";
import type { Swap } from "../../core/model-stream/swap.js";
import { withSwaps } from "../../core/model-stream/with-swaps.js";
import { modelsOf } from "../../core/plant/model-sources.js";
import type { Plant, PredictionRule } from "../../core/plant/plant.js";
import { makeFolders, onDisk } from "../write/disk.js";
import { notesOf } from "./notes.js";

const DIGEST_DIGITS = 32;
const STREAMED_NAME = "streamed-model";

export function digestOf(content: string | Buffer): string {
  return sha256Of(content, DIGEST_DIGITS);
}

/** Stores a model's bytes in an archive, and returns their digest. */
export async function keepModel(
  archive: string,
  bytes: Buffer,
  patience?: "patient",
): Promise<string> {
  const digest = digestOf(bytes);
  await notesOf(archive).write(`models/${digest}`, { base64: bytes.toString("base64") }, patience);
  return digest;
}

export function lacking(archive: string, note: string): RunError {
  return new RunError(
    `${archive}: the note ${note} is missing or damaged. Restore it from a copy, or ` +
      "backfill its time under today's rules with recover --from and --to.",
  );
}

/** Models as files in a temporary folder, where a scorer can open them. */
export class ModelCopies {
  private folder: string | undefined;
  /** By path. A file is written once, since a scorer may be reading it. */
  private readonly writes = new Map<string, Promise<void>>();

  /** The archive has the models that are not added. */
  constructor(
    private readonly archive = "",
    private readonly patience?: "patient",
  ) {}

  /** Returns the model's digest. */
  async add(bytes: Buffer): Promise<string> {
    const digest = digestOf(bytes);
    await this.write(this.pathOf(digest), () => Promise.resolve(bytes));
    return digest;
  }

  /** Copies from the archive each model of these rules that has a path here. */
  async restore(rules: readonly PredictionRule[]): Promise<void> {
    for (const model of modelsOf(rules)) {
      if (model.kind === "file" && dirname(dirname(model.path)) === this.folder) {
        await this.restoreAt(model.path);
      }
    }
  }

  /** Rejects if any copy could not be made. */
  async requireSound(): Promise<void> {
    await Promise.all(this.writes.values());
  }

  /** Where a model's copy is, once it is added or restored. */
  pathOf(digest: string, name = STREAMED_NAME): string {
    return join((this.folder ??= mkdtempSync(join(tmpdir(), "millrace-models-"))), digest, name);
  }

  private restoreAt(path: string): Promise<void> {
    const digest = basename(dirname(path));
    return this.write(path, async () => {
      const note = `models/${digest}`;
      const content = await notesOf(this.archive).read<{ base64: string }>(note, this.patience);
      const bytes = Buffer.from(content?.base64 ?? "", "base64");
      if (digestOf(bytes) !== digest) throw lacking(this.archive, note);
      return bytes;
    });
  }

  /** The plant with those swaps, once each model that serves has its copy. */
  async withSwaps(plant: Plant, swaps: readonly Swap[], doneMs?: number): Promise<Plant> {
    const swapped = withSwaps(plant, swaps, (digest) => this.pathOf(digest), doneMs);
    await this.restore(swapped.predictions);
    return swapped;
  }

  async keepOnly(paths: ReadonlySet<string>): Promise<void> {
    for (const path of [...this.writes.keys()].filter((one) => !paths.has(one))) {
      this.writes.delete(path);
      await rm(dirname(path), { recursive: true, force: true });
    }
  }

  /** It does not wait, so it can run as the process exits. */
  close(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }

  private write(path: string, read: () => Promise<Buffer>): Promise<void> {
    const work = async (): Promise<void> => {
      const bytes = await read();
      await makeFolders(dirname(path));
      await writeFile(path, bytes);
    };
    if (!this.writes.has(path)) this.writes.set(path, onDisk(path, work));
    return this.writes.get(path)!;
  }
}
