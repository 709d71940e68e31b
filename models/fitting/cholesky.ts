/**
 * The lower triangle L, by rows, with L Lᵀ = `matrix`. Only the matrix's lower triangle is read.
 * Undefined unless it is positive definite.
 */
export function cholesky(matrix: readonly ArrayLike<number>[]): Float64Array[] | undefined {
  const lower: Float64Array[] = [];
  for (const [i, given] of matrix.entries()) {
    const row = Float64Array.from({ length: i + 1 }, (_, j) => given[j]);
    solveLower(lower, row);
    let pivot = row[i];
    for (let j = 0; j < i; j++) pivot -= row[j] * row[j];
    if (!(pivot > 0)) return undefined;
    row[i] = Math.sqrt(pivot);
    lower.push(row);
  }
  return lower;
}

/** Turns b into x with L x = b, in place. */
export function solveLower(lower: readonly Float64Array[], b: Float64Array): Float64Array {
  for (let i = 0; i < lower.length; i++) {
    const row = lower[i];
    let rest = b[i];
    for (let j = 0; j < i; j++) rest -= row[j] * b[j];
    b[i] = rest / row[i];
  }
  return b;
}

/** The x with L Lᵀ x = b. */
export function solveFactored(lower: readonly Float64Array[], b: ArrayLike<number>): Float64Array {
  const x = solveLower(lower, Float64Array.from(b));
  for (let i = lower.length - 1; i >= 0; i--) {
    x[i] /= lower[i][i];
    for (let j = 0; j < i; j++) x[j] -= lower[i][j] * x[i];
  }
  return x;
}
