import { formatDuration } from "../duration.js";
import { MINUTE_MS, SECOND_MS } from "../time.js";
import type { Accuracy, Evaluation, Gate } from "./evaluation.js";

/** Rows of text, the heading first. The terminal and the page show the same ones. */
export type TextTable = readonly (readonly string[])[];

const MEASURES = { r2: "R²", correlation: "correlation" };

/** Four digits, or all of the whole ones. */
function figure(value: number): string {
  const isWhole = Math.abs(value) >= 1000 && Math.abs(value) < 1e15;
  return String(isWhole ? Math.round(value) : Number(value.toPrecision(4)));
}

function share(value: number | null): string {
  if (value === null) return "none";
  return Math.abs(value) < 1000 ? value.toFixed(3) : figure(value);
}

function duration(ms = 0): string {
  const isOdd = ms > SECOND_MS && ms % SECOND_MS !== 0;
  if (isOdd) return `${ms / SECOND_MS}s`;
  const isHalf = ms > 10 * MINUTE_MS && ms % MINUTE_MS === MINUTE_MS / 2;
  return isHalf ? `${ms / MINUTE_MS}m` : formatDuration(ms);
}

export function accuracyTable({ model, baseline, unit }: Evaluation): TextTable {
  const rowOf = (name: string, { correlation, r2, mae }: Accuracy): string[] => {
    return [name, share(correlation), share(r2), figure(mae)];
  };
  return [
    ["held out", MEASURES.correlation, MEASURES.r2, unit === undefined ? "MAE" : `MAE (${unit})`],
    rowOf("model", model),
    rowOf("last lab value", baseline),
  ];
}

export function termTable({ terms }: Evaluation): TextTable {
  const hasShifts = terms.some(({ summary }) => summary !== "value");
  return [
    ["input", ...(hasShifts ? ["summary", "shift", "span"] : []), "weight", "effect"],
    ...terms.map(({ input, summary, shift_ms, span_ms, weight, effect }) => [
      input,
      ...(hasShifts ? [summary, duration(shift_ms), duration(span_ms)] : []),
      figure(weight),
      figure(effect),
    ]),
  ];
}

/** The sentences under the table of terms. */
export function fitNotes({ intercept, penalty, left_out, refitted }: Evaluation): string[] {
  const inputsWith = (reason: string): string =>
    left_out.flatMap((one) => (one.reason === reason ? one.input : [])).join(", ");
  const reasons = [...new Set(left_out.map(({ reason }) => reason))];
  return [
    `Intercept ${figure(intercept)}, ridge penalty ${penalty}.`,
    ...(refitted ? ["The weights were fitted again on every label, after the validation."] : []),
    ...reasons.map((reason) => `Left out (${reason}): ${inputsWith(reason)}.`),
  ];
}

export function gateText({ measure, least, passed }: Gate, { model }: Evaluation): string {
  const value = model[measure];
  const found = value === null ? "undefined" : Number(value.toPrecision(6));
  const verdict = passed ? "meets" : "misses";
  return `The ${MEASURES[measure]} is ${found}, which ${verdict} --min-${measure} ${least}.`;
}
