import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { RunError, messageOf } from "../../core/errors.js";
import { withSwaps } from "../../core/model-stream/with-swaps.js";
import { mapModels, modelsOf } from "../../core/plant/model-sources.js";
import type { Plant, SingleModel } from "../../core/plant/plant.js";
import { lowMetrics } from "../../core/plant/priority.js";
import { erasOf, type RuleRecord } from "../../core/recovery/eras.js";
import { withoutAbsent } from "../../core/without-absent.js";
import { forEachFile } from "../write/disk.js";
import { ModelCopies, digestOf, keepModel, lacking } from "./model-copies.js";
import { notesOf, type Notes } from "./notes.js";
import { readSwaps } from "./swaps.js";

/** Ends the name of a version that ran with a model stream. Its swaps are notes of their own. */
const SWAPPED = "-swapped";

/** A plant as it is stored: a model file's path is `DIGEST/NAME`, of a copy that is kept too. */
export interface Version {
  readonly digest: string;
  readonly plant: Plant;
  /** By digest. */
  readonly files: ReadonlyMap<string, Buffer>;
}

export async function versionOf(source: Plant): Promise<Version> {
  const files = new Map<string, Buffer>();
  const plant = await withModelPaths(
    withoutAbsent({ ...source, routing: undefined }),
    async (path) => {
      const bytes = await readFile(path).catch((error: unknown) => {
        throw new RunError(`${path}: the model cannot be read: ${messageOf(error)}.`);
      });
      const digest = digestOf(bytes);
      files.set(digest, bytes);
      return `${digest}/${basename(path)}`;
    },
  );
  return { digest: digestOf(storedText(plant)), plant, files };
}

function storedText(plant: Plant): string {
  try {
    return JSON.stringify(plant);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new RunError(
      "The plant is too large for the archive to keep: with a table's column for each " +
        "attribute(), its JSON passes 512 MiB. Read each column once, in a calculated metric.",
    );
  }
}

/** Each version of a plant's rules and models that an archive has seen, and when it was in force. */
export class RuleHistory {
  private readonly notes: Notes;
  private readonly plants = new Map<string, Promise<Plant>>();
  /** Of its plants' model files. They last until `close`. */
  readonly copies: ModelCopies;

  constructor(private readonly archive: string) {
    this.notes = notesOf(archive);
    this.copies = new ModelCopies(archive);
  }

  /** What a record names is stored before it, so a record never lacks its rules. */
  async record(plant: Plant, when: Omit<RuleRecord, "rules">, swapped = false): Promise<void> {
    const { notes } = this;
    const patience = when.by === "live" ? "patient" : undefined;
    const { digest, plant: stored, files } = await versionOf(plant);
    const rules = swapped ? digest + SWAPPED : digest;
    const record: RuleRecord = { by: when.by, start: when.start, end: when.end, rules };
    const lastName = (await notes.list("rules", patience)).at(-1);
    const last =
      lastName === undefined ? undefined : await notes.read<RuleRecord>(lastName, patience);
    if (last && addsNothing(record, last, plant)) return;

    const known = new Set([
      ...(await notes.list("models", patience)),
      ...(await notes.list("plants", patience)),
    ]);
    for (const [name, bytes] of files) {
      if (!known.has(`models/${name}`)) await keepModel(this.archive, bytes, patience);
    }
    if (!known.has(`plants/${digest}`)) await notes.write(`plants/${digest}`, stored, patience);
    // A count orders records where two machines' clocks might not.
    const serial = String(Number(/\d+/.exec(lastName ?? "0")![0]) + 1).padStart(9, "0");
    await notes.write(`rules/${serial}-${randomBytes(4).toString("hex")}`, record, patience);
  }

  /** In the order of their making. */
  async records(): Promise<(RuleRecord & { readonly name: string })[]> {
    const names = await this.notes.list("rules");
    const records = new Map<string, RuleRecord>();
    await forEachFile(names, async (name) => records.set(name, await this.need<RuleRecord>(name)));
    return names.map((name) => ({ ...records.get(name)!, name }));
  }

  /** Whether a live stream on this archive has followed a model stream. */
  async hasSwapped(): Promise<boolean> {
    return (await this.records()).some(({ rules }) => rules.endsWith(SWAPPED));
  }

  /** A version's rules, with no model file at hand. */
  rulesOf(digest: string): Promise<Plant> {
    return this.need<Plant>(`plants/${digest.replace(SWAPPED, "")}`);
  }

  /**
   * A version that can run. A timeline may have years of models, so the caller restores each from
   * `copies` when it comes to score with it.
   */
  plantOf(digest: string): Promise<Plant> {
    if (!this.plants.has(digest)) this.plants.set(digest, this.restore(digest));
    return this.plants.get(digest)!;
  }

  /** The plant that wrote the rows of a time, if the archive knows of any. */
  async plantAt(timeMs: number): Promise<Plant | undefined> {
    const records = await this.records();
    const era = erasOf(records, "").find(({ start, end }) => timeMs > start && timeMs <= end);
    return era?.rules ? this.plantOf(era.rules) : undefined;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.plants.values());
    this.copies.close();
  }

  private async restore(digest: string): Promise<Plant> {
    const { copies } = this;
    const plant = await withModelPaths(await this.rulesOf(digest), (path) =>
      copies.pathOf(/^[0-9a-f]*/.exec(path)![0], basename(path)),
    );
    await copies.restore(plant.predictions.filter(({ model }) => model.kind !== "timeline"));
    if (!digest.endsWith(SWAPPED)) return plant;
    return withSwaps(plant, await readSwaps(this.archive), (model) => copies.pathOf(model));
  }

  private async need<T>(name: string): Promise<T> {
    const content = await this.notes.read<T>(name);
    if (content === undefined) throw lacking(this.archive, name);
    return content;
  }
}

/** A stream of files that has low-priority metrics leaves work behind each time it runs. */
function addsNothing(record: RuleRecord, last: RuleRecord, plant: Plant): boolean {
  if (record.rules !== last.rules || record.by !== last.by) return false;
  if (record.by === "file stream" && lowMetrics(plant).size > 0) return false;
  return record.start >= last.start && record.end <= last.end;
}

async function withModelPaths(
  plant: Plant,
  pathFor: (path: string) => string | Promise<string>,
): Promise<Plant> {
  const paths = new Map<string, string>();
  for (const model of modelsOf(plant.predictions)) {
    if (model.kind === "file" && !paths.has(model.path))
      paths.set(model.path, await pathFor(model.path));
  }
  const moved = (model: SingleModel): SingleModel =>
    model.kind === "file" ? { ...model, path: paths.get(model.path)! } : model;
  const predictions = plant.predictions.map((rule) => ({
    ...rule,
    model: mapModels(rule.model, moved),
  }));
  return { ...plant, predictions };
}
