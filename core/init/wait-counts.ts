import { floorTo } from "../time.js";

const CAPACITY = 2048;

/**
 * How often each wait came. Where too many differ, all are rounded down to fewer binary digits, so
 * memory is bounded and their order changes nothing. A sample would miss a pattern's longer waits.
 */
export class WaitCounts {
  private counts = new Map<number, number>();
  private total = 0;
  private bits = Infinity;

  /** @param waitMs A whole number above zero. */
  add(waitMs: number): void {
    this.total++;
    this.count(waitMs, 1);
    while (this.counts.size > CAPACITY) {
      const finer = this.counts;
      this.counts = new Map();
      this.bits = Math.min(this.bits, Math.log2(CAPACITY) + 1) - 1;
      for (const [oldMs, count] of finer) this.count(oldMs, count);
    }
  }

  /** The wait that has that share of them below it. NaN if there is none. */
  quantile(share: number): number {
    let below = Math.round(share * (this.total - 1));
    for (const waitMs of Float64Array.from(this.counts.keys()).sort()) {
      if ((below -= this.counts.get(waitMs)!) < 0) return waitMs;
    }
    return NaN;
  }

  private count(waitMs: number, count: number): void {
    const dropped = this.bits === Infinity ? 0 : Math.floor(Math.log2(waitMs)) + 1 - this.bits;
    const keptMs = dropped > 0 ? floorTo(waitMs, 2 ** dropped) : waitMs;
    this.counts.set(keptMs, (this.counts.get(keptMs) ?? 0) + count);
  }
}
