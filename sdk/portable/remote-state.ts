import type { Coder } from "../beam.js";
import { decodeAll, encode } from "../encode.js";
import type { Due, KeyState, TimerKind } from "../key-state.js";

/** One key's bag, as the runner stores it. */
export interface RemoteBag {
  read(): Promise<Buffer>;
  append(bytes: Buffer): Promise<void>;
  clear(): Promise<void>;
}

/** A key's state during one bundle. It reads the runner's bag at most once, and writes at the end. */
export class RemoteState implements KeyState<unknown, unknown, unknown> {
  /** The timestamp of the element or timer in hand. */
  nowMs = -Infinity;
  /** The timers that this bundle has set, or cleared. */
  readonly timers = new Map<TimerKind, Due | undefined>();
  /** The end of the latest call for this key, for which the next one waits. */
  turn: Promise<void> = Promise.resolve();
  private stored: Promise<Buffer> | undefined;
  private appended: Buffer[] = [];
  private cleared = false;

  constructor(
    readonly key: unknown,
    public cache: unknown,
    private readonly bag: RemoteBag,
    private readonly coder: Coder<unknown>,
  ) {}

  async read(): Promise<unknown[]> {
    const appended = [...this.appended];
    const stored = this.cleared ? [] : [await (this.stored ??= this.bag.read())];
    return decodeAll(this.coder, Buffer.concat([...stored, ...appended]));
  }

  append(record: unknown): void {
    this.appended.push(encode(this.coder, record));
  }

  clear(): void {
    [this.appended, this.cleared] = [[], true];
  }

  setTimer(kind: TimerKind, atMs: number, holdMs: number): void {
    this.timers.set(kind, { atMs, holdMs: Math.max(holdMs, this.nowMs) });
  }

  clearTimer(kind: TimerKind): void {
    this.timers.set(kind, undefined);
  }

  async write(): Promise<void> {
    if (this.cleared) await this.bag.clear();
    if (this.appended.length > 0) await this.bag.append(Buffer.concat(this.appended));
  }
}
