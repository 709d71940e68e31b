import { copyFile, readFile, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import * as z from "zod/mini";
import { sha256Of } from "../../core/digest.js";
import { RunError } from "../../core/errors.js";
import { jsonOf } from "../../io/registry/client.js";
import type { ModelVersion } from "../../io/registry/versions.js";
import { localVolume } from "../../io/volume/local.js";
import {
  exists,
  makeFolders,
  removeIfEmpty,
  syncFile,
  unlessMissing,
} from "../../io/write/disk.js";
import { makeFolder, replaceFile } from "../../io/write/durable.js";
import { PACKAGE_ROOT } from "../package.js";
import type { Runtime } from "./release.js";

/** MLServer takes every folder that has this file for a model, so it comes last and goes first. */
const SETTINGS_FILE = "model-settings.json";
const NOTE_FILE = "millrace.json";
const NOTE_FORMAT = 1;

/** MLflow allows no colon in a name, so this is no registered model's. */
export const TRIAL_NAME = "millrace:trial";

const NOTE = z.object({
  format: z.literal(NOTE_FORMAT),
  name: z.string(),
  version: z.string().check(z.regex(/^\d+$/)),
  createdMs: z.number(),
  retiredMs: z.optional(z.number()),
});

export interface Held extends ModelVersion {
  /** When a deploy first found that the config no longer asks for it. */
  readonly retiredMs?: number;
}

/**
 * The versions that the deploys of one config and alias keep in MLServer's folder. Each has a folder
 * with a note, from which a later run learns all that it needs. Changes need the repository's lock.
 */
export class Shelf {
  private readonly root: string;
  private readonly trial: string;

  constructor(repository: string, config: string, alias: string) {
    this.root = join(repository, `millrace-${sha256Of(`${alias} ${config}`, 12)}`);
    this.trial = join(repository, "millrace-trial");
  }

  async list(): Promise<Held[]> {
    const held: Held[] = [];
    for (const model of (await localVolume.names(this.root)).sort()) {
      for (const version of (await localVolume.names(join(this.root, model))).sort()) {
        const note = await readNote(join(this.root, model, version));
        if (note) held.push(note);
      }
    }
    return held;
  }

  /** Whether a server that started now would load this very version. */
  async offers(model: ModelVersion): Promise<boolean> {
    const folder = this.folderOf(model);
    const note = await readNote(folder);
    return note?.createdMs === model.createdMs && exists(join(folder, SETTINGS_FILE));
  }

  /** Offers a downloaded model under `TRIAL_NAME`. */
  async beginTrial(model: ModelVersion, runtime: Runtime, download: string): Promise<void> {
    const folder = join(this.trial, model.version);
    await this.clearTrial();
    await makeFolders(folder);
    await copyDurably(download, join(folder, runtime.file));
    if (runtime.module) {
      const template = join(PACKAGE_ROOT, "templates/mlserver", runtime.module);
      await copyDurably(template, join(folder, runtime.module));
    }
    await writeNote(folder, model);
    await writeSettings(folder, { ...model, name: TRIAL_NAME }, runtime);
  }

  /** Offers the model on trial under its own name. */
  async passTrial(model: ModelVersion, runtime: Runtime): Promise<void> {
    const [from, to] = [join(this.trial, model.version), this.folderOf(model)];
    await rm(join(from, SETTINGS_FILE));
    await this.remove(model);
    await makeFolder(dirname(to));
    await rename(from, to);
    await writeSettings(to, model, runtime);
  }

  clearTrial(): Promise<void> {
    return localVolume.removeFolder(this.trial);
  }

  note(held: Held): Promise<void> {
    return writeNote(this.folderOf(held), held);
  }

  /** Hides a version from the server. Its note stays, so a run that ends here is taken up again. */
  withdraw(model: ModelVersion): Promise<void> {
    return localVolume.remove(join(this.folderOf(model), SETTINGS_FILE));
  }

  async remove(model: ModelVersion): Promise<void> {
    const folder = this.folderOf(model);
    await this.withdraw(model);
    await localVolume.removeFolder(folder);
    await removeIfEmpty(dirname(folder));
  }

  private folderOf({ name, version }: ModelVersion): string {
    return join(this.root, folderNameOf(name), version);
  }
}

/** One step of a path, whatever the registry calls the model, and no other model's. */
export function folderNameOf(name: string): string {
  return `${name.slice(0, 40).replace(/\W/g, "_")}-${sha256Of(JSON.stringify(name), 12)}`;
}

async function copyDurably(from: string, to: string): Promise<void> {
  await copyFile(from, to);
  await syncFile(to, "r");
}

async function readNote(folder: string): Promise<Held | undefined> {
  const path = join(folder, NOTE_FILE);
  const bytes = await unlessMissing(readFile(path));
  if (!bytes) return undefined;
  const { data } = NOTE.safeParse(jsonOf(bytes));
  if (data) return data;
  throw new RunError(`${path} is damaged, or from a later Millrace. Remove it, or upgrade.`);
}

function writeNote(folder: string, { name, version, createdMs, retiredMs }: Held): Promise<void> {
  const note = { format: NOTE_FORMAT, name, version, createdMs, retiredMs };
  return replaceFile(join(folder, NOTE_FILE), `${JSON.stringify(note)}\n`);
}

function writeSettings(folder: string, model: ModelVersion, runtime: Runtime): Promise<void> {
  const { implementation, file, extra } = runtime;
  const parameters = { uri: `./${file}`, version: model.version, extra };
  const settings = { name: model.name, implementation, parameters };
  // MLServer reads the file in its machine's encoding, so all but ASCII is escaped.
  const json = JSON.stringify(settings).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return replaceFile(join(folder, SETTINGS_FILE), json);
}
