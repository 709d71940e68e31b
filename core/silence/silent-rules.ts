import { grouped } from "../counted.js";
import { formatDuration } from "../duration.js";
import { quote } from "../fault.js";
import { hasAttribute, type Term } from "../formula/formula.js";
import { Verdict } from "../kernels/watch.js";
import type { PlanSpec } from "../plan/spec.js";
import { Catalog } from "../plant/catalog.js";
import { computedInOrder, formulasOf, inputsOf } from "../plant/graph.js";
import type { ComputedRule, Rule } from "../plant/graph.js";
import { UNKNOWN_STATE, type AlertRule, type Detector, type StateAlert } from "../plant/plant.js";
import { lowMetrics } from "../plant/priority.js";
import type { Tally } from "../tally.js";
import {
  keyOf,
  lapsesIn,
  unguardedTerms,
  type CountedLapse,
  type Lapse,
  type Subject,
} from "./evidence.js";

export interface SilentRule {
  readonly kind: "calculated" | "prediction" | "monitor" | "rollups" | "detector" | "alert";
  /** For rollups, their windows. */
  readonly name: string;
  readonly cause: string;
}

const LIMIT = "within --from and --to";

/**
 * The rules whose rows a finished run was asked for, and wrote none of. Each comes after those
 * that it reads. `missing` names the metrics that the input lacks.
 */
export function silentRules(
  tally: Tally,
  spec: PlanSpec,
  missing: readonly string[],
): SilentRule[] {
  const { plant, outputs } = spec;
  const causes = new Causes(tally, spec, missing);
  const isSilent = (subject: Subject, { name }: Rule): boolean =>
    !tally.table("written").has(keyOf(subject, name));
  const silent: SilentRule[] = [];

  // Some of a monitor's metrics have rows only when something is amiss, so it counts as one rule.
  const settledMonitors = new Set(
    plant.calculated.filter((rule) => !isSilent("metric", rule)).map((rule) => rule.monitor?.name),
  );
  for (const rule of computedInOrder(plant)) {
    const isCalculated = "formula" in rule;
    if (!outputs.includes(isCalculated ? "calculated" : "predictions")) continue;
    const monitor = isCalculated ? rule.monitor?.name : undefined;
    if (monitor === undefined ? !isSilent("metric", rule) : settledMonitors.has(monitor)) continue;
    settledMonitors.add(monitor);
    const kind = monitor !== undefined ? "monitor" : isCalculated ? "calculated" : "prediction";
    silent.push({ kind, name: monitor ?? rule.name, cause: causes.ofComputed(rule) });
  }

  const { windowsMs } = plant.rollups;
  if (outputs.includes("rollups") && windowsMs.length > 0 && !tally.table("rows").get("rollups")) {
    const name = windowsMs.map(formatDuration).join(", ");
    silent.push({ kind: "rollups", name, cause: causes.ofRollups() });
  }
  for (const rule of outputs.includes("states") ? plant.detectors : []) {
    if (!isSilent("detector", rule)) continue;
    silent.push({ kind: "detector", name: rule.name, cause: causes.ofDetector(rule) });
  }
  for (const rule of outputs.includes("alerts") ? plant.alerts : []) {
    if (!isSilent("alert", rule)) continue;
    silent.push({ kind: "alert", name: rule.name, cause: causes.ofAlert(rule) });
  }
  return silent;
}

class Causes {
  private readonly catalog: Catalog;
  private readonly lapses: ReadonlyMap<string, readonly CountedLapse[]>;
  private readonly detectors: ReadonlyMap<string, Detector>;
  private readonly low: ReadonlySet<string>;
  private readonly isLimited: boolean;
  /** By metric: the one that the input lacks, and for want of which it has no value. */
  private readonly wants: Map<string, string>;

  constructor(
    private readonly tally: Tally,
    { plant, from, to }: PlanSpec,
    missing: readonly string[],
  ) {
    this.catalog = new Catalog(plant);
    this.lapses = lapsesIn(tally);
    this.detectors = new Map(plant.detectors.map((one) => [one.name, one]));
    this.low = lowMetrics(plant);
    this.isLimited = (from ?? to) !== undefined;
    this.wants = new Map(missing.map((name) => [name, name]));
    for (const rule of missing.length > 0 ? computedInOrder(plant) : []) {
      if (tally.table("written").has(keyOf("metric", rule.name))) continue;
      const want = this.wantOf("metric", rule);
      if (want !== undefined) this.wants.set(rule.name, want);
    }
  }

  ofComputed(rule: ComputedRule): string {
    const steps = this.tally.table("steps").get(rule.name);
    if (steps?.scored) return `each of its values was ${this.outsideRange(rule)}`;
    if (steps?.failed) return `its model could not be asked: ${steps.error ?? steps.warning}`;
    return this.ofUndefined("metric", rule);
  }

  ofRollups(): string {
    if (this.isLimited) return `no window that holds a reading ends ${LIMIT}`;
    return "each metric has priority: low, and a stream leaves those to recover";
  }

  ofDetector(rule: Detector): string {
    if (!this.codesOf("detector", rule)) return this.ofUndefined("detector", rule);
    if (this.isLimited) return `its state did not change ${LIMIT}`;
    return `no state lasted for its debounce, ${formatDuration(rule.debounceMs)}`;
  }

