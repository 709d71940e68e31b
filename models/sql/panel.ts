import { type EnsembleOf, passesOverMissing } from "../pmml/segmentation.js";
import { extreme, narrow, over, type Precision, sum, times } from "./arithmetic.js";
import { all, any, type Branch, cases, FALSE, isNull, isPresent } from "./logic.js";
import { not, NULL, num, ONE, TRUE, when, ZERO } from "./logic.js";
import type { Plan } from "./plan.js";
import type { Segment } from "./segments.js";
import { type Value, valueOf } from "./value.js";

export type Ensemble = EnsembleOf<Segment>;

/** The segments that have a say in a row. */
export class Panel {
  /** Conditions, by segment. They only count in a row that `fails` lets through. */
  readonly members: readonly string[];
  readonly weights: readonly string[];
  readonly weight: string;
  readonly missingWeight: string;
  readonly fails: string;
  readonly invalid: string;

  constructor(
    private readonly plan: Plan,
    private readonly ensemble: Ensemble,
  ) {
    const { segments, isWeighted, rule, precision } = ensemble;
    const goesOn = passesOverMissing(ensemble);
    const silent = segments.map((it) => all([it.applies, isNull(it.value.sql)]));
    const broken = segments.map((it) => any([it.isUndecided, all([it.applies, it.value.invalid])]));
    this.members = segments.map((it) => all([it.applies, goesOn ? isPresent(it.value.sql) : TRUE]));
    this.weights = segments.map((it) =>
      isWeighted ? narrow(plan, num(it.weight), precision) : ONE,
    );
    this.weight = this.total(this.members, this.weights);
    this.missingWeight = goesOn ? this.total(silent, this.weights) : ZERO;

    const stops = segments.flatMap((_, at): Branch[] => [
      [broken[at], TRUE],
      [goesOn ? FALSE : silent[at], FALSE],
    ]);
    this.invalid = plan.store(cases(stops, FALSE));
    const allowed = times(plan, num(rule.threshold), sum(plan, [this.weight, this.missingWeight]));
    const reasons = goesOn
      ? [this.invalid, `${this.missingWeight} > ${allowed}`]
      : [...silent, ...segments.map((it) => it.isUndecided)];
    this.fails = plan.store(any([...reasons, not(any(this.members))]));
  }

  /** The sum of the amounts whose conditions hold. */
  total(conditions: readonly string[], amounts: readonly string[], precision?: Precision): string {
    const { plan } = this;
    const terms = amounts.map((it, at) =>
      plan.store(when(conditions[at], it, ZERO), plan.bound(it)),
    );
    return sum(plan, terms, precision);
  }

  /** The statistic of the members' cells, which are floats already where `areFloats` says so. */
  summarize(cells: readonly string[], areFloats = false): string {
    const { plan, members, weights } = this;
    const { statistic, isWeighted, precision } = this.ensemble;
    if (statistic === "sum" || statistic === "average") {
      const terms = cells.map((cell, at) =>
        areFloats && weights[at] === ONE
          ? cell
          : narrow(plan, times(plan, weights[at], cell), precision),
      );
      const total = this.total(members, terms, precision);
      return statistic === "sum" ? total : narrow(plan, over(plan, total, this.weight), precision);
    }
    const open = cells.map((cell, at) => plan.store(when(members[at], cell), plan.bound(cell)));
    if (statistic === "max") return extreme(plan, "GREATEST", open);
    if (!isWeighted) return narrow(plan, plan.store(plan.dialect.median(plan, open)), precision);
    const half = times(plan, this.weight, num(0.5));
    return plan.store(plan.dialect.weightedMedian(plan, open, weights, half));
  }

  result(type: Value["type"], sql: string, fails = this.fails): Value {
    const kept = this.plan.store(when(fails, NULL, sql), this.plan.bound(sql));
    return valueOf(this.plan, type, kept, this.invalid);
  }
}
