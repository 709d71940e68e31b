import type { Coder, KV } from "../beam.js";
import type { StateKey } from "apache-beam/proto/beam_fn_api";
import type { ParDoPayload, PTransform } from "apache-beam/proto/beam_runner_api";
import type { WindowedValue } from "apache-beam/values";
import type { OperatorContext } from "apache-beam/worker/operators";
import { encode, storedCoderOf } from "../encode.js";
import { BAG, TIMERS, type TimerKind } from "../key-state.js";
import { QueuedOperator } from "../queued-operator.js";
import type { AnyStatefulDoFn } from "../stateful.js";
import { fromInstant, inGlobalWindow } from "../windows.js";
import type { Surroundings } from "./bundle.js";
import type { DataChannel } from "./data-channel.js";
import { RemoteState } from "./remote-state.js";
import type { StateChannel } from "./state-channel.js";
import { decodeTimers, encodeTimers, type TimerMessage } from "./timers.js";

/** Keys wait side by side, for the runner's state or for a server. */
const CONCURRENCY = 64;

/** A timer in the queue of elements, so that each key gets both in the runner's order. */
class Firing {
  constructor(
    readonly kind: TimerKind,
    readonly timer: TimerMessage,
  ) {}
}

/** Keyed state and timers that a portable runner keeps. */
export class StatefulOperator extends QueuedOperator {
  private readonly states = new Map<string, RemoteState>();
  private readonly keyCoder: Coder<unknown>;
  private readonly storedCoder: Coder<unknown>;
  private readonly stateChannel: StateChannel;
  private readonly timerChannel: DataChannel;

  constructor(
    id: string,
    transform: PTransform,
    context: OperatorContext,
    private readonly doFn: AnyStatefulDoFn,
    payload: ParDoPayload,
    private readonly surroundings: Surroundings,
  ) {
    super(id, transform, context, doFn, CONCURRENCY);
    const { descriptor, pipelineContext } = context;
    this.storedCoder = storedCoderOf(payload, context);
    // The runner has put a length before this one, if it does not know the key's coder.
    const timerCoder = descriptor.coders[payload.timerFamilySpecs.event.timerFamilyCoderId];
    this.keyCoder = pipelineContext.getCoder(timerCoder.componentCoderIds[0]);
    this.stateChannel = surroundings.state(descriptor.stateApiServiceDescriptor!.url);
    this.timerChannel = surroundings.data(descriptor.timerApiServiceDescriptor!.url);
  }

  async receiveTimers(kind: TimerKind, bytes: Uint8Array): Promise<void> {
    for (const timer of decodeTimers(kind, bytes, this.keyCoder)) {
      await this.process(inGlobalWindow({ key: timer.key, value: new Firing(kind, timer) }));
    }
  }

  protected handle(element: WindowedValue<unknown>): Promise<void> {
    const { key, value } = element.value as KV<unknown, unknown>;
    const keyBytes = encode(this.keyCoder, key);
    const place = `${this.transformId} ${keyBytes.toString("latin1")}`;
    const state = this.states.get(place) ?? this.open(place, key, keyBytes);
    return (state.turn = state.turn.then(async () => {
      if (value instanceof Firing) return this.fire(value, place, state);
      const { allowsEarlyHolds } = this.surroundings.host.timers;
      state.nowMs = allowsEarlyHolds ? -Infinity : fromInstant(element.timestamp);
      await this.doFn.process(value, state, this.outputs.following(element));
    }));
  }

  protected override async beforeFinish(): Promise<void> {
    const { cache } = this.surroundings;
    const { cacheToken, onSuccess } = this.surroundings.bundle();
    const states = [...this.states];
    this.states.clear();
    await Promise.all(states.map(([, state]) => state.write()));
    for (const kind of TIMERS) await this.sendTimers(kind, states);
    onSuccess.push(() => {
      for (const [place, state] of states) cache.put(place, cacheToken, state.cache);
    });
  }

  private open(place: string, key: unknown, keyBytes: Uint8Array): RemoteState {
    const { id, cacheToken } = this.surroundings.bundle();
    const { transformId, stateChannel } = this;
    const bagUserState = { transformId, userStateId: BAG, window: new Uint8Array(), key: keyBytes };
    const stateKey: StateKey = { type: { oneofKind: "bagUserState", bagUserState } };
    const bag = {
      read: () => stateChannel.read(id, stateKey),
      append: (bytes: Buffer) => stateChannel.append(id, stateKey, bytes),
      clear: () => stateChannel.clear(id, stateKey),
    };
    const cached = this.surroundings.cache.take(place, cacheToken);
    const state = new RemoteState(key, cached, bag, this.storedCoder);
    this.states.set(place, state);
    return state;
  }

  private async fire({ kind, timer }: Firing, place: string, state: RemoteState): Promise<void> {
    const due = this.surroundings.host.timers.fired(place, kind, timer);
    // The runner has yet to hear that this bundle replaced the timer.
    if (!due || state.timers.has(kind)) return;
    state.nowMs = due.holdMs;
    const emit = this.outputs.following(inGlobalWindow(undefined, due.holdMs));
    await this.doFn.onTimer({ kind, atMs: due.atMs }, state, emit);
  }

  private async sendTimers(kind: TimerKind, states: [string, RemoteState][]): Promise<void> {
    const policy = this.surroundings.host.timers;
    const messages = states
      .filter(([, { timers }]) => timers.has(kind))
      .flatMap(([place, { key, timers }]) =>
        policy.change(place, kind, timers.get(kind)).map((message) => ({ ...message, key })),
      );
    const instructionId = this.surroundings.bundle().id;
    const address = { instructionId, transformId: this.transformId, timerFamilyId: kind };
    if (messages.length > 0) {
      const timers = encodeTimers(kind, messages, this.keyCoder);
      await this.timerChannel.send({ ...address, timers, isLast: false });
    }
    await this.timerChannel.send({ ...address, timers: new Uint8Array(), isLast: true });
  }
}
