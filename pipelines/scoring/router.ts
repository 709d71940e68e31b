import { LRUCache } from "lru-cache";
import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { pick, rowsBy, type Cell, type RecordBatch } from "../../core/records/batch.js";
import { routesOf } from "../../core/routing/parcel.js";
import type { KeptModel, ModelLabel } from "../../core/routing/shelf.js";
import { MIB } from "../../io/read/limits.js";
import { loadPredictor } from "../../models/formats.js";
import type { Predictor } from "../../models/predictor.js";
import type { Emitters } from "../../sdk/do-fn.js";
import type { ManyModels, Scoring } from "./job.js";
import { RecordScorer, type LoadedModel, type Scored } from "./scorer.js";

/** Of the files of the models that are held compiled. */
const CACHE_BYTES = 256 * MIB;

/** Where a router finds the models that it may need. */
export interface ModelStore {
  current(key: string): ModelLabel | undefined;
  bytesOf(label: ModelLabel): Uint8Array | Promise<Uint8Array>;
  /** Drops a model that does not load. Only a store of untried models has it. */
  refuse?(label: ModelLabel, message: string): void;
}

/** Rejects with a `UsageError` that starts with `place`, if the model cannot score records. */
export async function loadKept(
  { label, bytes }: KeptModel,
  given: Scoring["inputs"],
  place: string,
): Promise<LoadedModel> {
  let predictor: Predictor | undefined;
  try {
    // A copy, since a view would keep all the models around it in memory.
    predictor = loadPredictor(new Uint8Array(bytes), place, label.format);
    await predictor.ready?.();
    const names = predictor.outputs.map(({ name }) => name);
    const main = label.output === undefined ? 0 : names.indexOf(label.output);
    if (main < 0) {
      throw new UsageError(
        `${place}: the model has no output ${quote(label.output!)}. It has ${names.join(", ")}.`,
      );
    }
    const own = predictor.inputs.map(({ name }) => name);
    const inputs = (predictor.isPositional && given) || own;
    if (inputs.length !== own.length) {
      throw new UsageError(
        `${place}: the model takes ${own.length} inputs, but --inputs names ${inputs.length}.`,
      );
    }
    const arrange = (cells: readonly Cell[]): Cell[] => {
      const value = cells[main];
      const others = names.map((name, at) => [name, cells[at]]).toSpliced(main, 1);
      const json = others.length > 0 ? JSON.stringify(Object.fromEntries(others)) : null;
      return typeof value === "number"
        ? [value, null, json]
        : [null, value?.toString() ?? null, json];
    };
    const isUnnamed = predictor.isPositional && !given;
    return { predictor, inputs, isUnnamed, arrange, name: label.name, version: label.version };
  } catch (error) {
    predictor?.close?.();
    throw error instanceof UsageError ? error : new UsageError(`${place}: ${messageOf(error)}.`);
  }
}

/** Scores each record with the model that it names. Only the latest used are held compiled. */
export class Router {
  private readonly scorer: RecordScorer;
  private readonly compiled: LRUCache<string, LoadedModel>;
  private turn: Promise<void> = Promise.resolve();

  constructor(private readonly scoring: Scoring<ManyModels>) {
    this.scorer = new RecordScorer(scoring);
    this.compiled = new LRUCache({
      max: scoring.model.cacheSize,
      maxSize: CACHE_BYTES,
      dispose: ({ predictor }) => predictor.close?.(),
    });
  }

  get nowMs(): number {
    return this.scoring.atMs ?? Date.now();
  }

  /** Calls take turns, so that none has its model closed to make room for another's. */
  score(batch: RecordBatch, store: ModelStore, emit: Emitters<Scored>): Promise<void> {
    return (this.turn = this.turn.then(() => this.scoreNow(batch, store, emit)));
  }

  finish(emit: Emitters<Scored>): Promise<void> {
    return this.scorer.finish(emit);
  }

  close(): void {
    this.compiled.clear();
  }

  private async scoreNow(
    batch: RecordBatch,
    store: ModelStore,
    emit: Emitters<Scored>,
  ): Promise<void> {
    const { scorer } = this;
    const { column } = this.scoring.model;
    scorer.rejectBad(batch);
    for (const [key, rows] of rowsBy(routesOf(batch, column))) {
      const model = await this.modelFor(key, store);
      if (typeof model === "string") scorer.rejectAll(pick(batch, rows), model);
      else await scorer.score(pick(batch, rows), model);
    }
    await scorer.sendFull(emit);
  }

  /** Or why its records are rejected. A model that loaded once may fail on another worker. */
  private async modelFor(key: string, store: ModelStore): Promise<LoadedModel | string> {
    for (let label = store.current(key); label?.format; label = store.current(key)) {
      const model = await this.load(label, store);
      if (typeof model !== "string") return model;
      if (!store.refuse) return `model failed: ${model}`;
      store.refuse(label, model);
    }
    const { column } = this.scoring.model;
    return `no model: ${key ? `none is in force for ${quote(key)}` : `${quote(column)} has no value`}`;
  }

  /** Or why it does not load. */
  private async load(label: ModelLabel, store: ModelStore): Promise<LoadedModel | string> {
    const known = this.compiled.get(label.id);
    if (known) return known;
    const bytes = await store.bytesOf(label);
    try {
      const model = await loadKept(
        { label, bytes },
        this.scoring.inputs,
        label.place ?? label.name,
      );
      this.compiled.set(label.id, model, { size: Math.max(1, bytes.length) });
      return model;
    } catch (error) {
      return messageOf(error);
    }
  }
}
