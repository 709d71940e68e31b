import type { Accuracy } from "../../core/training/evaluation.js";
import { dot } from "./dot.js";
import { standardize } from "./standardize.js";

export function accuracyOf(measured: Float64Array, predicted: Float64Array): Accuracy {
  const { length } = measured;
  const [truth, guess] = [standardize(measured), standardize(predicted)];
  const errors = predicted.map((value, at) => value - measured[at]);
  const mae = errors.reduce((sum, error) => sum + Math.abs(error) / length, 0);
  if (truth.deviation === 0) return { correlation: null, r2: null, mae };
  const r2 = 1 - errors.reduce((sum, error) => sum + (error / truth.deviation) ** 2, 0) / length;
  const correlation = Math.max(-1, Math.min(1, dot(truth.scores, guess.scores) / length));
  return { correlation: guess.deviation === 0 ? null : correlation, r2, mae };
}
