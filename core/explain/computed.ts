import { grouped } from "../counted.js";
import { formatDuration } from "../duration.js";
import { lookBackOf, sampleTimeOf } from "../lab-result.js";
import { inputsOf } from "../plant/graph.js";
import type { CalculatedRule, LabJoin, Metric, PredictionRule } from "../plant/plant.js";
import type { WindowInput } from "../plant/plant.js";
import { valuesAt } from "../series.js";
import { floorTo } from "../time.js";
import type { Entry } from "./evidence.js";
import { explainFormula, formulaAt, type MetricStep } from "./formulas.js";
import { explainMeasured, latestEntry, valueText } from "./measured.js";
import { abridged, agedText, clockText, numberText, step, type Scene, type Step } from "./scene.js";

/** Rules behind rules. Past this, a page of text would explain nothing. */
const MAX_DEPTH = 8;

/** Explains metrics of every origin. A computed value that several rules read is worked out once. */
export function metricSteps(scene: Scene): MetricStep {
  const told = new Set<string>();
  const at =
    (depth: number): MetricStep =>
    (name, atMs) => {
      const metric = scene.catalog.named(name);
      const rule = scene.rules.get(metric.name);
      if (!rule) return explainMeasured(metric, atMs, scene);
      const key = `${atMs} ${metric.id}`;
      const isBrief = told.has(key) || depth === MAX_DEPTH;
      const remark = told.has(key) ? "as above" : "explain it by itself for its steps";
      if (!isBrief) told.add(key);
      const of: MetricStep = isBrief ? () => step("") : at(depth + 1);
      const whole =
        "formula" in rule
          ? explainCalculated(rule, metric, atMs, scene, of)
          : explainPredicted(rule, metric, atMs, scene, of);
      return isBrief ? step(`${whole.text} (${remark})`) : whole;
    };
  return at(0);
}

function currentEntry(metric: Metric, atMs: number, scene: Scene): Entry | undefined {
  const latest = latestEntry(metric, atMs, scene);
  return latest && latest.ts > atMs - metric.maxAgeMs ? latest : undefined;
}

function explainCalculated(
  rule: CalculatedRule,
  metric: Metric,
  atMs: number,
  scene: Scene,
  of: MetricStep,
): Step {
  const none = `${metric.name} has no value`;
  const { formula: calculation } = rule;
  const entry = currentEntry(metric, atMs, scene);
  if (!entry) {
    const idle = `nothing was calculated in its max_age, the last ${formatDuration(metric.maxAgeMs)}`;
    const inputs = calculation.kind === "join" ? [calculation.lab] : inputsOf(rule);
    const steps = inputs.map((name) => of(name, atMs));
    return step(`${none}: ${idle}, as its inputs brought nothing new`, steps);
  }
  const when = agedText(entry.ts, atMs, scene);
  const calculated = `${valueText(metric, entry.value, scene)}, calculated at ${when}`;
  if (calculation.kind === "join") {
    return step(calculated, joinSteps(calculation, entry.ts, scene, of));
  }
  const formula = calculation.kind === "stepped" ? calculation.formula : calculation;
  const steps = explainFormula(formula, entry.ts, scene, of);
  if (!Number.isNaN(entry.value)) return step(calculated, steps);
  const result = formulaAt(formula, entry.ts, scene);
  const cause = Number.isNaN(result)
    ? "was undefined"
    : `gave ${invalidText(result, metric, scene)},`;
  return step(`${none}: its formula ${cause} at ${when}`, steps);
}

function invalidText(value: number, { valid }: Metric, scene: Scene): string {
  const side = value < (valid?.min ?? -Infinity) ? `under ${valid?.min}` : `over ${valid?.max}`;
  return `${numberText(value, scene)}, which is ${side} and so not valid`;
}

