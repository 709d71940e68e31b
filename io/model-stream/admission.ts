import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { report } from "../../core/health.js";
import { compareIssues } from "../../core/model-stream/precedence.js";
import type { ModelProbe } from "../../core/model-stream/probe.js";
import type { Swap } from "../../core/model-stream/swap.js";
import type { ModelUpdate, RefusedUpdate } from "../../core/model-stream/update.js";
import { misfitOf, ownOutputOf, serverOf } from "../../core/model-stream/with-swaps.js";
import type { Plant, PredictionRule } from "../../core/plant/plant.js";
import { rowShapeOf } from "../../core/plant/row-shape.js";
import { didYouMean } from "../../core/suggest.js";
import { withoutAbsent } from "../../core/without-absent.js";
import type { AllowedModels } from "./allowed.js";

export interface AdmissionSettings {
  readonly allowed: AllowedModels;
  readonly probe: ModelProbe;
  /** A run over the past does not ask: a version that is gone must not give way to an older one. */
  readonly asksServers: boolean;
  /** Stores a model's bytes, and returns their digest. */
  keep(bytes: Buffer): Promise<string>;
}

export type Admitted = Omit<Swap, "takenAtMs">;

/** Decides which descriptors a plant's predictions take up, and reports those that they do not. */
export class Admission {
  refusals = 0;
  /** By prediction: the latest issue of those that name no time. */
  private readonly resets = new Map<string, Admitted>();

  constructor(private readonly settings: AdmissionSettings) {}

  /** Tells of a swap that an earlier run took up. */
  remember(swap: Admitted): void {
    if (swap.fromMs === undefined && !this.isStale(swap.prediction, swap)) {
      this.resets.set(swap.prediction, swap);
    }
  }

  /** Rejects with a `RunError` if the model's store is down, so that it can be tried again. */
  async admit(update: ModelUpdate, { predictions }: Plant): Promise<Admitted | undefined> {
    const { id, key, version, fromMs, issuedMs, rank, place } = update;
    const rule = predictions.find(({ name }) => name === key);
    if (!rule) {
      const hint = didYouMean(
        key,
        predictions.map(({ name }) => name),
      );
      const message = `${place}: no prediction is named ${quote(key)}, so it is ignored.${hint}`;
      return void report({ kind: "descriptor", outcome: "ignored", message });
    }
    if (fromMs === undefined && this.isStale(key, update)) return undefined;
    try {
      const model = await this.modelOf(update, rule);
      const swap = withoutAbsent<Admitted>({
        prediction: key,
        id,
        version,
        fromMs,
        issuedMs,
        rank,
        model,
      });
      this.remember(swap);
      return swap;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return void this.refuse({ key, message: error.message });
    }
  }

  refuse({ key, message }: RefusedUpdate): void {
    this.refusals++;
    const outcome = key === undefined ? "No model changes." : `The model of ${quote(key)} stays.`;
    report({ kind: "descriptor", outcome: "refused", message: `${message} ${outcome}` });
  }

  private isStale(prediction: string, issue: ModelUpdate | Admitted): boolean {
    const latest = this.resets.get(prediction);
    return latest !== undefined && compareIssues(issue, latest) <= 0;
  }

  private async modelOf(update: ModelUpdate, rule: PredictionRule): Promise<Swap["model"]> {
    const { content, name, version, place } = update;
    if (content.kind === "removal") return undefined;
    const { allowed, probe, asksServers } = this.settings;
    if (content.kind === "server") {
      allowed.checkServer(update);
      const server = serverOf(rule, content.address, update);
      if (asksServers) await probe.requireServed(server, rowShapeOf(rule.input), place);
      return server;
    }
    const output = update.output ?? ownOutputOf(rule, "file");
    const { format } = content;
    const bytes = await allowed.bytesOf(content, place);
    // Whatever a format's own code throws on these bytes, the run goes on.
    const shape = await probe.shapeOf(bytes, place, { format, output }).catch((error: unknown) => {
      throw error instanceof UsageError ? error : new UsageError(`${place}: ${messageOf(error)}`);
    });
    const misfit = misfitOf(rule, shape);
    if (misfit !== undefined) throw new UsageError(`${place}: ${misfit}`);
    const digest = await this.settings.keep(
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    );
    return { kind: "file", digest, name, version, format, ...(output && { output }), ...shape };
  }
}

/** So that a model which is already replaced need not be fetched or loaded. */
export function latestFirst(updates: readonly ModelUpdate[]): ModelUpdate[] {
  return updates.toSorted((a, b) => compareIssues(b, a));
}
