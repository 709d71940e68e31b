import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { report } from "../../core/health.js";
import { defaultVersion, readModelFile } from "../../models/file.js";
import { formatOf, loadPredictor } from "../../models/formats.js";
import { nextTurn } from "../http/turns.js";
import { Reloading } from "../reloading.js";
import { filesAt, placeOf, type ModelFileEntry, type ModelPlace } from "./model-files.js";
import { servedPredictor, type ServedModel } from "./served-model.js";
import { Shelf } from "./shelf.js";

const LISTING = "the list of models";

/** The models of the command line's files and folders, kept up with them. */
export class FileSupply extends Shelf {
  /** By `idOf`. */
  private files = new Map<string, Reloading<ServedModel>>();
  private lastListed = new Set<string>();

  private constructor(
    private readonly places: readonly ModelPlace[],
    private readonly say: (line: string) => void,
  ) {
    super();
  }

  /** A file that is named must load. One that lies in a folder harms only itself. */
  static async open(args: readonly string[], say: (line: string) => void): Promise<FileSupply> {
    const supply = new FileSupply(await Promise.all(args.map(placeOf)), say);
    for (const entry of await supply.list()) {
      const file = reloading(entry);
      supply.files.set(idOf(entry), file);
      await (supply.places.some(({ path }) => path === entry.path) ? file.start() : file.attempt());
    }
    supply.restock();
    return supply;
  }

  async refresh(): Promise<void> {
    let entries: ModelFileEntry[];
    try {
      entries = await this.list();
      report({ kind: "recovered", subject: LISTING });
    } catch (error) {
      const message = `${messageOf(error)} No model changes until that is mended.`;
      return report({ kind: "trouble", subject: LISTING, message });
    }
    const listed = new Map(entries.map((one) => [idOf(one), one]));
    const files = new Map<string, Reloading<ServedModel>>();
    // A file must be gone at two looks, so that removing it and then copying leaves no gap.
    for (const [id, file] of this.files) {
      if (listed.has(id)) continue;
      if (this.lastListed.has(id)) files.set(id, file);
      else this.forget(file);
    }
    for (const [id, entry] of listed) {
      const file = this.files.get(id) ?? reloading(entry);
      files.set(id, file);
      if (!(await file.refresh())) continue;
      this.say(`Loaded ${labelOf(file.value!)} from ${entry.path}.`);
    }
    [this.files, this.lastListed] = [files, new Set(listed.keys())];
    this.restock();
  }

  private forget({ value, subject }: Reloading<ServedModel>): void {
    report({ kind: "recovered", subject });
    if (value) this.say(`Removed ${labelOf(value)}.`);
  }

  private restock(): void {
    this.stock([...this.files.values()].flatMap(({ value }) => value ?? []));
  }

  private async list(): Promise<ModelFileEntry[]> {
    const entries = (await Promise.all(this.places.map(filesAt))).flat();
    const byName = new Map<string, ModelFileEntry[]>();
    for (const entry of entries) {
      const { name, version, path } = entry;
      const others = byName.get(name) ?? [];
      const twin = others.find((one) => !version || !one.version || one.version === version);
      if (twin) {
        const fix = "Rename one, or give it as NAME=PATH.";
        throw new UsageError(`${twin.path} and ${path} are both named ${quote(name)}. ${fix}`);
      }
      byName.set(name, [...others, entry]);
    }
    this.expect(entries);
    return entries;
  }
}

function idOf({ name, path }: ModelFileEntry): string {
  return JSON.stringify([name, path]);
}

function labelOf({ name, version = "" }: ServedModel): string {
  return `the model ${quote(name)}, version ${quote(version)}`;
}

function reloading({ name, version, path }: ModelFileEntry): Reloading<ServedModel> {
  const load = async (): Promise<ServedModel> => {
    await nextTurn();
    const bytes = readModelFile(path);
    const platform = formatOf(bytes, path);
    const predictor = loadPredictor(bytes, path, platform);
    await predictor.ready?.();

    return servedPredictor(predictor, {
      name,
      version: version ?? defaultVersion(bytes),
      platform,
    });
  };
  return new Reloading(path, () => [path], load);
}