  ofAlert(rule: AlertRule): string {
    if (rule.kind === "state") return this.ofStateAlert(rule);
    const codes = this.codesOf("alert", rule);
    if (!codes) return this.ofUndefined("alert", rule);
    if (!codes.includes(Verdict.raise)) {
      const never = `its condition was never true${rule.clearWhen ? " while clear_when was false" : ""}`;
      const want = inputsOf(rule)
        .map((name) => this.wants.get(name))
        .find(Boolean);
      return want === undefined
        ? never
        : `${never}, and the input has no reading of ${quote(want)}`;
    }
    if (this.isLimited) return `it neither fired nor was resolved ${LIMIT}`;
    return `its condition was true, but never for more than ${formatDuration(rule.forMs)}`;
  }

  private ofStateAlert({ state, forMs, ...rule }: StateAlert): string {
    const detector = this.detectors.get(rule.detector)!;
    const codes = this.codesOf("detector", detector);
    const name = quote(detector.name);
    if (!codes) return `${name} never had a state: ${this.ofUndefined("detector", detector)}`;
    const states = codes.map((code) => detector.rules.at(code)?.state ?? detector.otherwise);
    if (state !== UNKNOWN_STATE && !states.includes(state)) {
      return `${name} was never in the state ${quote(state)}`;
    }
    if (this.isLimited) return `it neither fired nor was resolved ${LIMIT}`;
    const confirmed = detector.debounceMs > 0 ? "confirmed " : "";
    return `${name} was never in the ${confirmed}state ${quote(state)} for more than ${formatDuration(forMs)}`;
  }

  private codesOf(subject: Subject, { name }: Rule): readonly number[] | undefined {
    return this.tally.table("codes").get(keyOf(subject, name));
  }

  /** For a rule that never had a result. */
  private ofUndefined(subject: Subject, rule: Rule): string {
    const want = this.wantOf(subject, rule);
    if (want !== undefined) return `the input has no reading of ${quote(want)}`;
    const lapses = this.lapses.get(keyOf(subject, rule.name));
    if (lapses) {
      const [{ lapse, count }] = lapses;
      const total = lapses.reduce((sum, one) => sum + one.count, 0);
      const noun = "stepMs" in rule ? "step" : "instant";
      const all = total === 1 ? `its one ${noun}` : `all ${grouped(total)} ${noun}s`;
      const when = count === total ? all : `${grouped(count)} of ${grouped(total)} ${noun}s`;
      return `at ${when}, ${this.describe(lapse, rule)}`;
    }
    const inputs = inputsOf(rule);
    const limit = this.isLimited ? ` ${LIMIT}` : "";
    const low = inputs.find((name) => this.low.has(name));
    if (low !== undefined && !this.isLimited) {
      return `${quote(low)} has priority: low, and a stream leaves its rules to recover`;
    }
    if ("formula" in rule && rule.formula.kind === "join") return `it got no lab result${limit}`;
    const names = inputs.slice(0, 3).map(quote).join(", ") + (inputs.length > 3 ? ", …" : "");
    const step =
      "stepMs" in rule ? ` at a multiple of its step, ${formatDuration(rule.stepMs)}` : "";
    return `nothing that it reads (${names}) had a value${step}${limit}`;
  }

  /** With no lapse, the rule was never tried, so any input that is wanting will do. */
  private wantOf(subject: Subject, rule: Rule): string | undefined {
    const lapses = this.lapses.get(keyOf(subject, rule.name));
    const suspects = lapses?.flatMap(({ lapse }) => ("metric" in lapse ? lapse.metric : []));
    // An instant is counted against one term only, which may hide a later one that is wanting.
    suspects?.push(
      ...formulasOf(rule)
        .flatMap(unguardedTerms)
        .map(({ metric }) => metric),
    );
    return (suspects ?? inputsOf(rule)).map((name) => this.wants.get(name)).find(Boolean);
  }

  private describe(lapse: Lapse, rule: Rule): string {
    if (lapse.kind === "invalid") return `the value was ${this.outsideRange(rule)}`;
    if (lapse.kind === "gap") {
      const isMeasured = this.catalog.named(lapse.metric).origin === "measured";
      const why = isMeasured ? ", as its latest reading was rejected" : "";
      return `${quote(lapse.metric)} had no value${why}`;
    }
    if (lapse.kind !== "no result") return this.describeTerm(lapse);
    if ("input" in rule) {
      return rule.input.kind === "window"
        ? `an input had no value in some part of the ${formatDuration(rule.input.windowMs)} window, or the model gave no number`
        : "a feature was not a finite number, or the model gave none";
    }
    const lookup = formulasOf(rule).some(hasAttribute) ? " or a key that its table lacks" : "";
    return `the result was not a finite number, as after a division by zero${lookup}`;
  }

  private describeTerm(term: Term): string {
    const name = quote(term.metric);
    if (term.kind === "over") {
      const few = term.aggregate === "stddev" ? "fewer than two readings" : "no reading";
      return `${name} had ${few} in the last ${formatDuration(term.spanMs)}`;
    }
    const { origin, maxAgeMs } = this.catalog.named(term.metric);
    const when = term.kind === "lag" ? ` ${formatDuration(term.spanMs)} earlier` : "";
    const isSilent =
      origin !== "measured" && !this.tally.table("written").has(keyOf("metric", term.metric));
    const age = isSilent ? "" : ` (its max_age is ${formatDuration(maxAgeMs)})`;
    return `${name} had no value${when}${age}`;
  }

  private outsideRange({ name }: Rule): string {
    const bounds = Object.entries(this.catalog.named(name).valid ?? {})
      .filter(([, bound]) => bound !== undefined)
      .map(([side, bound]) => `${side}: ${bound}`);
    return `outside valid: { ${bounds.join(", ")} }`;
  }
}
