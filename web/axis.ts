import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, ceilTo } from "../core/time.js";

export interface Axis {
  readonly title: string;
  readonly low: number;
  readonly high: number;
  readonly ticks: readonly (readonly [value: number, label: string])[];
}

const TICKS = 6;

const PADDING = 0.04;

const TIME_STEPS_MS = [
  ...[SECOND_MS, MINUTE_MS].flatMap((unit) => [1, 2, 5, 15, 30].map((count) => count * unit)),
  ...[1, 2, 6, 12].map((hours) => hours * HOUR_MS),
];

function padded(values: readonly number[]): [number, number] {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const padding = PADDING * (high - low || Math.abs(high) || 1);
  return [low - padding, high + padding];
}

/** The least of 1, 2 or 5 times a power of ten that is at least `rough`. */
function roundStep(rough: number): number {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
}

function multiples(low: number, high: number, step: number): number[] {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, at) => (first + at) * step,
  );
}

export function numberAxis(title: string, values: readonly number[]): Axis {
  const [low, high] = padded(values);
  const ticks = multiples(low, high, roundStep((high - low) / TICKS));
  return { title, low, high, ticks: ticks.map((at) => [at, String(Number(at.toPrecision(14)))]) };
}

export function timeAxis(title: string, times: readonly number[]): Axis {
  const [low, high] = padded(times);
  const rough = (high - low) / TICKS;
  const stepMs =
    TIME_STEPS_MS.find((step) => step >= rough) ??
    ceilTo(roundStep(rough / DAY_MS) * DAY_MS, DAY_MS);
  const [from, to] = stepMs >= DAY_MS ? [0, 10] : stepMs >= MINUTE_MS ? [5, 16] : [11, 19];
  const labelOf = (ms: number): string =>
    new Date(ms).toISOString().slice(from, to).replace("T", " ");
  return { title, low, high, ticks: multiples(low, high, stepMs).map((at) => [at, labelOf(at)]) };
}
