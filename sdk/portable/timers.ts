import type { Coder } from "../beam.js";
import { Context } from "apache-beam/coders/coders";
import { InstantCoder, PaneInfoCoder } from "apache-beam/coders/required_coders";
import { Reader, Writer } from "protobufjs";
import type { Due, TimerKind } from "../key-state.js";
import { fromInstant, toInstant } from "../windows.js";

/** A timer that is set or has fired; with no `due`, one that is cleared. */
export interface TimerMessage {
  readonly key: unknown;
  readonly tag: string;
  readonly due?: Due;
}

const NESTED = Context.needsDelimiters;
/** A count of one, big-endian. The global window itself takes no bytes. */
const ONE_WINDOW = 0x01000000;

/**
 * An event timer must wait for the elements stamped with its own time. Prism fires one when Beam's
 * watermark equals that time, which promises only those before it. So it is set a millisecond on.
 */
const LEAD_MS: Record<TimerKind, number> = { event: 1, processing: 0 };

/** Beam's timer coder, in the global window. */
export function encodeTimers(
  kind: TimerKind,
  timers: readonly TimerMessage[],
  keyCoder: Coder<unknown>,
): Uint8Array {
  const writer = Writer.create();
  for (const { key, tag, due } of timers) {
    keyCoder.encode(key, writer, NESTED);
    writer.string(tag).fixed32(ONE_WINDOW).bool(!due);
    if (!due) continue;
    InstantCoder.INSTANCE.encode(toInstant(Math.ceil(due.atMs) + LEAD_MS[kind]), writer, NESTED);
    InstantCoder.INSTANCE.encode(toInstant(due.holdMs), writer, NESTED);
    PaneInfoCoder.INSTANCE.encode(PaneInfoCoder.ONE_AND_ONLY_FIRING, writer, NESTED);
  }
  return writer.finish();
}

export function decodeTimers(
  kind: TimerKind,
  bytes: Uint8Array,
  keyCoder: Coder<unknown>,
): TimerMessage[] {
  const timers: TimerMessage[] = [];
  for (const reader = Reader.create(bytes); reader.pos < reader.len;) {
    const key = keyCoder.decode(reader, NESTED);
    const tag = reader.string();
    if (reader.fixed32() !== ONE_WINDOW) throw new Error("A timer is not in the global window.");
    if (reader.bool()) {
      timers.push({ key, tag });
      continue;
    }
    const atMs = fromInstant(InstantCoder.INSTANCE.decode(reader, NESTED)) - LEAD_MS[kind];
    const holdMs = fromInstant(InstantCoder.INSTANCE.decode(reader, NESTED));
    PaneInfoCoder.INSTANCE.decode(reader, NESTED);
    timers.push({ key, tag, due: { atMs, holdMs } });
  }
  return timers;
}

/** Stands between a step's timers and the runner's. `place` names the step and the key. */
export interface TimerPolicy {
  /** Whether an element may set a hold that is earlier than itself. If not, the hold is raised. */
  readonly allowsEarlyHolds?: boolean;
  /** The messages that set the timer, or clear it. */
  change(place: string, kind: TimerKind, due: Due | undefined): Omit<TimerMessage, "key">[];
  /** Undefined if this firing is to be ignored. */
  fired(place: string, kind: TimerKind, timer: TimerMessage): Due | undefined;
}

export const RUNNER_KEEPS_TIMERS: TimerPolicy = {
  change: (_place, _kind, due) => [{ tag: "", due }],
  fired: (_place, _kind, { due }) => due,
};

/**
 * Flink's watermark trails the elements, so one may replace a timer that is earlier than itself.
 * Raising that hold would let the watermark overtake the timer's output.
 */
export const FLINK_TIMERS: TimerPolicy = { ...RUNNER_KEEPS_TIMERS, allowsEarlyHolds: true };

/**
 * For Prism, which has one worker and never retries, so that the worker can know every timer.
 * Prism loses count of its holds if an event timer is set again for the same time, so each setting
 * has its own tag. It fires a processing timer that was cleared, and gives its hold as its time.
 */
export class TimerLedger implements TimerPolicy {
  private readonly timers = new Map<string, { readonly tag: string; readonly due: Due }>();
  private settings = 0;

  change(place: string, kind: TimerKind, due: Due | undefined): Omit<TimerMessage, "key">[] {
    const name = `${kind} ${place}`;
    const old = this.timers.get(name);
    const messages: Omit<TimerMessage, "key">[] = old ? [{ tag: old.tag }] : [];
    this.timers.delete(name);
    if (!due) return messages;
    const timer = { tag: String(this.settings++), due };
    this.timers.set(name, timer);
    return [...messages, timer];
  }

  fired(place: string, kind: TimerKind, { tag }: TimerMessage): Due | undefined {
    const name = `${kind} ${place}`;
    const timer = this.timers.get(name);
    if (timer?.tag !== tag) return undefined;
    this.timers.delete(name);
    return timer.due;
  }
}
