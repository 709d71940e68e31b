import type { Coder, KV } from "../beam.js";
import { PaneInfoCoder } from "apache-beam/coders/required_coders";
import type { PTransform } from "apache-beam/proto/beam_runner_api";
import type { Window, WindowedValue } from "apache-beam/values";
import type { IOperator, OperatorContext, Receiver } from "apache-beam/worker/operators";
import { decodeAll, encode, keyedCodersOf } from "../encode.js";
import { stageOf, type Member, type Stage } from "../stage.js";
import { fromInstant } from "../windows.js";
import { Groups } from "./groups.js";
import { currentMeter } from "./meter.js";

const DEFAULT_SHUFFLE_MEMORY_MB = 256;

function shuffleBudgetBytes(): number {
  const megabytes = Number.parseFloat(process.env.MILLRACE_SHUFFLE_MEMORY_MB ?? "");
  return (megabytes >= 0 ? megabytes : DEFAULT_SHUFFLE_MEMORY_MB) * 2 ** 20;
}

/**
 * The SDK's GroupByKey holds every value as an object, until the end. This one keeps to a budget
 * of memory, and gives a window's groups once the watermark has reached its end. Groups leave in
 * the order of their encoded keys.
 */
export class GroupByKeyOperator implements IOperator, Member {
  private readonly windows = new Map<number, { window: Window; groups: Groups<unknown> }>();
  private readonly budgetBytes = shuffleBudgetBytes();
  private readonly meter = currentMeter();
  private readonly coders: { key: Coder<unknown>; value: Coder<unknown> };
  private readonly receiver: Receiver;
  private readonly stage: Stage;

  constructor(
    readonly transformId: string,
    private readonly transform: PTransform,
    context: OperatorContext,
  ) {
    this.coders = keyedCodersOf(transform, context);
    this.receiver = context.getReceiver(Object.values(transform.outputs)[0]);
    this.stage = stageOf(context);
    this.stage.join(this);
  }

  startBundle(): Promise<void> {
    return Promise.resolve();
  }

  process(element: WindowedValue<unknown>): null {
    const { key, value } = element.value as KV<unknown, unknown>;
    for (const window of element.windows) {
      const endMs = fromInstant(window.maxTimestamp());
      let open = this.windows.get(endMs);
      if (!open) {
        open = { window, groups: new Groups(this.coders.value, this.budgetBytes) };
        this.windows.set(endMs, open);
      }
      open.groups.add(encode(this.coders.key, key).toString("latin1"), value);
      this.meter?.({
        step: this.transform.uniqueName,
        key,
        kind: "element",
        bytes: encode(this.coders.value, value).length,
      });
    }
    return null;
  }

  finishBundle(): Promise<void> {
    return this.stage.finish(this);
  }

  async endBundle(watermarkMs: number): Promise<void> {
    const due = [...this.windows.keys()].filter((endMs) => endMs <= watermarkMs);
    for (const endMs of due.sort((a, b) => a - b)) {
      const { window, groups } = this.windows.get(endMs)!;
      for (const [keyBytes, value] of groups.drain()) {
        const [key] = decodeAll(this.coders.key, Buffer.from(keyBytes, "latin1"));
        await this.receiver.receive({
          value: { key, value },
          windows: [window],
          timestamp: window.maxTimestamp(),
          pane: PaneInfoCoder.ONE_AND_ONLY_FIRING,
        });
      }
      groups.close();
      this.windows.delete(endMs);
    }
  }

  close(): void {
    for (const { groups } of this.windows.values()) groups.close();
  }
}
