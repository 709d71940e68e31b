import type { Series } from "../chunk.js";
import { evaluate } from "../formula/evaluate.js";
import { metricsOf, type Formula, type Term } from "../formula/formula.js";
import { addTo } from "../group-by.js";
import { stepsOf } from "../kernels/model-inputs.js";
import type { StepCounts } from "../kernels/predict.js";
import { UNDEFINED_CODE, conditionsOf, type Transitions, type Watcher } from "../kernels/watch.js";
import { formulasOf } from "../plant/graph.js";
import type { CalculatedRule, PredictionRule } from "../plant/plant.js";
import type { RowBatch } from "../rows.js";
import { between, countUpTo, unionOf, type Signals } from "../series.js";
import { seriesOf } from "../series-batch.js";
import type { Tally } from "../tally.js";
import type { Span } from "../time.js";

/** Metrics, detectors and alerts each have names of their own. */
export type Subject = "metric" | "detector" | "alert";

/** Why a rule had no result at an instant. */
export type Lapse =
  | Term
  | { readonly kind: "gap"; readonly metric: string }
  | { readonly kind: "no result" }
  | { readonly kind: "invalid" };

export function keyOf(subject: Subject, name: string): string {
  return `${subject} ${name}`;
}

export function noteWritten(tally: Tally, batch: RowBatch): void {
  const note = <Row>(
    subject: Subject,
    rows: readonly Row[],
    nameOf: (row: Row) => string,
  ): void => {
    let last: string | undefined;
    for (const row of rows) {
      if (nameOf(row) !== last) tally.add("written", keyOf(subject, (last = nameOf(row))), true);
    }
  };
  const series = seriesOf(batch);
  if (series) note("metric", [series.sample], (row) => row.metric);
  else if (batch.kind === "metrics") note("metric", batch.rows, (row) => row.metric);
  else if (batch.kind === "states") note("detector", batch.rows, (row) => row.detector);
  else if (batch.kind === "alerts") note("alert", batch.rows, (row) => row.alert);
}

/**
 * Notes why rules give nothing in a span. A rule with any result there is not looked into, so a
 * healthy plant pays next to nothing. For a rule with no result at all, every instant is counted
 * once, however time was cut into spans.
 */
export class Evidence {
  constructor(
    private readonly tally: Tally,
    private readonly signals: Signals,
  ) {}

  /** `valid` is `raw` without the values that the metric's range forbids. */
  ofCalculated(rule: CalculatedRule, raw: Series, valid: Series, span: Span): void {
    if (rule.formula.kind === "join") return;
    if (between(valid, span.start, span.end).values.some(isDefined)) return;
    const { times, values } = between(raw, span.start, span.end);
    const key = keyOf("metric", rule.name);
    const undefinedAt = times.filter((_, i) => !isDefined(values[i]));
    this.count(key, { kind: "invalid" }, times.length - undefinedAt.length);
    this.blame(key, formulasOf(rule), undefinedAt);
  }

  ofPrediction(rule: PredictionRule, { scored, skipped }: StepCounts, span: Span): void {
    if (scored > 0 || skipped === 0) return;
    const { input } = rule;
    const formulas = input.kind === "window" ? input.metrics.map(valueOf) : formulasOf(rule);
    this.blame(keyOf("metric", rule.name), formulas, stepsOf(rule, this.signals, span));
  }

  ofWatcher(watcher: Watcher, { values }: Transitions, span: Span): void {
    const key =
      watcher.kind === "detector"
        ? keyOf("detector", watcher.detector.name)
        : keyOf("alert", watcher.alert.name);
    const codes = [...new Set(values)].filter((code) => code !== UNDEFINED_CODE);
    if (codes.length > 0) return this.tally.add("codes", key, codes);
    const conditions = conditionsOf(watcher);
    const arrivals = metricsOf(conditions).map(
      (metric) => between(this.signals(metric), span.start, span.end).times,
    );
    this.blame(key, conditions, unionOf(arrivals));
  }

  /** Each instant goes to the first term that has no value at it. */
  private blame(key: string, formulas: readonly Formula[], instants: Float64Array): void {
    let left = instants;
    for (const term of formulas.flatMap(unguardedTerms)) {
      if (left.length === 0) return;
      const values = evaluate(term, this.signals, left);
      const lost = left.filter((_, i) => !isDefined(values[i]));
      const gaps = term.kind === "metric" ? this.countGaps(term.metric, lost) : 0;
      this.count(key, { kind: "gap", metric: term.metric }, gaps);
      this.count(key, term, lost.length - gaps);
      left = left.filter((_, i) => isDefined(values[i]));
    }
    this.count(key, { kind: "no result" }, left.length);
  }

  /** Of the instants at which a metric has no value, those at which no longer max_age would help. */
  private countGaps(metric: string, lost: Float64Array): number {
    const { times, maxAgeMs } = this.signals(metric);
    return lost.filter((at) => countUpTo(times, at) > countUpTo(times, at - maxAgeMs)).length;
  }

  private count(key: string, lapse: Lapse, instants: number): void {
    if (instants > 0) this.tally.add("lapses", JSON.stringify([key, lapse]), instants);
  }
}

export interface CountedLapse {
  readonly lapse: Lapse;
  readonly count: number;
}

/** By rule, with the commonest first. */
export function lapsesIn(tally: Tally): Map<string, CountedLapse[]> {
  const byRule = new Map<string, CountedLapse[]>();
  const entries = [...tally.table("lapses")].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
  for (const [text, count] of entries) {
    const [key, lapse] = JSON.parse(text) as [string, Lapse];
    addTo(byRule, key, { lapse, count });
  }
  return byRule;
}

function isDefined(value: number): boolean {
  return !Number.isNaN(value);
}

function valueOf(metric: string): Term {
  return { kind: "metric", metric };
}

/** A term that `coalesce` has a stand-in for is not to blame. */
export function unguardedTerms(formula: Formula): Term[] {
  if (formula.kind === "number") return [];
  if (!("args" in formula)) return [formula];
  const isGuard = formula.kind === "call" && formula.name === "coalesce";
  return (isGuard ? formula.args.slice(-1) : formula.args).flatMap(unguardedTerms);
}
