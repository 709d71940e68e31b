const CAPACITY = 1024;

interface Entry {
  readonly place: number;
  readonly value: number;
}

/**
 * A bounded sample, spread evenly over its values' places: the first value in each stretch of one
 * width. So the order in which they are added changes nothing.
 */
export class EvenSample {
  private kept = new Map<number, Entry>();
  private width = 1;
  private sorted?: Float64Array;

  /** @param place Such as the value's time. */
  add(value: number, place: number): void {
    this.keep(value, place);
    while (this.kept.size > CAPACITY) {
      const entries = this.kept.values();
      this.kept = new Map();
      this.width *= 2;
      for (const entry of entries) this.keep(entry.value, entry.place);
    }
  }

  /** One of the values, with about that share of them below. NaN if there is none. */
  quantile(share: number): number {
    const values = this.values();
    return values[Math.round(share * (values.length - 1))] ?? NaN;
  }

  shareBelow(limit: number): number {
    return this.values().filter((value) => value < limit).length / this.kept.size;
  }

  private values(): Float64Array {
    return (this.sorted ??= Float64Array.from(this.kept.values(), ({ value }) => value).sort());
  }

  /** Of two values at one place the greater stands, as in a run. */
  private keep(value: number, place: number): void {
    const stretch = Math.floor(place / this.width);
    const rival = this.kept.get(stretch);
    if (rival && (rival.place < place || (rival.place === place && rival.value >= value))) return;
    this.kept.set(stretch, { place, value });
    this.sorted = undefined;
  }
}
