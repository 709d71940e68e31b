import assert from "node:assert/strict";
import fc from "fast-check";
import { DAY_MS } from "../../core/time.js";
import { Dice, throws } from "./dice.js";
import { awkwardValue, describeScenario, type RandomScenario } from "./random-scenario.js";
import { scenarios } from "./random-scenario.js";
import type { Outcome } from "./reference.js";
import { byPipeline } from "./scenario.js";

/** Cases for the comparison with the reference. Each other property takes a quarter as many. */
export const RUNS = Number(process.env.MILLRACE_PROPERTY_RUNS ?? 120);
export const SEED = Number(process.env.MILLRACE_SEED ?? 1);

/** What the cases of a property must have produced between them, or it has shown nothing. */
type Sightings = Record<string, (outcome: Outcome) => boolean>;

export const EACH_KIND: Sightings = {
  "a calculated value": ({ metrics }) => metrics.some((row) => row.model === undefined),
  "a prediction": ({ metrics }) => metrics.some((row) => row.model !== undefined),
  "a rollup": ({ rollups }) => rollups.length > 0,
  "a change of state": ({ states }) => states.length > 0,
  "an alert": ({ alerts }) => alerts.length > 0,
};

export const EACH_CORNER: Sightings = {
  ...EACH_KIND,
  "a held window": ({ rollups }) => rollups.some((row) => row.count === 0),
  "a computed counter": ({ rollups }) =>
    rollups.some((row) => row.metric[0] === "m" && row.deltasum),
  "a window of days": ({ rollups }) => rollups.some((row) => row.end - row.start >= DAY_MS),
  "a time before 1970": ({ metrics }) => metrics.some((row) => row.ts < 0),
  "a cleared alert": ({ alerts }) => alerts.some((row) => row.reason === "cleared"),
  "an alert that lost its data": ({ alerts }) => alerts.some((row) => row.reason === "no_data"),
  "an endless alert": ({ alerts }) => alerts.at(-1)?.status === "firing",
  "a gap": ({ counts }) => counts.rejected > 0,
  "a conflict": ({ counts }) => counts.conflicts > 0,
};

export async function forAll(
  cases: fc.Arbitrary<RandomScenario>,
  numRuns: number,
  sightings: Sightings,
  check: (scenario: RandomScenario, dice: Dice) => Promise<Outcome>,
): Promise<void> {
  const unseen = new Set(Object.keys(sightings));
  const drawn = fc.tuple(cases, throws(251)).map(([scenario, choices]) => ({
    scenario,
    choices,
    [fc.toStringMethod]: () => describeScenario(scenario),
  }));
  const property = fc.asyncProperty(drawn, async ({ scenario, choices }) => {
    const outcome = await check(scenario, new Dice(choices));
    for (const name of unseen) if (sightings[name](outcome)) unseen.delete(name);
  });
  await fc.assert(property, { seed: SEED, numRuns, includeErrorInReport: true });
  assert.deepEqual([...unseen], [], "no case produced these");
}

/** Holds a changed run against the plain one, on values that show any change in rounding. */
export function forAllAwkward(
  check: (scenario: RandomScenario, plain: Outcome, dice: Dice) => Promise<Outcome>,
): Promise<void> {
  return forAll(scenarios(awkwardValue), Math.ceil(RUNS / 4), EACH_KIND, async (scenario, dice) =>
    check(scenario, await byPipeline(scenario), dice),
  );
}

export function shuffled<Item>(items: readonly Item[], dice: Dice): Item[] {
  const ranked = items.map((item) => ({ item, rank: dice.between(0, 1e6) }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
