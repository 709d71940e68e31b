import { keptModelsCoder } from "../../coders/routing.js";
import { sha256Of } from "../../core/digest.js";
import { RunError } from "../../core/errors.js";
import type { KeptModel } from "../../core/routing/shelf.js";
import { join } from "../volume/path.js";
import { volumeOf, type Volume } from "../volume/volume.js";
import { onDisk } from "../write/disk.js";

const ENDING = ".models-v1";

function digestOf(content: string | Uint8Array): string {
  return sha256Of(content, 32);
}

/**
 * The models that a live job has taken up, so that the next start has them. Each file is named by
 * the digest of its content, and goes once none of its models is in use.
 */
export class ModelJournal {
  private readonly folder: string;
  private readonly volume: Volume;
  /** How many of each file's models are in use. */
  private readonly uses = new Map<string, number>();

  constructor(stateFolder: string, modelStream: string) {
    this.folder = join(stateFolder, digestOf(modelStream.split("?")[0]));
    this.volume = volumeOf(this.folder);
  }

  async *read(): AsyncGenerator<{ file: string; models: readonly KeptModel[] }, void> {
    const { folder, volume } = this;
    const names = await onDisk(folder, () => volume.names(folder), "state folder");
    for (const file of names.filter((name) => !name.startsWith("."))) {
      const path = join(folder, file);
      const bytes = await onDisk(folder, () => volume.read(path), "state folder");
      if (!bytes || file !== digestOf(bytes) + ENDING) {
        throw new RunError(
          `${path} is damaged, or needs a newer Millrace. Remove it, and publish its models again.`,
        );
      }
      const models = keptModelsCoder.fromBytes(bytes);
      this.uses.set(file, models.length);
      yield { file, models };
    }
  }

  /** Resolves with their file once they are durable. */
  async add(models: readonly KeptModel[]): Promise<string> {
    const bytes = Buffer.from(keptModelsCoder.toBytes(models));
    const file = digestOf(bytes) + ENDING;
    const path = join(this.folder, file);
    await onDisk(this.folder, () => this.volume.replace(path, bytes), "state folder");
    this.uses.set(file, models.length);
    return file;
  }

  /** One model of this file has a durable successor. */
  async release(file: string): Promise<void> {
    const left = this.uses.get(file)! - 1;
    if (left > 0) return void this.uses.set(file, left);
    this.uses.delete(file);
    // One that stays is tried again at the next start.
    await this.volume.remove(join(this.folder, file)).catch(() => undefined);
  }
}
