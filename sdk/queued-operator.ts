import "./beam.js";
import type { PTransform } from "apache-beam/proto/beam_runner_api";
import type { WindowedValue } from "apache-beam/values";
import type { IOperator, OperatorContext } from "apache-beam/worker/operators";
import type { Lifecycle, Pressure } from "./do-fn.js";
import { Outputs } from "./outputs.js";
import { newSignal, type Signal } from "./signal.js";
import { stageOf, type Member, type Stage } from "./stage.js";
import { inGlobalWindow } from "./windows.js";

/** Runs async work on elements. Those that come while it is full wait in order, and hold their sender. */
export abstract class QueuedOperator implements IOperator, Member {
  protected readonly outputs: Outputs;
  protected readonly stage: Stage;
  private readonly waiting: WindowedValue<unknown>[] = [];
  private nextWaiting = 0;
  private running = 0;
  private change: Signal | undefined;

  constructor(
    readonly transformId: string,
    transform: PTransform,
    context: OperatorContext,
    private readonly lifecycle: Lifecycle<Record<string, unknown>>,
    private readonly concurrency = 1,
  ) {
    this.outputs = new Outputs(transform, context);
    this.stage = stageOf(context);
    this.stage.join(this);
  }

  protected abstract handle(element: WindowedValue<unknown>): Pressure | void;

  /** Runs at the end of a bundle, between the last element and the DoFn's own `finish`. */
  protected beforeFinish?(watermarkMs: number): Promise<void>;

  startBundle(): Promise<void> {
    return Promise.resolve();
  }

  process(element: WindowedValue<unknown>): Pressure {
    this.waiting.push(element);
    this.startWaiting();
    if (this.hasRoom() && !this.stage.failed) return null;
    const pressure = this.until(() => this.hasRoom());
    // A sender may drop the promise. The failure is not lost: finishing the bundle throws it.
    pressure.catch(() => undefined);
    return pressure;
  }

  finishBundle(): Promise<void> {
    return this.stage.finish(this);
  }

  async endBundle(watermarkMs: number): Promise<void> {
    await this.until(() => this.running === 0);
    await this.beforeFinish?.(watermarkMs);
    await this.lifecycle.finish?.(this.outputs.following(inGlobalWindow(undefined)));
  }

  async close(): Promise<void> {
    while (this.running > 0) await this.nextChange();
    await this.lifecycle.close?.();
  }

  private hasRoom(): boolean {
    return this.running < this.concurrency;
  }

  private async until(isReached: () => boolean): Promise<void> {
    while (!isReached() && !this.stage.failed) await this.nextChange();
    this.stage.throwIfFailed();
  }

  private nextChange(): Promise<void> {
    return (this.change ??= newSignal()).promise;
  }

  private startWaiting(): void {
    while (this.nextWaiting < this.waiting.length && this.hasRoom() && !this.stage.failed) {
      const element = this.waiting[this.nextWaiting++];
      if (this.nextWaiting === this.waiting.length) this.waiting.length = this.nextWaiting = 0;
      try {
        const work = this.handle(element);
        if (!work) continue;
        this.running++;
        void work.catch((error) => this.stage.fail(error)).then(() => this.settle());
      } catch (error) {
        this.stage.fail(error);
      }
    }
  }

  private settle(): void {
    this.running--;
    this.startWaiting();
    this.change?.resolve();
    this.change = undefined;
  }
}
