import type { MissingRule } from "../pmml/segmentation.js";
import { textAt } from "./classes.js";
import {
  all,
  any,
  type Branch,
  cases,
  FALSE,
  isNull,
  isPresent,
  NULL,
  TRUE,
  ZERO,
} from "./logic.js";
import type { Estimate } from "./model-kind.js";
import type { Plan } from "./plan.js";
import { pick, type Segment } from "./segments.js";
import { type ByClass, mapped, type Value, valueOf } from "./value.js";

interface Choice {
  readonly isChain: boolean;
  readonly ofClasses: boolean;
  readonly rule: MissingRule;
}

/** The position of the segment that has the last word. */
function chosenSegment(plan: Plan, segments: readonly Segment[], { isChain, rule }: Choice): Value {
  type Step = readonly [condition: string, position: string, invalid: string];
  const stops = ({ applies, isUndecided, value }: Segment): Step[] => [
    [any([isUndecided, all([applies, value.invalid])]), NULL, TRUE],
    [rule.treatment === "returnMissing" ? all([applies, isNull(value.sql)]) : FALSE, NULL, FALSE],
  ];
  const answers = segments.map(({ applies, value }, at): Step => {
    const counts = rule.treatment === "skipSegment" ? isPresent(value.sql) : TRUE;
    return [all([applies, counts]), String(at + 1), FALSE];
  });
  const steps = isChain
    ? [...segments.flatMap(stops), ...answers.toReversed()]
    : segments.flatMap((segment, at) => [...stops(segment), answers[at]]);
  const column = (part: 1 | 2): Branch[] => steps.map((step) => [step[0], step[part]]);
  return valueOf(plan, "integer", cases(column(1)), cases(column(2), FALSE));
}

/** `selectFirst` takes the first segment that applies to a row, and `modelChain` the last. */
export function chooseSegment(plan: Plan, segments: readonly Segment[], choice: Choice): Estimate {
  const { isChain, ofClasses, rule } = choice;
  const chosen = chosenSegment(plan, segments, choice);
  // A link that is always followed by another never has the last word.
  const first =
    isChain && rule.treatment !== "skipSegment" ? segments.findLastIndex((it) => it.isAlways) : 0;
  const finals = segments.map((segment, at) =>
    at >= first && (segment.value.type === "string") === ofClasses ? segment : undefined,
  );
  const from = (part: (segment: Segment) => Value | undefined): Value =>
    pick(
      plan,
      chosen,
      finals.map((segment) => segment && part(segment)),
    );
  const merged = (part: "probabilities" | "confidences" | "outputs"): ByClass => {
    const names = new Set(finals.flatMap((segment) => [...(segment?.[part]?.keys() ?? [])]));
    const ifUnknown = ({ value }: Segment): Value | undefined =>
      part === "probabilities" ? mapped(plan, "double", [value], ZERO) : undefined;
    return new Map(
      [...names].map((name) => [name, from((it) => it[part]?.get(name) ?? ifUnknown(it))]),
    );
  };
  return {
    value: from((it) => it.value),
    probabilities: ofClasses ? merged("probabilities") : undefined,
    confidences: merged("confidences"),
    outputs: merged("outputs"),
    entityId: textAt(
      plan,
      chosen,
      segments.map(({ id }) => id),
    ),
    displayValues: new Map(finals.flatMap((it) => [...(it?.displayValues ?? [])])),
    reasonCode: (rank) => from((it) => it.reasonCode?.(rank)),
  };
}
