import type { Element } from "./element.js";
import type { ByClass, Scored } from "./model-kind.js";
import { combineRows, type Expression } from "./program.js";
import { INVALID, MISSING } from "./values.js";

export interface Segment extends Scored {
  readonly id: string;
  readonly element: Element;
  readonly weight: number;
  /** Multiplies `weight`, row by row. */
  readonly variableWeight?: Expression;
  /** Absent where the predicate is `True`. */
  readonly condition?: Expression;
}

/** Missing in the rows that the segment does not apply to. */
export function whereApplied({ condition }: Segment, source: Expression): Expression {
  if (!condition) return source;
  const masked = combineRows([condition, source], source.type, ([applies, value]) =>
    applies === 1 ? value : applies === INVALID ? INVALID : MISSING,
  );
  return { ...source, lookup: undefined, evaluate: masked.evaluate };
}

export function appliedResults(segment: Segment): Scored {
  const { prediction, outputs } = segment;
  const { entityId, confidences, affinities, reasonCode } = prediction.details;
  const mask = (source: Expression): Expression => whereApplied(segment, source);
  const maskAll = (sources: ByClass): ByClass =>
    new Map([...sources].map(([name, source]) => [name, mask(source)]));
  return {
    prediction: {
      ...prediction,
      value: mask(prediction.value),
      probabilities: maskAll(prediction.probabilities),
      details: {
        entityId: entityId && (() => mask(entityId())),
        confidences: confidences && maskAll(confidences),
        affinities: affinities && maskAll(affinities),
        reasonCode: reasonCode && ((rank) => mask(reasonCode(rank))),
      },
    },
    outputs: new Map(
      [...outputs].map(([name, it]) => [name, { ...it, expression: mask(it.expression) }]),
    ),
  };
}

/** In each row, the value of the source at the position that `chosen` gives, if it has one. */
export function pick(
  chosen: Expression,
  sources: readonly (Expression | undefined)[],
  model: Element,
): Expression {
  const present = sources.filter((source) => source !== undefined);
  const types = new Set(present.map((source) => source.type));
  if (types.has("string") && types.size > 1) throw model.malformed("mixes text and numbers");
  const isListed = present.every((source) => source.categories);
  return {
    type: types.size === 1 ? present[0].type : "double",
    categories: isListed
      ? [...new Set(present.flatMap((source) => source.categories ?? []))]
      : undefined,
    evaluate(batch) {
      const columns = sources.map((source) => source?.evaluate(batch));
      return chosen
        .evaluate(batch)
        .map((at, row) => (Number.isFinite(at) ? (columns[at]?.[row] ?? MISSING) : at));
    },
  };
}
