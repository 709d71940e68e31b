import type { Spread } from "./spread.js";

export interface Settings {
  /** An empty folder, which is removed afterwards. */
  readonly folder: string;
  /** How often each program runs. */
  readonly rounds: number;
  /** Multiplies the size of the input. Targets are stated for 1. */
  readonly scale: number;
}

/** What each kind of ratio divides, and on which side of its target it should be. */
export const MEASURES = {
  time: { bound: "at most", words: "times its time" },
  throughput: { bound: "at least", words: "times its throughput" },
  bytes: { bound: "at least", words: "times fewer bytes" },
} as const;

/** How Millrace stands to a peer: one row of the summary. */
export interface Standing {
  readonly work: string;
  readonly peer: string;
  readonly measure: keyof typeof MEASURES;
  readonly ratio: Spread;
  readonly target: number;
}

/** Prints its figures. It throws if an answer is wrong, but not if a target is missed. */
export type Benchmark = (settings: Settings) => Promise<void>;

/** A benchmark beside a peer. */
export type Comparison = (settings: Settings) => Promise<Standing>;
