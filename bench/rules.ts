import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { parse } from "yaml";
import { grouped } from "../core/counted.js";
import { writeReadings } from "../examples/extrusion/simulate.js";
import { checkAgreement, sinkRows, WHOLE_ROLLUP } from "./agreement.js";
import type { Benchmark } from "./benchmark.js";
import { runMillrace } from "./millrace.js";
import { printRuns, printTarget } from "./print.js";
import { race } from "./race.js";
import { timeRatio } from "./spread.js";

const READINGS = 1_000_000;

export const EXAMPLE_PLANT = join(__dirname, "..", "..", "examples", "extrusion", "plant.yaml");

/**
 * The example plant, against the same plant with no rule but its rollups. `--only rollups` would
 * be too easy a baseline, as it still computes the calculated and predicted metrics to roll up.
 */
export const rules: Benchmark = async ({ folder, rounds, scale }) => {
  const count = Math.ceil(READINGS * scale);
  const [source, bare] = ["in.ndjson", "bare.json"].map((name) => join(folder, name));
  await writeReadings(source, count);
  const sections = parse(await readFile(EXAMPLE_PLANT, "utf8")) as Record<string, unknown>;
  const { timezone, max_age, metrics, rollups } = sections;
  await writeFile(bare, JSON.stringify({ timezone, max_age, metrics, rollups }));
  console.log(`${grouped(count)} readings of the example plant`);

  const [bareSink, sink] = ["bare", "all"].map((name) => join(folder, name));
  const runs = await race(
    {
      "rollups alone": () => runMillrace({ plant: bare, source, sink: bareSink }),
      "all rules": () => runMillrace({ plant: EXAMPLE_PLANT, source, sink }),
    },
    rounds,
  );

  const expected = sinkRows(bareSink, "rollups");
  const measured = `(FROM ${sinkRows(sink, "rollups")} WHERE metric IN (SELECT metric FROM ${expected}))`;
  await checkAgreement(measured, expected, WHOLE_ROLLUP);
  printRuns(runs, "rollups alone");
  console.log(runs["all rules"][0].stdout.trimEnd());
  const ratio = timeRatio(runs["all rules"], runs["rollups alone"]);
  printTarget("Time over that of rollups alone", ratio, 3);
};
