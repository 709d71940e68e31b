import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { PMML_SIGHTINGS, checkDamagedPmml } from "../fuzz/pmml-damage.js";
import { fuzz } from "../fuzz/rounds.js";

describe("published PMML, fuzzed", () => {
  let models: { text: string; rows: Partial<Record<string, string>>[] }[];

  before(() => {
    assert.ok(process.env.MILLRACE_TEST_DATA, "Set MILLRACE_TEST_DATA to the folder of real data.");
    const root = join(process.env.MILLRACE_TEST_DATA, "pmml");
    models = readdirSync(root)
      .filter((name) => existsSync(join(root, name, "input.csv")))
      .map((name) => ({
        text: readFileSync(join(root, name, "model.pmml"), "utf8"),
        rows: parse(readFileSync(join(root, name, "input.csv")), { columns: true, to: 4 }),
      }));
  });

  fuzz("is refused at a line, or scores", { cases: 150, mustSee: PMML_SIGHTINGS }, (dice, saw) => {
    const { text, rows } = dice.pick(models);
    return checkDamagedPmml(dice, text, (input) => rows.map((row) => row[input] ?? ""), saw);
  });
});
