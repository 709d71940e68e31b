import { grouped } from "../../core/counted.js";
import { MAX_TIME_MS } from "../../core/time.js";
import { backtest, cutsOf } from "./backtest.js";
import { candidatesOf } from "./candidates.js";
import { effectsOf } from "./effects.js";
import type { Grid } from "./grid.js";
import { historyOf } from "./history.js";
import type { ForecastModel } from "./model.js";
import { formatPeriod } from "./period.js";
import { MAX_STEPS, METHODS, SEASONALITIES, Unforecastable } from "./settings.js";
import type { FitSettings, Observations, Seasonality } from "./settings.js";
import { spreadOf, walkSpread } from "./spread.js";
import { clamp, describe } from "./statistics.js";
import { trainingOf } from "./training.js";
import { unseenIn } from "./unseen.js";

/** No forecast lies further outside the history than this many times its range. */
const MAX_RANGES = 3;
/** With fewer values than this, a backtest would choose by chance. */
const LEAST_POINTS = 6;

export interface Skipped {
  readonly metric: string;
  readonly reason: string;
}

export type Fitted = ForecastModel | Skipped;

/** Chooses and fits one series' model, or says why it has none. It never throws for bad data. */
export function fitSeries(input: Observations, settings: FitSettings): Fitted {
  try {
    return fit(input, settings);
  } catch (error) {
    if (error instanceof Unforecastable) return { metric: input.name, reason: error.message };
    throw error;
  }
}

function fit(input: Observations, settings: FitSettings): ForecastModel {
  const notes: string[] = [];
  const history = historyOf(input, settings, notes);
  const steps = stepsOf(history.grid, settings, notes);
  const effects = effectsOf(input, history, settings.holidays ?? [], steps, notes);
  const training = trainingOf(history, effects, steps, notes);
  const { values, weights, unit } = training;
  const { low, high } = describe(values);
  const points = weights.filter((weight) => weight === 1).length;
  const slack = MAX_RANGES * (high - low);
  const bounds = { floor: Math.max(low - slack, low < 0 ? -Infinity : 0), ceiling: high + slack };
  const inUnit = (value: number): number =>
    clamp(value * unit, -Number.MAX_VALUE, Number.MAX_VALUE);
  const common = {
    ...{ metric: input.name, keyColumns: input.keyColumns, grid: history.grid.spec, steps },
    ...{ unit, floor: inUnit(bounds.floor), ceiling: inUnit(bounds.ceiling), points, notes },
    unseen: unseenIn(training, notes),
  };

  const cuts = low < high && points >= LEAST_POINTS ? cutsOf(training) : [];
  if (cuts.length === 0) {
    const why = low === high ? "it never changes" : "it has too few values for a backtest";
    notes.push(`${why}, so its last value is repeated`);
    const curve = { method: "naive" as const, season: [values.at(-1)!] };
    const plain = { seasonality: "additive" as const, curve, effects: [], weights: [] };
    return { ...common, ...plain, spread: walkSpread(values, weights), folds: 0, scores: [] };
  }
  if (steps > values.length) notes.push("its horizon is longer than its history");

  const methods = settings.method ? [settings.method] : METHODS;
  const candidates = candidatesOf(training, methods, seasonalitiesOf(settings, low, notes));
  const outcomes = backtest(training, candidates, cuts, bounds);
  const best = outcomes.reduce((a, b) => (b.score.mae < a.score.mae ? b : a));
  const { curve, weights: effectWeights } = best.candidate.fit(values.length);
  return {
    ...common,
    ...{ seasonality: best.candidate.seasonality, curve },
    ...{ effects: effects.list, weights: effectWeights },
    spread: spreadOf(best, cuts.length, values.length),
    folds: cuts.length,
    scores: outcomes.map(({ score }) => score),
  };
}

function stepsOf(grid: Grid, { horizon }: FitSettings, notes: string[]): number {
  const steps = Math.max(1, grid.stepsIn(horizon));
  const step = formatPeriod(grid.spec.step);
  if (steps > MAX_STEPS) {
    throw new Unforecastable(
      `the horizon is ${grouped(steps)} steps of ${step}, and the limit is ${grouped(MAX_STEPS)}. ` +
        "Give a longer --step, such as 1h.",
    );
  }
  if (!(grid.timeOf(steps) <= MAX_TIME_MS)) {
    throw new Unforecastable("its forecast would pass the year 9999. Check its dates.");
  }
  if (grid.stepsIn(horizon) === 0) {
    notes.push(`the horizon, ${formatPeriod(horizon)}, is shorter than its step, ${step}`);
  }
  return steps;
}

function seasonalitiesOf(
  { seasonality }: FitSettings,
  low: number,
  notes: string[],
): readonly Seasonality[] {
  if (low > 0) return seasonality ? [seasonality] : SEASONALITIES;
  if (seasonality === "multiplicative") notes.push("it is not always over zero, so it is additive");
  return ["additive"];
}
