import { readFileSync } from "node:fs";
import { readdir, rename } from "node:fs/promises";
import { basename, join } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { UsageError, messageOf } from "../../core/errors.js";
import type { ModelSource } from "../../core/plant/plant.js";
import { makeFolders } from "../write/disk.js";

export interface ModelCopy {
  /** Of the staged file, which can lie in no folder. */
  readonly name: string;
  readonly sha256: string;
  readonly bytes: Buffer;
}

const DIGEST_DIGITS = 16;
const STAGED_NAME = /^model-([0-9a-f]{16})-([0-9a-f]+)$/;

/**
 * The model files of one job. In the graph, a file's path becomes DIGEST/NAME, which a worker finds
 * in its own folder. The file keeps its name, since rows may carry that as their `model`.
 */
export class StagedModels {
  private readonly byPath = new Map<string, ModelCopy & { readonly workerPath: string }>();

  get copies(): ModelCopy[] {
    return [...new Map([...this.byPath.values()].map((copy) => [copy.name, copy])).values()];
  }

  /** A step's config, as JSON, with the workers' paths. */
  relocate(config: string): string {
    return JSON.stringify(JSON.parse(config), (key, value: unknown) => {
      const model = value as ModelSource | null;
      if (key !== "model" || model?.kind !== "file") return value;
      return { ...model, path: this.workerPathOf(model.path) };
    });
  }

  private workerPathOf(path: string): string {
    if (!this.byPath.has(path)) {
      const bytes = readModel(path);
      const sha256 = sha256Of(bytes);
      const digest = sha256.slice(0, DIGEST_DIGITS);
      // In hex, any name is safe in a URL.
      const name = `model-${digest}-${Buffer.from(basename(path)).toString("hex")}`;
      this.byPath.set(path, { name, sha256, bytes, workerPath: `${digest}/${basename(path)}` });
    }
    return this.byPath.get(path)!.workerPath;
  }
}

function readModel(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`${path}: the model cannot be staged (${messageOf(error)}).`);
  }
}

/** On a worker: moves the fetched files to where the graph has them, under the same folder. */
export async function placeModels(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const [, digest, hex] = STAGED_NAME.exec(name) ?? [];
    if (digest === undefined) continue;
    await makeFolders(join(folder, digest));
    const ownName = basename(Buffer.from(hex, "hex").toString());
    await rename(join(folder, name), join(folder, digest, ownName));
  }
}
