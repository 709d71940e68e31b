import type { Coder, KV } from "../beam.js";
import type { ParDoPayload, PTransform } from "apache-beam/proto/beam_runner_api";
import type { WindowedValue } from "apache-beam/values";
import type { OperatorContext } from "apache-beam/worker/operators";
import type { Pressure } from "../do-fn.js";
import { decodeAll, encode, keyedCodersOf, storedCoderOf } from "../encode.js";
import { QueuedOperator } from "../queued-operator.js";
import { type Due, type KeyState, type TimerKind, TIMERS } from "../key-state.js";
import type { AnyStatefulDoFn } from "../stateful.js";
import { fromInstant, inGlobalWindow } from "../windows.js";
import { currentMeter, type Charge } from "./meter.js";

/** A key's state, in memory. It is kept encoded, so that it is what a runner would store. */
class MemoryState implements KeyState<unknown, unknown, unknown> {
  cache: unknown;
  /** The timestamp of the element or timer in hand. */
  nowMs = -Infinity;
  readonly timers = new Map<TimerKind, Due>();
  private records: Buffer[] = [];
  private readBytes: number | undefined;
  private writtenBytes: number | undefined;
  private readonly timersSet = new Set<TimerKind>();

  constructor(
    readonly key: unknown,
    private readonly coder: Coder<unknown>,
  ) {}

  get isEmpty(): boolean {
    return this.records.length === 0 && this.timers.size === 0;
  }

  read(): Promise<unknown[]> {
    const bytes = Buffer.concat(this.records);
    this.readBytes = (this.readBytes ?? 0) + bytes.length;
    return Promise.resolve(decodeAll(this.coder, bytes));
  }

  append(record: unknown): void {
    const bytes = encode(this.coder, record);
    // A small buffer is a slice of a shared pool, all of which it would keep alive.
    const own = Buffer.allocUnsafeSlow(bytes.length);
    own.set(bytes);
    this.records.push(own);
    this.writtenBytes = (this.writtenBytes ?? 0) + bytes.length;
  }

  clear(): void {
    this.records = [];
    this.writtenBytes = 0;
  }

  setTimer(kind: TimerKind, atMs: number, holdMs: number): void {
    this.timers.set(kind, { atMs, holdMs: Math.max(holdMs, this.nowMs) });
    this.timersSet.add(kind);
  }

  clearTimer(kind: TimerKind): void {
    this.timers.delete(kind);
    this.timersSet.add(kind);
  }

  /** What this bundle would have sent to a runner, and asked of it. */
  takeCharges(): Pick<Charge, "kind" | "bytes">[] {
    const charges: Pick<Charge, "kind" | "bytes">[] = [];
    if (this.readBytes !== undefined) charges.push({ kind: "read", bytes: this.readBytes });
    if (this.writtenBytes !== undefined) charges.push({ kind: "write", bytes: this.writtenBytes });
    for (let i = 0; i < this.timersSet.size; i++)
      charges.push({ kind: "timer", bytes: TIMER_BYTES });
    this.readBytes = this.writtenBytes = undefined;
    this.timersSet.clear();
    return charges;
  }
}

/** Beam's timer coder, after the key and window: a tag, a flag, two instants and a pane. */
const TIMER_BYTES = 1 + 1 + 8 + 8 + 1;

/** Keyed state and timers for the direct runner. */
export class DirectStatefulOperator extends QueuedOperator {
  private readonly states = new Map<string, MemoryState>();
  private readonly meter = currentMeter();
  private readonly step: string;
  private readonly coders: { key: Coder<unknown>; value: Coder<unknown> };
  private readonly storedCoder: Coder<unknown>;

  constructor(
    id: string,
    transform: PTransform,
    context: OperatorContext,
    private readonly doFn: AnyStatefulDoFn,
    payload: ParDoPayload,
  ) {
    super(id, transform, context, doFn);
    this.step = transform.uniqueName;
    this.coders = keyedCodersOf(transform, context);
    this.storedCoder = storedCoderOf(payload, context);
  }

  protected handle(element: WindowedValue<unknown>): Pressure | void {
    const { key, value } = element.value as KV<unknown, unknown>;
    const place = encode(this.coders.key, key).toString("latin1");
    let state = this.states.get(place);
    if (!state) this.states.set(place, (state = new MemoryState(key, this.storedCoder)));
    this.meter?.({
      step: this.step,
      key,
      kind: "element",
      bytes: encode(this.coders.value, value).length,
    });
    state.nowMs = fromInstant(element.timestamp);
    return this.doFn.process(value, state, this.outputs.following(element));
  }

  earliestHoldMs(): number {
    let holdMs = Infinity;
    for (const { timers } of this.states.values()) {
      for (const timer of timers.values()) holdMs = Math.min(holdMs, timer.holdMs);
    }
    return holdMs;
  }

  /** Keys fire side by side, so that one that waits for a server does not add to the others' wait. */
  protected override async beforeFinish(watermarkMs: number): Promise<void> {
    const limits = {
      event: watermarkMs,
      processing: watermarkMs === Infinity ? Infinity : Date.now(),
    };
    const due = [...this.states.values()].filter((state) => dueTimer(state, limits));
    await Promise.all(
      due.map((state) => this.fire(state, limits).catch((e) => this.stage.fail(e))),
    );
    this.stage.throwIfFailed();

    for (const [place, state] of this.states) {
      for (const charge of state.takeCharges())
        this.meter?.({ step: this.step, key: state.key, ...charge });
      if (state.isEmpty) this.states.delete(place);
    }
  }

  private async fire(state: MemoryState, limits: Record<TimerKind, number>): Promise<void> {
    for (let kind; (kind = dueTimer(state, limits)) && !this.stage.failed;) {
      const { atMs, holdMs } = state.timers.get(kind)!;
      state.timers.delete(kind);
      state.nowMs = holdMs;
      const emit = this.outputs.following(inGlobalWindow(undefined, holdMs));
      await this.doFn.onTimer({ kind, atMs }, state, emit);
    }
  }
}

function dueTimer(
  { timers }: MemoryState,
  limits: Record<TimerKind, number>,
): TimerKind | undefined {
  return TIMERS.find((kind) => timers.has(kind) && timers.get(kind)!.atMs <= limits[kind]);
}