function joinSteps(join: LabJoin, atMs: number, scene: Scene, of: MetricStep): Step[] {
  const [result, stamp] = [join.lab, join.stamps].map((name) =>
    latestEntry(scene.catalog.named(name), atMs, scene),
  );
  const sampledMs = sampleTimeOf(atMs, result!.value, stamp?.ts === atMs ? stamp.value : NaN);
  const isInTime = atMs - sampledMs < lookBackOf(join.withinMs);
  const sample = `its sample was made at ${clockText(sampledMs, scene)}`;
  return [
    of(join.lab, atMs),
    isInTime
      ? step(sample, [of(join.prediction, sampledMs)])
      : step(`${sample}, more than ${formatDuration(join.withinMs)} before`),
  ];
}

function explainPredicted(
  rule: PredictionRule,
  metric: Metric,
  atMs: number,
  scene: Scene,
  of: MetricStep,
): Step {
  const none = `${metric.name} has no value`;
  const lastStepMs = floorTo(atMs, rule.stepMs);
  if (lastStepMs <= atMs - metric.maxAgeMs) {
    const old = `is older than its max_age, ${formatDuration(metric.maxAgeMs)}`;
    return step(`${none}: its latest step, at ${clockText(lastStepMs, scene)}, ${old}`);
  }
  const replies = scene.replies.get(rule.name);
  const unscored = (): Step => {
    const reply = replies?.get(lastStepMs);
    const cause = reply ? (reply.error ?? "the model gave no number") : "inputs were missing";
    const text = `the step at ${clockText(lastStepMs, scene)} was not scored: ${cause}`;
    return step(text, inputSteps(rule, lastStepMs, scene, of));
  };
  const entry = currentEntry(metric, atMs, scene);
  if (!entry) {
    const { text, steps } = unscored();
    return step(`${none}: ${text}`, steps);
  }
  const reply = replies!.get(entry.ts)!;
  const by = reply.author === undefined ? "" : ` by ${reply.author}`;
  const when = agedText(entry.ts, atMs, scene);
  const steps = inputSteps(rule, entry.ts, scene, of);
  if (entry.ts < lastStepMs) steps.push(unscored());
  return Number.isNaN(entry.value)
    ? step(`${none}: its model gave ${invalidText(reply.value, metric, scene)}, at ${when}`, steps)
    : step(`${valueText(metric, entry.value, scene)}, predicted${by} at ${when}`, steps);
}

function inputSteps(
  { input }: PredictionRule,
  endMs: number,
  scene: Scene,
  of: MetricStep,
): Step[] {
  if (input.kind === "window") {
    return input.metrics.map((name) => windowStep(name, input, endMs, scene, of));
  }
  return input.features.map(({ field, formula }) => {
    const value = formulaAt(formula, endMs, scene);
    const result = Number.isNaN(value) ? "is undefined" : `= ${numberText(value, scene)}`;
    return step(`feature ${field} ${result}`, explainFormula(formula, endMs, scene, of));
  });
}

function windowStep(
  name: string,
  { windowMs, resolutionMs }: WindowInput,
  endMs: number,
  scene: Scene,
  of: MetricStep,
): Step {
  const times = Float64Array.from(
    { length: windowMs / resolutionMs },
    (_, cell) => endMs - windowMs + (cell + 1) * resolutionMs,
  );
  const cells = valuesAt(scene.signals(name), times);
  const window = `the window of ${name}`;
  const empty = times.filter((_, cell) => Number.isNaN(cells[cell]));
  if (empty.length > 0) {
    const lastMs = empty.at(-1)!;
    const count = `${grouped(empty.length)} of ${grouped(cells.length)} cells`;
    return step(`${window} lacks ${count}, the last at ${clockText(lastMs, scene)}`, [
      of(name, lastMs),
    ]);
  }
  const lineOf = (i: number): string =>
    `${numberText(cells[i], scene)} at ${clockText(times[i], scene)}`;
  return step(
    `${window} has ${grouped(cells.length)} cells`,
    abridged(cells.length, lineOf, scene),
  );
}
