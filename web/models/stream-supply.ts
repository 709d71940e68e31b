import { LRUCache } from "lru-cache";
import { RunError, UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { inForce } from "../../core/model-stream/precedence.js";
import type { ModelUpdate } from "../../core/model-stream/update.js";
import type { PredictionRule } from "../../core/plant/plant.js";
import type { AllowedModels } from "../../io/model-stream/allowed.js";
import { nextTurn } from "../http/turns.js";
import type { ServedModel } from "./served-model.js";
import { Holders, type Loan, type ModelSupply } from "./shelf.js";
import { openStreamed } from "./streamed-model.js";

export interface StreamSettings {
  readonly allowed: AllowedModels;
  /** The plant's prediction of this name. */
  readonly ruleOf: (key: string) => PredictionRule | undefined;
}

interface Opened {
  readonly model: ServedModel;
  readonly rule: PredictionRule | undefined;
}

/** Every model's bytes are kept, and the ones used last are kept open. */
const MAX_KEPT_BYTES = 2 ** 30;
const MAX_OPEN = { max: 1000, maxSize: 256 * 2 ** 20 };

/** A model stream's models, each named as its key is. Only one that has loaded replaces another. */
export class StreamSupply implements ModelSupply {
  /** Each key's updates that apply now or later, in order of time. None has a location. */
  private readonly timelines = new Map<string, readonly ModelUpdate[]>();
  private readonly keys = new Set<string>();
  private readonly holders = new Holders();
  private readonly opened = new LRUCache<ModelUpdate, Opened>({
    ...MAX_OPEN,
    sizeCalculation: (_, update) => Math.max(1, bytesIn([update])),
    dispose: ({ model }) => this.holders.release(model),
  });
  private keptBytes = 0;

  constructor(private readonly settings: StreamSettings) {}

  /**
   * Says whether the update changed anything. Rejects with a `UsageError` if it never can, and with
   * a `RunError` if its storage is down. One call at a time.
   */
  async accept(given: ModelUpdate): Promise<boolean> {
    this.keys.add(given.key);
    const old = this.timelineOf(given.key);
    if (!withUpdate(old, given).includes(given)) return false;
    const update = await this.fetched(given);
    const timeline = withUpdate(old, update);
    const keptBytes = this.keptBytes + bytesIn(timeline) - bytesIn(old);
    if (keptBytes > MAX_KEPT_BYTES) {
      throw new UsageError(`${given.place}: the models are over 1 GiB together. Remove some.`);
    }
    if (update.content.kind !== "removal") (await this.lend(update)).giveBack();
    this.timelines.set(update.key, timeline);
    this.keptBytes = keptBytes;
    for (const one of old) if (!timeline.includes(one)) this.opened.delete(one);
    return true;
  }

  timelineOf(key: string): readonly ModelUpdate[] {
    return this.timelines.get(key) ?? [];
  }

  names(): Iterable<string> {
    return this.timelines.keys();
  }

  knows(name: string): boolean {
    return this.keys.has(name) || this.settings.ruleOf(name) !== undefined;
  }

  versionsOf(name: string): (string | undefined)[] | undefined {
    const update = this.timelineOf(name).findLast(isDue);
    return update && (update.content.kind === "removal" ? [] : [update.version]);
  }

  async borrow(name: string): Promise<Loan> {
    const update = this.timelineOf(name).findLast(isDue);
    if (update && update.content.kind !== "removal") return this.lend(update);
    throw new RunError(`${quote(name)} has just been removed.`);
  }

  close(): Promise<void> {
    this.opened.clear();
    return Promise.resolve();
  }

  private async fetched(update: ModelUpdate): Promise<ModelUpdate> {
    const { content, place } = update;
    this.settings.allowed.checkServer(update);
    if (!("format" in content)) return update;
    // A copy, since the bytes may be a small part of a large buffer.
    const bytes = new Uint8Array(await this.settings.allowed.bytesOf(content, place));
    return { ...update, content: { kind: "bytes", bytes, format: content.format } };
  }

  private async lend(update: ModelUpdate): Promise<Loan> {
    const rule = this.settings.ruleOf(update.key);
    const known = this.opened.get(update);
    if (known && known.rule === rule) return this.holders.lend(known.model);
    await nextTurn();
    const loan = this.holders.lend(await openStreamed(update, rule));
    this.holders.hold(loan.model);
    this.opened.set(update, { model: loan.model, rule });
    return loan;
  }
}

function isDue({ fromMs = -Infinity }: ModelUpdate): boolean {
  return fromMs <= Date.now();
}

/** Requests are scored now, so those whose time is over are left out. */
function withUpdate(old: readonly ModelUpdate[], update: ModelUpdate): ModelUpdate[] {
  const timeline = inForce([...old, update]);
  return timeline.slice(Math.max(0, timeline.findLastIndex(isDue)));
}

function bytesIn(updates: readonly ModelUpdate[]): number {
  return updates.reduce(
    (sum, { content }) => sum + ("bytes" in content ? content.bytes.length : 0),
    0,
  );
}
