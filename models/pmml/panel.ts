import type { Batch } from "./program.js";
import { type EnsembleOf, passesOverMissing } from "./segmentation.js";
import type { Segment } from "./segments.js";
import { INVALID, MISSING } from "./values.js";

export type Ensemble = EnsembleOf<Segment>;

/** The segments that have a say in one row. Reused from row to row. */
export class Panel {
  count = 0;
  weight = 0;
  missingWeight = 0;
  readonly members: Int32Array;
  readonly weights: Float64Array;
  values: Float64Array[] = [];

  private conditions: (Float64Array | undefined)[] = [];
  private factors: (Float64Array | undefined)[] = [];
  private readonly narrow: (value: number) => number;

  constructor(private readonly ensemble: Ensemble) {
    const { segments, isWeighted, precision } = ensemble;
    this.narrow = precision === "float" ? Math.fround : Number;
    this.members = new Int32Array(segments.length);
    this.weights = Float64Array.from(segments, ({ weight }) =>
      isWeighted ? this.narrow(weight) : 1,
    );
  }

  /** Call before `gather`, and `close` after the batch's last row. */
  open(batch: Batch): void {
    if (this.values.length > 0) return;
    const { segments, isWeighted } = this.ensemble;
    if (isWeighted) this.factors = segments.map((it) => it.variableWeight?.evaluate(batch));
    this.conditions = segments.map(({ condition }) => condition?.evaluate(batch));
    this.values = segments.map(({ prediction }) => prediction.value.evaluate(batch));
  }

  close(): void {
    this.values = this.conditions = this.factors = [];
  }

  /** Gives 0, or else the `MISSING` or `INVALID` that is the row's result. */
  gather(row: number): number {
    const { values, conditions, weights, members } = this;
    const { rule, segments } = this.ensemble;
    const goesOn = passesOverMissing(this.ensemble);
    this.count = this.weight = this.missingWeight = 0;
    for (let at = 0; at < values.length; at++) {
      const applies = conditions[at]?.[row] ?? 1;
      if (applies === 0) continue;
      const value = values[at][row];
      if (applies === INVALID || value === INVALID) return INVALID;
      const factor = this.factors[at]?.[row];
      if (factor !== undefined) {
        if (!Number.isFinite(factor)) return factor;
        weights[at] = this.narrow(segments[at].weight * factor);
      }
      if (!Number.isNaN(value)) {
        members[this.count++] = at;
        this.weight += weights[at];
      } else if (goesOn) this.missingWeight += weights[at];
      else return MISSING;
    }
    const isTooFew = this.missingWeight > rule.threshold * (this.weight + this.missingWeight);
    return this.count === 0 || isTooFew ? MISSING : 0;
  }

  /** The statistic of the members' cells. A column that is absent holds zeros. */
  summarize(columns: readonly (Float64Array | undefined)[], row: number): number {
    const { members, weights, count, narrow } = this;
    const { statistic, isWeighted } = this.ensemble;
    if (statistic === "sum" || statistic === "average") {
      let sum = 0;
      for (let nth = 0; nth < count; nth++) {
        const at = members[nth];
        sum = narrow(sum + narrow(weights[at] * (columns[at]?.[row] ?? 0)));
      }
      return statistic === "sum" ? sum : narrow(sum / this.weight);
    }
    const sorted = Array.from(members.subarray(0, count), (at) => ({
      value: columns[at]?.[row] ?? 0,
      weight: weights[at],
    })).sort((a, b) => a.value - b.value);
    if (statistic === "max") return sorted[count - 1].value;
    if (!isWeighted) return narrow((sorted[(count - 1) >> 1].value + sorted[count >> 1].value) / 2);
    let below = 0;
    return sorted.find(({ weight }) => (below += weight) >= this.weight / 2)?.value ?? MISSING;
  }
}
