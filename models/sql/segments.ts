import { any, cases, FALSE, NULL, TRUE } from "./logic.js";
import type { Scored } from "./model-kind.js";
import type { Plan } from "./plan.js";
import { type ByClass, type Value, valueOf } from "./value.js";

export interface Segment extends Scored {
  readonly id: string;
  readonly weight: number;
  /** Whether its predicate is `True`. */
  readonly isAlways: boolean;
  /** Stored conditions: its predicate holds, or rests on an invalid value. */
  readonly applies: string;
  readonly isUndecided: string;
}

/** Missing in the rows that the segment does not apply to. */
export function whereApplied(plan: Plan, { applies, isUndecided }: Segment, source: Value): Value {
  if (applies === TRUE && isUndecided === FALSE) return source;
  const sql = cases([
    [isUndecided, NULL],
    [applies, source.sql],
  ]);
  const invalid = any([isUndecided, cases([[applies, source.invalid]], FALSE)]);
  return {
    ...source,
    ...valueOf(plan, source.type, plan.store(sql, plan.bound(source.sql)), invalid),
  };
}

export function appliedResults(plan: Plan, segment: Segment): Scored {
  const { value, probabilities, confidences, entityId, reasonCode, outputs } = segment;
  const mask = (source: Value): Value => whereApplied(plan, segment, source);
  const maskAll = (sources: ByClass): ByClass =>
    new Map([...sources].map(([name, source]) => [name, mask(source)]));
  return {
    value: mask(value),
    probabilities: probabilities && maskAll(probabilities),
    confidences: confidences && maskAll(confidences),
    entityId: entityId && mask(entityId),
    reasonCode: reasonCode && ((rank) => mask(reasonCode(rank))),
    displayValues: segment.displayValues,
    outputs: maskAll(outputs),
  };
}

/** The source at the position that `chosen` gives, counted from 1. */
export function pick(plan: Plan, chosen: Value, sources: readonly (Value | undefined)[]): Value {
  const present = sources.filter((source) => source !== undefined);
  const part = (name: "sql" | "invalid", otherwise: string): string =>
    cases(
      sources.flatMap((source, at) => {
        const isChosen = chosen.sql === String(at + 1) ? TRUE : `${chosen.sql} = ${at + 1}`;
        return source ? [[isChosen, source[name]] as const] : [];
      }),
      otherwise,
    );
  const type = present.every((it) => it.type === present[0].type) ? present[0].type : "double";
  const sql = plan.store(part("sql", NULL), plan.greatestBound(present.map((it) => it.sql)));
  const isListed = present.every((source) => source.categories);
  return {
    ...valueOf(plan, type, sql, part("invalid", chosen.invalid)),
    categories: isListed ? [...new Set(present.flatMap((it) => it.categories ?? []))] : undefined,
  };
}
