import { byClass, distinctClasses, greatestAt, sumOf, textAt } from "./classes.js";
import type { Element } from "./element.js";
import type { MiningSchema } from "./mining-schema.js";
import { type Estimate, predictsClasses } from "./model-kind.js";
import { compileCondition } from "./condition.js";
import { combineRows, type Expression, mapValues, spreadRows } from "./program.js";
import type { Scope } from "./scope.js";
import { MISSING } from "./values.js";

interface Rule {
  readonly element: Element;
  readonly fires: Expression;
}

export function compileRuleSet(model: Element, scope: Scope, { target }: MiningSchema): Estimate {
  const { program } = scope;
  const set = model.child("RuleSet");
  allowTrainingCounts(set);
  // A file may offer several methods. The first is its default.
  const [method] = set
    .all("RuleSelectionMethod")
    .map((it) => it.choice("criterion", ["firstHit", "weightedMax", "weightedSum"]));
  if (!method) throw set.malformed("has no <RuleSelectionMethod>");
  const rules = readRules(set, scope);
  const scores = rules.map(({ element }) => element.text("score"));
  const fallback = set.optionalText("defaultScore");
  const fallbackConfidence = set.number("defaultConfidence", MISSING);
  const classes = distinctClasses(
    [...(target?.values.valid ?? []), ...scores, ...(fallback === undefined ? [] : [fallback])],
    model,
  );
  const classOf = scores.map((score) => classes.indexOf(score));
  const weights = rules.map(({ element }) => element.number("weight", 1));
  const confidences = rules.map(({ element }) => element.number("confidence", 1));
  const stated = rules.map(({ element }) => readShares(element));

  const totals = new Float64Array(classes.length);
  const sources = rules.map(({ fires }) => fires);
  const [winner, confidence, decider] = spreadRows(program, sources, 3, (fires, results) => {
    const fired: number[] = [];
    fires.forEach((value, at) => value === 1 && fired.push(at));
    if (fired.length === 0) {
      if (fallback !== undefined) results.set([classes.indexOf(fallback), fallbackConfidence]);
    } else if (method === "weightedSum") {
      totals.fill(-Infinity);
      for (const at of fired) totals[classOf[at]] = 0;
      for (const at of fired) totals[classOf[at]] += weights[at];
      const best = greatestAt(totals);
      results.set([
        best,
        totals[best] / fired.length,
        fired.find((at) => classOf[at] === best) ?? MISSING,
      ]);
    } else {
      const rule = fired[method === "firstHit" ? 0 : greatestAt(fired.map((at) => weights[at]))];
      results.set([classOf[rule], confidences[rule], rule]);
    }
  });

  const ids = rules.map(({ element }, at) => element.optionalText("id") ?? String(at + 1));
  const entityId = (): Expression => textAt(decider, ids, program);
  if (!predictsClasses(model)) {
    const numbers = classes.map((text) => program.literal(text, "double", set));
    return { kind: "number", value: mapValues(winner, "double", (at) => numbers[at]), entityId };
  }
  const sureness = classes.map((_, at) =>
    combineRows([winner, confidence], "double", ([best, value]) =>
      !Number.isFinite(best) ? best : best === at ? value : 0,
    ),
  );
  const probabilities = classes.map((name, at) =>
    combineRows([decider, sureness[at]], "double", ([rule, value]) => {
      const shares = method === "weightedSum" ? undefined : stated[rule];
      return shares ? (shares.get(name) ?? 0) : value;
    }),
  );
  return {
    kind: "classes",
    value: textAt(winner, classes, program),
    probabilities: byClass(classes, probabilities),
    confidences: byClass(classes, sureness),
    entityId,
  };
}

/** These describe the rows that the set was trained on, and have no bearing on a score. */
export function allowTrainingCounts(set: Element): void {
  set.allow("recordCount", "nbCorrect");
  for (const entry of set.all("ScoreDistribution")) {
    entry.allow("value", "recordCount", "confidence", "probability");
  }
}

/** The simple rules, in order. One inside a `CompoundRule` fires only where that does. */
function readRules(holder: Element, scope: Scope, outer?: Expression): Rule[] {
  return holder.among(["SimpleRule", "CompoundRule"]).flatMap((element) => {
    const own = compileCondition(element, scope);
    const fires = outer ? combineRows([outer, own], "boolean", ([a, b]) => (a === 1 ? b : a)) : own;
    if (element.name === "CompoundRule")
      return readRules(element, scope, scope.program.store(fires));
    element.allow("recordCount", "nbCorrect");
    return [{ element, fires }];
  });
}

export function readShares(rule: Element): Map<string, number> | undefined {
  const entries = rule.all("ScoreDistribution");
  if (entries.length === 0) return undefined;
  for (const entry of entries) entry.allow("confidence");
  const total = sumOf(entries.map((entry) => entry.number("recordCount")));
  return new Map(
    entries.map((it) => [
      it.text("value"),
      it.number("probability", it.number("recordCount") / total),
    ]),
  );
}
