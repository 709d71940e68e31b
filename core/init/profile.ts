import type { Series } from "../chunk.js";
import { EvenSample } from "./even-sample.js";
import { isStandInValue } from "./stand-ins.js";
import { WaitCounts } from "./wait-counts.js";

/**
 * What is known of one metric after a pass over its readings, in bounded memory. A step is from one
 * reading to the next. Values that may stand in for a dead sensor are counted apart from the rest.
 */
export class Profile {
  readings = 0;
  gaps = 0;
  /** Instants with two different values. */
  conflicts = 0;
  firstMs = Infinity;
  lastMs = -Infinity;
  longestWaitMs = 0;
  waitsMs = new WaitCounts();
  readonly values = new EvenSample();
  min = Infinity;
  max = -Infinity;
  /** How often each possible stand-in came. */
  readonly suspects = new Map<number, number>();
  readonly steps = { all: 0, rises: 0, risesByOne: 0, falls: 0, resets: 0, greatestRise: 0 };
  /** The least value from which there was a reset. */
  lowestPeak = Infinity;

  private previousMs = NaN;
  private previous = NaN;

  constructor(
    readonly id: string,
    readonly name: string,
  ) {}

  /** Times never fall within a series. One that begins before the last has ended starts afresh. */
  add({ times, values }: Series): void {
    if (times.length === 0) return;
    if (times[0] < this.previousMs) this.previousMs = this.previous = NaN;
    this.firstMs = Math.min(this.firstMs, times[0]);
    this.lastMs = Math.max(this.lastMs, times[times.length - 1]);
    for (let i = 0; i < times.length; i++) {
      const waitMs = times[i] - this.previousMs;
      this.previousMs = times[i];
      if (waitMs > 0) {
        this.waitsMs.add(waitMs);
        if (waitMs > this.longestWaitMs) this.longestWaitMs = waitMs;
      }
      this.addValue(values[i], times[i], waitMs === 0);
    }
  }

  private addValue(value: number, timeMs: number, isSameInstant: boolean): void {
    if (Number.isNaN(value)) return void this.gaps++;
    this.readings++;
    if (isStandInValue(value))
      return void this.suspects.set(value, (this.suspects.get(value) ?? 0) + 1);
    this.values.add(value, timeMs);
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    if (!isSameInstant) this.addStep(this.previous, value);
    else if (Math.abs(value - this.previous) > 0) this.conflicts++;
    this.previous = value;
  }

  private addStep(from: number, to: number): void {
    if (Number.isNaN(from)) return;
    const { steps } = this;
    steps.all++;
    if (to > from) {
      steps.rises++;
      if (to - from === 1) steps.risesByOne++;
      if (to - from > steps.greatestRise) steps.greatestRise = to - from;
    } else if (to < from / 2 && to >= 0) {
      steps.resets++;
      this.lowestPeak = Math.min(this.lowestPeak, from);
    } else if (to < from) steps.falls++;
  }
}
