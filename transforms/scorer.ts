import { RunError, messageOf } from "../core/errors.js";
import { report } from "../core/health.js";
import type { ModelInputs } from "../core/kernels/model-inputs.js";
import type { Score } from "../core/kernels/predict.js";
import { noAnswer, type Answer } from "../core/panel/answer.js";
import { consult } from "../core/panel/consult.js";
import { byName } from "../core/panel/input-part.js";
import { checkedAnswer } from "../core/panel/reply-check.js";
import { modelsOf } from "../core/plant/model-sources.js";
import type { PredictionRule, SingleModel } from "../core/plant/plant.js";
import { SECOND_MS } from "../core/time.js";
import type { FileModel } from "../models/file-model.js";
import type { Model } from "../models/model.js";

/** A model that would not open is tried again after this long. */
const REOPEN_MS = 10 * SECOND_MS;

interface Slot {
  readonly opening: Promise<Model>;
  reopenAtMs?: number;
}

interface Asking {
  /** What the batch holds, unless the plant has fitted it to the model. */
  readonly input?: PredictionRule["input"];
  readonly unwanted?: AbortSignal;
}

/** A file from the model stream may take the rule's features in another order, or only some. */
function fitted(
  inputs: ModelInputs,
  input: Asking["input"],
  model: Partial<FileModel>,
): ModelInputs {
  return input && model.fields && !model.isPositional
    ? byName(inputs, input, model.fields)
    : inputs;
}

/** The models of one worker. Each opens when it is first asked, and rules may share one. */
export class Scorer {
  private readonly slots = new Map<string, Slot>();

  readonly score: Score = async ({ name, model, input }, inputs) => {
    if (model.kind === "timeline") throw new Error("A timeline is scored a tenure at a time.");
    if (model.kind !== "panel") return this.ask(name, model, inputs, { input });
    if ("deadlineMs" in model.policy) {
      // Loading a model is no part of its deadline.
      const slots = model.members.map((one) => this.slotOf(JSON.stringify(one.model), one.model));
      await Promise.allSettled(slots.map((slot) => slot.opening));
    }
    return consult(model, name, inputs, (member, part, unwanted) =>
      this.ask(name, member, part, { unwanted }).catch((error: RunError) =>
        noAnswer(part.ends.length, error),
      ),
    );
  };

  /** Closes the models that none of these rules asks, so that old versions hold no connection. */
  keepOnly(rules: readonly PredictionRule[]): void {
    const wanted = new Set(modelsOf(rules).map((model) => JSON.stringify(model)));
    for (const key of this.slots.keys()) if (!wanted.has(key)) void this.release(key);
  }

  async close(): Promise<void> {
    await Promise.all([...this.slots.keys()].map((key) => this.release(key)));
  }

  /** Whatever goes wrong is a `RunError`, so that a broken model harms only its own output. */
  private async ask(
    prediction: string,
    source: SingleModel,
    inputs: ModelInputs,
    { input, unwanted }: Asking,
  ): Promise<Answer> {
    const key = JSON.stringify(source);
    const slot = this.slotOf(key, source);
    const rows = inputs.shape[0];
    const place = source.kind === "file" ? source.path : source.address;
    let [model, version] = [source.name ?? place, source.version];
    let startedAt = performance.now();
    const tell = (failed: boolean): void => {
      const latencyMs = performance.now() - startedAt;
      // A call that was cut short by closing its model says nothing of that model.
      if (this.slots.get(key) !== slot) return;
      report({ kind: "scored", prediction, model, version, rows, latencyMs, failed });
    };
    try {
      const opened = await slot.opening;
      [model, startedAt] = [opened.name, performance.now()];
      const scores = await opened.score(fitted(inputs, input, opened), unwanted);
      version = scores.version ?? version;
      const answer = checkedAnswer({ ...scores, model }, rows, source);
      tell(answer.faults !== undefined);
      return answer;
    } catch (error) {
      if (!unwanted?.aborted || error !== unwanted.reason) tell(true);
      throw error instanceof RunError ? error : new RunError(messageOf(error), { cause: error });
    }
  }

  private slotOf(key: string, source: SingleModel): Slot {
    const known = this.slots.get(key);
    if (known && performance.now() < (known.reopenAtMs ?? Infinity)) return known;
    const opening = import("../models/open.js").then(({ openModel }) => openModel(source));
    const slot: Slot = { opening };
    opening.catch(() => (slot.reopenAtMs = performance.now() + REOPEN_MS));
    this.slots.set(key, slot);
    return slot;
  }

  private async release(key: string): Promise<void> {
    const slot = this.slots.get(key);
    this.slots.delete(key);
    (await slot?.opening.catch(() => undefined))?.close();
  }
}
