import { stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { checkAgreement, ROLLUP, rowsIn, sinkRows } from "./agreement.js";
import type { Comparison } from "./benchmark.js";
import { exportRows, minuteRollupsOf, readingsIn } from "./duckdb.js";
import { runMillrace } from "./millrace.js";
import { printRuns, printTarget } from "./print.js";
import { runNode } from "./process.js";
import { peakGigabytes, race } from "./race.js";
import { writeReadings } from "./readings.js";
import { timeRatio } from "./spread.js";

const READINGS = 10_000_000;
const METRICS = 200;
const LOOP = join(__dirname, "baselines", "json-parse.js");

export const MINUTE_ROLLUPS = "rollups: { windows: [1m] }\n";

/** NDJSON to one-minute rollups, beside a plain loop and DuckDB. Each is a whole process. */
export const rollups: Comparison = async ({ folder, rounds, scale }) => {
  const count = Math.ceil(READINGS * scale);
  const at = (name: string): string => join(folder, name);
  const job = { plant: at("plant.yaml"), source: at("in.ndjson"), sink: at("out") };
  await writeReadings(job.source, count, METRICS);
  await writeFile(job.plant, MINUTE_ROLLUPS);
  const megabytes = Math.round((await stat(job.source)).size / 1e6);
  console.log(`${grouped(count)} readings of ${METRICS} metrics (${megabytes} MB), by the minute`);

  const runs = await race(
    {
      "JSON.parse loop": () => runNode([LOOP, job.source, at("loop.ndjson")]),
      DuckDB: () => exportRows(minuteRollupsOf(readingsIn(job.source)), at("duckdb.ndjson")),
      Millrace: () => runMillrace(job),
    },
    rounds,
  );

  const ours = sinkRows(job.sink, "rollups");
  const rows = await checkAgreement(ours, rowsIn(at("duckdb.ndjson")), ROLLUP);
  const values = ["count", "sum", "min", "max"];
  await checkAgreement(ours, rowsIn(at("loop.ndjson")), { ...ROLLUP, values });
  printRuns(runs, "DuckDB");
  console.log(`All three agree on ${grouped(rows)} rollups.`);
  printTarget("Time over the loop's", timeRatio(runs.Millrace, runs["JSON.parse loop"]), 0.6);
  printTarget("Peak memory in GB", peakGigabytes(runs.Millrace), 1);
  const ratio = timeRatio(runs.Millrace, runs.DuckDB);
  return { work: "NDJSON to rollups", peer: "DuckDB", measure: "time", ratio, target: 1.5 };
};
