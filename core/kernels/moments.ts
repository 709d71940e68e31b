/**
 * Count, sum, extremes and spread of some values, kept so that two can be merged.
 *
 * The sum carries its rounding error along. The spread is taken from differences to one of the
 * values, the pivot: for 1e9 ± 0.001 those are exact, where a running mean would lose four digits.
 */
export class Moments {
  /** How many numbers `save` writes. */
  static readonly SIZE = 8;

  count = 0;
  min = Infinity;
  max = -Infinity;
  private roundedSum = 0;
  private sumError = 0;
  private pivot = 0;
  private offsetSum = 0;
  private squares = 0;

  /** What a row's figures still tell. NaN stands for one that overflowed. */
  static of(figures: Record<"count" | "sum" | "mean" | "min" | "max" | "stddev", number>): Moments {
    const { count, sum, mean, min, max, stddev } = figures;
    const moments = new Moments();
    if (count === 0) return moments;
    [moments.count, moments.min, moments.max] = [count, min, max];
    [moments.roundedSum, moments.pivot] = [sum, mean];
    moments.squares = count < 2 ? 0 : stddev * stddev * (count - 1);
    return moments;
  }

  add(value: number): void {
    if (this.count === 0) this.pivot = value;
    const offset = value - this.pivot;
    if (this.count > 0) {
      const excess = this.count * offset - this.offsetSum;
      this.squares += (excess * excess) / (this.count * (this.count + 1));
    }
    this.count++;
    this.offsetSum += offset;
    this.addToSum(value);
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
  }

  /** As `add` for each of `values[from, to)` but gaps. Locals make it twice as fast as fields. */
  addAll(values: Float64Array, from: number, to: number): void {
    let { count, min, max, roundedSum, sumError, pivot, offsetSum, squares } = this;
    for (let i = from; i < to; i++) {
      const value = values[i];
      if (Number.isNaN(value)) continue;
      if (count === 0) pivot = value;
      const offset = value - pivot;
      const excess = count * offset - offsetSum;
      if (count > 0) squares += (excess * excess) / (count * (count + 1));
      count++;
      offsetSum += offset;
      const sum = roundedSum + value;
      sumError += roundingError(roundedSum, value, sum);
      roundedSum = sum;
      if (value < min) min = value;
      if (value > max) max = value;
    }
    this.count = count;
    this.min = min;
    this.max = max;
    this.roundedSum = roundedSum;
    this.sumError = sumError;
    this.pivot = pivot;
    this.offsetSum = offsetSum;
    this.squares = squares;
  }

  merge(other: Moments): void {
    if (other.count === 0) return;
    if (this.count === 0) this.pivot = other.pivot;
    const otherOffsetSum = other.offsetSum + other.count * (other.pivot - this.pivot);
    if (this.count > 0) {
      const excess = this.count * otherOffsetSum - other.count * this.offsetSum;
      this.squares += (excess * excess) / (this.count * other.count * (this.count + other.count));
    }
    this.squares += other.squares;
    this.count += other.count;
    this.offsetSum += otherOffsetSum;
    this.addToSum(other.roundedSum);
    this.sumError += other.sumError;
    if (other.min < this.min) this.min = other.min;
    if (other.max > this.max) this.max = other.max;
  }

  /** Not finite if it overflows. */
  sum(): number {
    return this.roundedSum + this.sumError;
  }

  /** Held within the extremes, so that rounding cannot move the mean of a constant. */
  mean(): number {
    const sum = this.sum();
    const mean = Number.isFinite(sum) ? sum / this.count : this.pivot + this.offsetSum / this.count;
    return Number.isFinite(mean) ? Math.min(this.max, Math.max(this.min, mean)) : NaN;
  }

  /** The sample deviation; NaN for fewer than two values. */
  stddev(): number {
    return this.count < 2 ? NaN : Math.sqrt(this.squares / (this.count - 1));
  }

  save(into: Float64Array, at: number): void {
    into[at] = this.count;
    into[at + 1] = this.min;
    into[at + 2] = this.max;
    into[at + 3] = this.roundedSum;
    into[at + 4] = this.sumError;
    into[at + 5] = this.pivot;
    into[at + 6] = this.offsetSum;
    into[at + 7] = this.squares;
  }

  load(from: Float64Array, at: number): void {
    this.count = from[at];
    this.min = from[at + 1];
    this.max = from[at + 2];
    this.roundedSum = from[at + 3];
    this.sumError = from[at + 4];
    this.pivot = from[at + 5];
    this.offsetSum = from[at + 6];
    this.squares = from[at + 7];
  }

  private addToSum(value: number): void {
    const sum = this.roundedSum + value;
    this.sumError += roundingError(this.roundedSum, value, sum);
    this.roundedSum = sum;
  }
}

/** Knuth's two-sum, which finds exactly what the addition rounded away. */
function roundingError(a: number, b: number, sum: number): number {
  const taken = sum - a;
  return a - (sum - taken) + (b - taken);
}
