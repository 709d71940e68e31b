import { evaluate } from "../formula/evaluate.js";
import { inputsOf } from "../plant/graph.js";
import type { FeatureInput, PredictionRule, WindowInput } from "../plant/plant.js";
import { rowShapeOf, sizeOf } from "../plant/row-shape.js";
import { countUpTo, unionOf, type Signal, type Signals } from "../series.js";
import { ceilTo, type Span } from "../time.js";

/** Some steps whose inputs are all defined, and those inputs as one row-major tensor. */
export interface ModelInputs {
  readonly ends: Float64Array;
  readonly shape: readonly number[];
  readonly data: Float64Array;
}

/** A batch holds 8 MiB at most, so that memory does not grow with the block. */
const BATCH_CELLS = 2 ** 20;

/** The multiples of the rule's step, in `span`, at which one of its metrics has a value. */
export function stepsOf(rule: PredictionRule, signals: Signals, span: Span): Float64Array {
  return unionOf(
    inputsOf(rule).map((metric) => stepsWithValue(signals(metric), rule.stepMs, span)),
  );
}

function stepsWithValue(signal: Signal, stepMs: number, span: Span): Float64Array {
  const { times, values, maxAgeMs } = signal;
  const steps: number[] = [];
  for (let i = Math.max(0, countUpTo(times, span.start) - 1); i < times.length; i++) {
    if (Number.isNaN(values[i])) continue;
    const next = i + 1 < times.length ? times[i + 1] : Infinity;
    const until = Math.min(next, times[i] + maxAgeMs, span.end + 1);
    let step = ceilTo(Math.max(times[i], span.start + 1), stepMs);
    for (; step < until; step += stepMs) steps.push(step);
  }
  return Float64Array.from(steps);
}

/** The model's inputs at each of the sorted `ends`. An end with an undefined input is left out. */
export function* modelInputs(
  input: WindowInput | FeatureInput,
  signals: Signals,
  ends: Float64Array,
): Generator<ModelInputs> {
  const rowShape = rowShapeOf(input);
  const width = sizeOf(rowShape);
  const fillRow =
    input.kind === "window" ? windowRows(input, signals, ends) : featureRows(input, signals, ends);
  const batchRows = Math.max(1, Math.floor(BATCH_CELLS / width));

  for (let next = 0; next < ends.length;) {
    const capacity = Math.min(batchRows, ends.length - next);
    const kept = new Float64Array(capacity);
    const data = new Float64Array(capacity * width);
    let rows = 0;
    for (; next < ends.length && rows < capacity; next++) {
      if (fillRow(next, data, rows * width)) kept[rows++] = ends[next];
    }
    if (rows === 0) continue;
    const shape = [rows, ...rowShape];
    yield { ends: kept.subarray(0, rows), shape, data: data.subarray(0, rows * width) };
  }
}

/** Writes the row of one end, and says whether all of it is defined. Ends come in order. */
type FillRow = (index: number, data: Float64Array, offset: number) => boolean;

function featureRows(input: FeatureInput, signals: Signals, ends: Float64Array): FillRow {
  const columns = input.features.map((feature) => evaluate(feature.formula, signals, ends));
  return (index, data, offset) => {
    for (let j = 0; j < columns.length; j++) {
      if (Number.isNaN((data[offset + j] = columns[j][index]))) return false;
    }
    return true;
  };
}

/** Neighbouring windows share most of their cells, so only the new ones are looked up. */
function windowRows(input: WindowInput, signals: Signals, ends: Float64Array): FillRow {
  const { windowMs, resolutionMs } = input;
  const cells = windowMs / resolutionMs;
  const inputs = input.metrics.map(signals);
  const row = new Float64Array(inputs.length * cells);
  let undefinedAt = -Infinity;

  return (index, data, offset) => {
    const end = ends[index];
    let fresh = index === 0 ? cells : (end - ends[index - 1]) / resolutionMs;
    if (fresh >= cells || !Number.isInteger(fresh)) [fresh, undefinedAt] = [cells, -Infinity];
    else row.copyWithin(0, fresh);

    inputs.forEach(({ times, values, maxAgeMs }, i) => {
      let at = end - (fresh - 1) * resolutionMs;
      let next = countUpTo(times, at);
      for (let cell = (i + 1) * cells - fresh; at <= end; at += resolutionMs, cell++) {
        while (next < times.length && times[next] <= at) next++;
        row[cell] = next > 0 && times[next - 1] > at - maxAgeMs ? values[next - 1] : NaN;
        if (Number.isNaN(row[cell])) undefinedAt = Math.max(undefinedAt, at);
      }
    });
    if (undefinedAt > end - windowMs) return false;
    data.set(row, offset);
    return true;
  };
}
