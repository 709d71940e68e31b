import { grouped } from "../counted.js";
import { spellDuration } from "../duration.js";
import type { Catalog } from "../plant/catalog.js";
import type { ComputedRule } from "../plant/graph.js";
import type { Signals } from "../series.js";
import { wallTime } from "../wall-time.js";
import type { Evidence } from "./evidence.js";

/** One line of an explanation, and the lines that it rests on. */
export interface Step {
  readonly text: string;
  readonly steps: readonly Step[];
}

export function step(text: string, steps: readonly Step[] = []): Step {
  return { text, steps };
}

/** What a model said at one step. */
export interface Reply {
  /** NaN if it gave no number. */
  readonly value: number;
  readonly author?: string;
  readonly error?: string;
}

/** All that the rules saw and did on the way to one instant. */
export interface Scene {
  readonly atMs: number;
  readonly timezone: string;
  readonly catalog: Catalog;
  readonly rules: ReadonlyMap<string, ComputedRule>;
  /** As the kernel left them, so an explanation cannot differ from a run. */
  readonly signals: Signals;
  /** By a measured metric's id. */
  readonly evidence: ReadonlyMap<string, Evidence>;
  /** By prediction, then by step. A step with an undefined input is absent. */
  readonly replies: ReadonlyMap<string, ReadonlyMap<number, Reply>>;
  /** The names in the source. */
  readonly sourceNames: ReadonlySet<string>;
  /** Whether long lists of values are given whole. */
  readonly showsAll: boolean;
}

/** With its date only if that is not the scene's. */
export function clockText(timeMs: number, { atMs, timezone }: Scene): string {
  const [date, time] = wallTime(timeMs, timezone).split(" ");
  return wallTime(atMs, timezone).startsWith(date) ? time : `${date} ${time}`;
}

/** The time of something that is still current at `nowMs`. */
export function agedText(timeMs: number, nowMs: number, scene: Scene): string {
  const age = nowMs > timeMs ? `, ${spellDuration(nowMs - timeMs)} before` : "";
  return `${clockText(timeMs, scene)}${age}`;
}

/** Twelve digits hide the noise of arithmetic. */
export function numberText(value: number, { showsAll }: Scene): string {
  return String(showsAll ? value : Number(value.toPrecision(12)));
}

const SHOWN_AT_EACH_END = 3;

/** A line for each of `count` things, or for the first and the last few. */
export function abridged(count: number, lineOf: (index: number) => string, scene: Scene): Step[] {
  const lines = (from: number, length: number): Step[] =>
    Array.from({ length }, (_, i) => step(lineOf(from + i)));
  const hidden = count - 2 * SHOWN_AT_EACH_END;
  if (scene.showsAll || hidden <= 1) return lines(0, count);
  return [
    ...lines(0, SHOWN_AT_EACH_END),
    step(`… ${grouped(hidden)} more, which --all lists`),
    ...lines(count - SHOWN_AT_EACH_END, SHOWN_AT_EACH_END),
  ];
}
