import { dot } from "../fitting/dot.js";
import { standardize } from "../fitting/standardize.js";
import { columnOf, type Example, type RowShape, type Summary } from "./summary.js";

/** The slots [from, to) of a track. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** What is left of a sum's square when its terms cancel. */
const ROUNDING = 1e-20;

/** A window is halved this many times for the stretches whose deviation is tried. */
const HALVINGS = 3;
const LEAST_SPREAD_CELLS = 4;

/**
 * Some columns in a row, centred, and their running sums. The sum of any stretch is then one
 * subtraction, and so is its product with a vector whose `products` are known.
 */
export class Track {
  /** The stretches that a search tries first: the shortest first, and of those the newest. */
  readonly grid: readonly Stretch[];
  private readonly sums: Float64Array[];
  private readonly squares = new Map<number, number>();
  private readonly noise: number;

  constructor(
    columns: readonly Float64Array[],
    /** The most slots that a stretch may have. */
    readonly longest: number,
    readonly summaryOf: (stretch: Stretch) => Summary,
  ) {
    const standardized = columns.map(standardize);
    const scale = standardized.reduce((most, { deviation }) => Math.max(most, deviation), 0) || 1;
    let sum = new Float64Array(columns[0].length);
    this.sums = [sum];
    for (const { scores, deviation } of standardized) {
      for (let at = 0; at < sum.length; at++)
        scores[at] = sum[at] + scores[at] * (deviation / scale);
      this.sums.push((sum = scores as typeof sum));
    }
    this.noise = ROUNDING * sum.length * columns.length ** 2;
    this.grid = gridOf(columns.length, longest);
  }

  get slots(): number {
    return this.sums.length - 1;
  }

  column({ from, to }: Stretch): Float64Array {
    return this.sums[to].map((sum, at) => sum - this.sums[from][at]);
  }

  /** The column's product with itself. 0 if it is constant. */
  square({ from, to }: Stretch): number {
    const key = from * this.sums.length + to;
    let square = this.squares.get(key);
    if (square === undefined) {
      const [low, high] = [this.sums[from], this.sums[to]];
      square = 0;
      for (let at = 0; at < low.length; at++) square += (high[at] - low[at]) * (high[at] - low[at]);
      this.squares.set(key, (square = square > this.noise ? square : 0));
    }
    return square;
  }

  /** A stretch's column times `vector` is `products[to] - products[from]`. */
  products(vector: Float64Array): Float64Array {
    return Float64Array.from(this.sums, (sum) => dot(sum, vector));
  }
}

/** For each input, the means of any cells in a row, and the deviations of a few long stretches. */
export function tracksOf(examples: readonly Example[], shape: RowShape): Track[] {
  const { cells } = shape;
  const spreads: Stretch[] = [];
  for (let parts = 1; parts <= 2 ** HALVINGS && cells >= parts * LEAST_SPREAD_CELLS; parts *= 2) {
    const edge = (half: number): number => Math.round((half * cells) / (2 * parts));
    for (let half = 2 * parts; half >= 2; half--) {
      spreads.push({ from: edge(half - 2), to: edge(half) });
    }
  }
  return Array.from({ length: shape.inputs }, (_, input) => {
    const mean = (stretch: Stretch): Summary => ({ input, kind: "mean", ...stretch });
    const spread = ({ from }: Pick<Stretch, "from">): Summary => {
      return { input, kind: "stddev", ...spreads[from] };
    };
    const trackOf = (slots: number, longest: number, of: (one: Stretch) => Summary): Track => {
      const summaries = Array.from({ length: slots }, (_, from) => of({ from, to: from + 1 }));
      const columns = summaries.map((summary) => columnOf(summary, examples, shape));
      return new Track(columns, longest, of);
    };
    const means = trackOf(cells, cells, mean);
    return spreads.length > 0 ? [means, trackOf(spreads.length, 1, spread)] : [means];
  }).flat();
}

/** Each length is half as long again as the last, and moves by a quarter of itself. */
function gridOf(slots: number, longest: number): Stretch[] {
  const grid: Stretch[] = [];
  for (let length = 1; ; length = Math.min(longest, Math.ceil(length * 1.5))) {
    const stride = Math.ceil(length / 4);
    for (let to = slots; to >= length; to -= stride) grid.push({ from: to - length, to });
    if (length === longest) return grid;
  }
}
