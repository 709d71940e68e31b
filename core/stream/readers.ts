import { termsOf, type Formula } from "../formula/formula.js";
import { pieceOf, type SizedGrid } from "../kernels/rollup.js";
import { formulasOf, inputsOf, stepOf, type ComputedRule } from "../plant/graph.js";
import { HOUR_MS, ceilTo } from "../time.js";

/**
 * One use of a metric in a stream. At each of its times it reads the entries in (since, time], and
 * the latest one before them. Timers, the halo and what state keeps all follow from this.
 */
export interface Reader {
  /** About how far apart its times are. */
  readonly everyMs: number;
  /** Its first time after `timeMs`. */
  nextAfter(timeMs: number): number;
  /** It never falls as the time rises. */
  since(timeMs: number): number;
}

/** A rule's use of one metric: every `stepMs`, the `denseMs` before. A step of 1 is "always". */
export interface Use {
  readonly metric: string;
  readonly stepMs: number;
  readonly denseMs: number;
}

export function usesOfFormulas(formulas: readonly Formula[], stepMs = 1): Use[] {
  return termsOf(formulas).map((term) => {
    return { metric: term.metric, stepMs, denseMs: term.kind === "metric" ? 0 : term.spanMs };
  });
}

export function usesOf(rule: ComputedRule): Use[] {
  if ("formula" in rule) return usesOfFormulas(formulasOf(rule), stepOf(rule));
  const { input, stepMs } = rule;
  if (input.kind === "features") return usesOfFormulas(formulasOf(rule), stepMs);
  const denseMs = input.windowMs - input.resolutionMs;
  return inputsOf(rule).map((metric) => ({ metric, stepMs, denseMs }));
}

export function steppedReader(stepMs: number, denseMs: number): Reader {
  return {
    everyMs: stepMs,
    nextAfter: (timeMs) => ceilTo(timeMs + 1, stepMs),
    since: (timeMs) => timeMs - denseMs - 1,
  };
}

export function rollupReader(grid: SizedGrid): Reader {
  return {
    everyMs: Math.min(grid.sizeMs, HOUR_MS),
    nextAfter: (timeMs) => pieceOf(grid, timeMs + 1).end,
    since: (timeMs) => pieceOf(grid, timeMs).start,
  };
}
