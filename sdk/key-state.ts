/** Each key has one timer of each kind. These are also the timer families' ids. */
export const TIMERS = ["event", "processing"] as const;
export type TimerKind = (typeof TIMERS)[number];

/** When a timer fires, and its hold on the watermark until then. */
export interface Due {
  readonly atMs: number;
  readonly holdMs: number;
}

/** The id of the one bag that each key has. */
export const BAG = "bag";

/** One key's state and timers. Changes take effect with the bundle, or not at all. */
export interface KeyState<K, Stored, Cached> {
  readonly key: K;
  /**
   * For what the DoFn made of the bag. It lasts only while the runner promises that the bag is as
   * this worker left it, and is undefined otherwise.
   */
  cache: Cached | undefined;
  /** The bag, in the order of its appends. */
  read(): Promise<Stored[]>;
  append(record: Stored): void;
  clear(): void;
  /**
   * Replaces the timer. An event timer fires once the watermark has reached `atMs`. Until it fires
   * it holds the output's watermark before `holdMs`, which most runners raise to the current timestamp.
   */
  setTimer(kind: TimerKind, atMs: number, holdMs: number): void;
  clearTimer(kind: TimerKind): void;
}
