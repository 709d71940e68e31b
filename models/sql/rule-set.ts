import type { Element } from "../pmml/element.js";
import { predictsClasses } from "../pmml/model-kind.js";
import { allowTrainingCounts, readShares } from "../pmml/rule-set.js";
import { extreme, over, sum } from "./arithmetic.js";
import { byClass, numberAt, ofGreatest, textAt } from "./classes.js";
import { all, any, cases, FALSE, NULL, num, ONE, TRUE, when, ZERO } from "./logic.js";
import type { Schema } from "./mining-schema.js";
import type { Estimate } from "./model-kind.js";
import type { Plan } from "./plan.js";
import { predicateIn } from "./predicates.js";
import type { Scope } from "./scope.js";
import { literal, type Value, valueOf } from "./value.js";

interface Rule {
  readonly element: Element;
  /** From 1, in the order of the file. */
  readonly position: string;
  readonly score: string;
  readonly weight: number;
  readonly fires: string;
  readonly invalid: string;
}

export function translateRuleSet(model: Element, scope: Scope, { target }: Schema): Estimate {
  const { plan } = scope;
  const set = model.child("RuleSet");
  allowTrainingCounts(set);
  const [method] = set
    .all("RuleSelectionMethod")
    .map((it) => it.choice("criterion", ["firstHit", "weightedMax", "weightedSum"]));
  const rules: Rule[] = [];
  readRules(set, scope, rules);
  const fallback = set.optionalText("defaultScore");
  // The default comes after the rules, as one more that always fires.
  const scores = [...rules.map(({ score }) => score), fallback];
  const classes = [...new Set([...(target?.values.valid ?? []), ...scores])].filter(
    (it) => it !== undefined,
  );
  const ranked = method === "weightedMax" ? rules.toSorted((a, b) => b.weight - a.weight) : rules;
  const vote = method === "weightedSum" ? weighedVote(plan, rules, classes) : undefined;
  const invalid = any(rules.map((rule) => rule.invalid));
  const first = vote?.decider ?? firstToFire(ranked);
  const last = fallback === undefined ? NULL : String(scores.length);
  const position = when(any(rules.map((it) => it.fires)), first, last);
  const decider = valueOf(plan, "integer", when(invalid, NULL, position), invalid);
  const ids = rules.map((rule) => rule.element.optionalText("id") ?? rule.position);
  const entityId = textAt(plan, decider, [...ids, undefined]);
  const confidences = [
    ...rules.map(({ element }) => element.number("confidence", 1)),
    set.number("defaultConfidence", NaN),
  ];
  const stated = rules.map(({ element }) => readShares(element));
  if (!predictsClasses(model)) {
    const numbers = scores.map((score) => Number(literal(score, "double")));
    return { value: numberAt(plan, decider, numbers), entityId };
  }

  const ofClass = (name: string, shares: typeof stated): Value => {
    const cells = scores.map((score, at) =>
      shares[at] && !vote ? (shares[at].get(name) ?? 0) : score === name ? confidences[at] : 0,
    );
    const listed = numberAt(plan, decider, cells);
    if (!vote) return listed;
    const wins = rules
      .filter(({ score }) => score === name)
      .map((it) => `${decider.sql} = ${it.position}`);
    return valueOf(plan, "double", when(any(wins), vote.confidence, listed.sql), invalid);
  };
  return {
    value: { ...textAt(plan, decider, scores), categories: classes },
    probabilities: byClass(
      classes,
      classes.map((name) => ofClass(name, stated)),
    ),
    confidences: byClass(
      classes,
      classes.map((name) => ofClass(name, [])),
    ),
    entityId,
  };
}

function firstToFire(rules: readonly Rule[]): string {
  return cases(rules.map(({ fires, position }) => [fires, position]));
}

/** The class whose firing rules weigh most wins, and the first of them decides. */
function weighedVote(
  plan: Plan,
  rules: readonly Rule[],
  classes: readonly string[],
): { decider: string; confidence: string } {
  const total = (some: readonly Rule[], amount: (rule: Rule) => string): string =>
    sum(
      plan,
      some.map((it) => plan.store(when(it.fires, amount(it), ZERO), plan.bound(amount(it)))),
    );
  const groups = classes.map((name) => rules.filter(({ score }) => score === name));
  const weights = groups.map((group) =>
    plan.store(
      when(
        any(group.map((it) => it.fires)),
        total(group, (it) => num(it.weight)),
      ),
    ),
  );
  return {
    decider: ofGreatest(plan, weights, groups.map(firstToFire)),
    confidence: over(
      plan,
      extreme(plan, "GREATEST", weights),
      total(rules, () => ONE),
    ),
  };
}

/** A rule inside a `CompoundRule` fires only where that does. */
function readRules(
  holder: Element,
  scope: Scope,
  rules: Rule[],
  outer = { fires: TRUE, invalid: FALSE },
): void {
  for (const element of holder.among(["SimpleRule", "CompoundRule"])) {
    const own = predicateIn(element, scope);
    const fires = scope.plan.store(all([outer.fires, own.holds]));
    const invalid = scope.plan.store(any([outer.invalid, all([outer.fires, own.invalid])]));
    if (element.name === "CompoundRule") {
      readRules(element, scope, rules, { fires, invalid });
      continue;
    }
    element.allow("recordCount", "nbCorrect");
    const [score, weight] = [element.text("score"), element.number("weight", 1)];
    rules.push({ element, position: String(rules.length + 1), score, weight, fires, invalid });
  }
}
