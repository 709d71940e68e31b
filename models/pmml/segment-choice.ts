import { textAt } from "./classes.js";
import type { Element } from "./element.js";
import type { ByClass, Estimate } from "./model-kind.js";
import type { Output } from "./outputs.js";
import type { Expression, Program } from "./program.js";
import type { MissingRule } from "./segmentation.js";
import { pick, type Segment, whereApplied } from "./segments.js";
import { INVALID, MISSING } from "./values.js";

/** `selectFirst` takes the first segment that applies to a row, and `modelChain` the last. */
export function chooseSegment(
  model: Element,
  segments: readonly Segment[],
  { isChain, ofClasses, rule }: { isChain: boolean; ofClasses: boolean; rule: MissingRule },
  program: Program,
): Estimate {
  const chosen = program.store({
    type: "double",
    evaluate(batch) {
      const conditions = segments.map(({ condition }) => condition?.evaluate(batch));
      const values = segments.map(({ prediction }) => prediction.value.evaluate(batch));
      return new Float64Array(batch.rows).map((_, row) => {
        let choice = MISSING;
        for (let at = 0; at < values.length; at++) {
          const applies = conditions[at]?.[row] ?? 1;
          if (applies === 0) continue;
          if (applies === INVALID || values[at][row] === INVALID) return INVALID;
          if (Number.isNaN(values[at][row])) {
            if (rule.treatment === "returnMissing") return MISSING;
            if (rule.treatment === "skipSegment") continue;
          }
          choice = at;
          if (!isChain) break;
        }
        return choice;
      });
    },
  });
  // A link that is always followed by another never has the last word.
  const first =
    isChain && rule.treatment !== "skipSegment" ? segments.findLastIndex((it) => !it.condition) : 0;
  const finals = segments.map((segment, at) =>
    at >= first && (segment.prediction.value.type === "string") === ofClasses ? segment : undefined,
  );
  if (!finals.some(Boolean)) throw model.malformed("ends in no segment with its own functionName");
  const from = (part: (segment: Segment) => Expression | undefined): Expression =>
    pick(
      chosen,
      finals.map((segment) => segment && part(segment)),
      model,
    );
  const merged = (part: (segment: Segment) => ByClass | undefined): ByClass | undefined => {
    const names = new Set(
      finals.flatMap((segment) => [...((segment && part(segment)?.keys()) ?? [])]),
    );
    program.reserve(names.size * segments.length, model);
    if (names.size === 0) return undefined;
    const none = (segment: Segment): Expression | undefined =>
      part(segment) === segment.prediction.probabilities
        ? zeroLike(segment.prediction.value)
        : undefined;
    return new Map([...names].map((name) => [name, from((it) => part(it)?.get(name) ?? none(it))]));
  };

  const outputs = new Map<string, Output>();
  for (const [name, output] of finals.flatMap((segment) => [...(segment?.outputs ?? [])])) {
    if (outputs.has(name)) continue;
    program.reserve(segments.length, model);
    outputs.set(name, { ...output, expression: from((it) => it.outputs.get(name)?.expression) });
  }
  const hasReasons = finals.some((segment) => segment?.prediction.details.reasonCode);
  const common = {
    value: from((it) => it.prediction.value),
    entityId: () =>
      textAt(
        chosen,
        segments.map(({ id }) => id),
        program,
      ),
    confidences: merged((it) => it.prediction.details.confidences),
    affinities: merged((it) => it.prediction.details.affinities),
    displayValues: new Map(finals.flatMap((it) => [...(it?.prediction.displayValues ?? [])])),
    reasonCode: hasReasons
      ? (rank: number) => from((it) => it.prediction.details.reasonCode?.(rank))
      : undefined,
    outputs,
  };
  if (!ofClasses) return { kind: "number", ...common };
  const probabilities =
    merged((it) => it.prediction.probabilities) ?? new Map<string, Expression>();
  return { kind: "classes", probabilities, ...common };
}

/** The probability of a class that a segment does not know. */
function zeroLike(value: Expression): Expression {
  return { type: "double", evaluate: (batch) => value.evaluate(batch).map((code) => code * 0) };
}

/** `selectAll` has no one result, so it predicts a JSON list of those of the segments that apply. */
export function listSegments(segments: readonly Segment[], rule: MissingRule): Estimate {
  // Each level of lists in lists would double the escapes in their text.
  const open = segments.find(
    ({ prediction: { value } }) => value.type === "string" && !value.categories,
  );
  if (open) throw open.element.unsupported("a selectAll inside a selectAll");
  const sources = segments.map((segment) => whereApplied(segment, segment.prediction.value));
  const value: Expression = {
    type: "string",
    evaluate(batch) {
      const conditions = segments.map(({ condition }) => condition?.evaluate(batch));
      const columns = sources.map((source) => source.evaluate(batch));
      return new Float64Array(batch.rows).map((_, row) => {
        const list: (string | number | null)[] = [];
        for (const [at, column] of columns.entries()) {
          const result = column[row];
          if (conditions[at]?.[row] === 0) continue;
          if (result === INVALID) return INVALID;
          if (!Number.isNaN(result))
            list.push(sources[at].type === "string" ? batch.words.text(result) : result);
          else if (rule.treatment === "returnMissing") return MISSING;
          else if (rule.treatment === "continue") list.push(null);
        }
        return list.length === 0 ? MISSING : batch.words.code(JSON.stringify(list));
      });
    },
  };
  return { kind: "classes", value, probabilities: new Map() };
}
