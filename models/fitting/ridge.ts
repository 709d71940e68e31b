import { cholesky, solveFactored } from "./cholesky.js";
import { dot } from "./dot.js";
import { standardize, type Standardized } from "./standardize.js";

export interface LinearFit {
  readonly intercept: number;
  /** In the columns' own units. */
  readonly weights: readonly number[];
}

/** Ridge regression on standardized columns. The sums are taken once, for any number of penalties. */
export class Ridge {
  readonly columns: readonly Standardized[];
  private readonly target: Standardized;
  private readonly correlations: readonly Float64Array[];
  private readonly withTarget: Float64Array;

  constructor(columns: readonly Float64Array[], target: Float64Array) {
    this.columns = columns.map(standardize);
    this.target = standardize(target);
    const against = (one: Standardized, count: number): Float64Array =>
      Float64Array.from(
        this.columns.slice(0, count),
        ({ scores }) => dot(scores, one.scores) / target.length,
      );
    this.correlations = this.columns.map((column, at) => against(column, at + 1));
    this.withTarget = against(this.target, columns.length);
  }

  /**
   * Minimizes the mean squared error plus `penalty` times the squares of the standardized weights.
   * A penalty well above rounding keeps the system solvable, however collinear the columns.
   */
  fit(penalty: number): LinearFit {
    const penalized = this.correlations.map((row, at) => row.with(at, row[at] + penalty));
    const solved = solveFactored(cholesky(penalized)!, this.withTarget);
    const weights = this.columns.map(({ deviation }, at) =>
      deviation === 0 ? 0 : (solved[at] * this.target.deviation) / deviation,
    );
    const explained = this.columns.reduce((sum, { mean }, at) => sum + weights[at] * mean, 0);
    return { intercept: this.target.mean - explained, weights };
  }
}
