import { formatDuration } from "../../core/duration.js";
import { quote } from "../../core/fault.js";
import type { PredictionRule } from "../../core/plant/plant.js";
import type { Evaluation, TermReport } from "../../core/training/evaluation.js";
import { dot } from "../fitting/dot.js";
import { standardize } from "../fitting/standardize.js";
import { wholeInput } from "./choose.js";
import type { Split } from "./forward.js";
import type { LinearModel, Term } from "./linear-model.js";
import { columnOf, type Example, type RowShape } from "./summary.js";

/** Two inputs that correlate this well say the same. */
const TWINS = 0.999;

/** A model in the plant's words, and what its user should know of the inputs. */
export function explain(
  { input }: PredictionRule,
  model: LinearModel,
  { fitted, tested }: Split<Example>,
  shape: RowShape,
): Pick<Evaluation, "terms" | "left_out" | "warnings"> {
  const names = input.kind === "window" ? input.metrics : input.features.map(({ field }) => field);
  const used = new Set(model.terms.map((term) => term.input));
  const levels = names.map((_, at) => standardize(columnOf(wholeInput(at, shape), fitted, shape)));
  const twinOf = (at: number, before = Infinity): string | undefined =>
    names.find(
      (_, other) =>
        other < before &&
        used.has(other) &&
        Math.abs(dot(levels[at].scores, levels[other].scores)) > TWINS * fitted.length,
    );
  const whyLeftOut = (at: number): string => {
    if (levels[at].deviation === 0) return "constant";
    const twin = twinOf(at);
    return twin === undefined ? "no help going forward" : `moves with ${quote(twin)}`;
  };

  const warnings: string[] = [];
  for (const at of used) {
    const twin = twinOf(at, at);
    if (twin === undefined) continue;
    const pair = `${quote(names[at])} moves with ${quote(twin)}`;
    warnings.push(`${pair}, so neither weight means much alone. One of the two would do.`);
  }
  for (const term of model.terms) {
    const name = quote(names[term.input]);
    if (input.kind === "window" && term.kind === "mean" && term.from === 0 && shape.cells > 1) {
      const edge = `${name} acts at the far edge of the window, ${formatDuration(input.windowMs)}`;
      warnings.push(`${edge}. Its true shift may lie beyond: try a longer window.`);
    }
    if (columnOf(term, tested, shape).some((value) => value < term.least || value > term.most)) {
      const cause = `${name} goes far outside its fitted range in the held-out labels`;
      warnings.push(`${cause}. The model holds it at a bound there.`);
    }
  }

  const reportOf = ({ input: at, kind, from, to, weight, effect }: Term): TermReport => {
    if (input.kind === "features") return { input: names[at], summary: "value", weight, effect };
    const shift_ms = (shape.cells - (from + to + 1) / 2) * input.resolutionMs;
    const span_ms = (to - from) * input.resolutionMs;
    return { input: names[at], summary: kind, shift_ms, span_ms, weight, effect };
  };
  return {
    terms: model.terms
      .toSorted((a, b) => a.input - b.input || Math.abs(b.effect) - Math.abs(a.effect))
      .map(reportOf),
    left_out: names.flatMap((name, at) =>
      used.has(at) ? [] : { input: name, reason: whyLeftOut(at) },
    ),
    warnings: [...new Set(warnings)],
  };
}
