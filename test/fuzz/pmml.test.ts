import { readFileSync } from "node:fs";
import { expression } from "../services/pmml/random-expressions.js";
import * as formulas from "../services/pmml/random-formulas.js";
import { CLASSES, document, randomRows } from "../services/pmml/random-parts.js";
import * as trees from "../services/pmml/random-trees.js";
import { PMML_SIGHTINGS, checkDamagedPmml } from "./pmml-damage.js";
import { fuzz } from "./rounds.js";

/** How to make one, and the numbers of classes that it can have. */
const KINDS = [
  [trees.tree, [0, 3]],
  [trees.ensemble, [0, 3]],
  [trees.chain, [0, 3]],
  [trees.ruleSet, [3]],
  [trees.scorecard, [0]],
  [formulas.regression, [0, 2, 3]],
  [formulas.generalRegression, [0, 2, 3]],
  [formulas.network, [0, 3]],
  [formulas.supportVectors, [0, 2, 3]],
  [formulas.bayes, [3]],
  [formulas.clustering, [0]],
  [expression, [0]],
] as const;

describe("fuzzed PMML", () => {
  fuzz(
    "of each family is refused at a line, or scores",
    { cases: 250, mustSee: PMML_SIGHTINGS },
    (dice, saw) => {
      const [make, classCounts] = dice.pick(KINDS);
      const classes = CLASSES.slice(0, dice.pick<number>(classCounts));
      const rows = randomRows(dice);
      const cellsFor = (input: string): string[] => rows.map((row) => String(row[input] ?? ""));
      return checkDamagedPmml(dice, document(classes, make(dice, classes)), cellsFor, saw);
    },
  );

  fuzz("of the example does so too", { cases: 60, mustSee: PMML_SIGHTINGS }, (dice, saw) => {
    const text = readFileSync("examples/extrusion/models/tensile.pmml", "utf8");
    return checkDamagedPmml(dice, text, () => ["1.5", "190", "0", "-3"], saw);
  });
});
