import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { checkAgreement, METRIC, rowsIn, sinkRows } from "./agreement.js";
import type { Comparison } from "./benchmark.js";
import { exportRows, readingsIn } from "./duckdb.js";
import { runMillrace } from "./millrace.js";
import { printRuns } from "./print.js";
import { race } from "./race.js";
import { sensorName, writeReadings, type Schedule } from "./readings.js";
import { timeRatio } from "./spread.js";

const READINGS = 10_000_000;
const PERIODS_MS = [100, 250, 1000];
const MAX_AGE_MS = 5000;
const READINGS_PER_OUTAGE = 5000;
const RESULT = { name: "flow", id: "3ea26934-8464-54d1-86a6-70a5c7c9a5f3" };
const [A, B, C] = PERIODS_MS.map((_, index) => sensorName(index));

/** Each clock jitters, and now and then stops for longer than a reading stays current. */
function threeClocks(): Schedule {
  const dueMs = PERIODS_MS.map(() => 0);
  return (random) => {
    const offsetMs = Math.min(...dueMs);
    const metric = dueMs.indexOf(offsetMs);
    const outageMs = random() * READINGS_PER_OUTAGE < 1 ? 2 * MAX_AGE_MS : 0;
    dueMs[metric] += PERIODS_MS[metric] * (0.9 + 0.2 * random()) + outageMs;
    return { metric, offsetMs };
  };
}

/** A row at each instant at which a sensor reports, if all three have a current reading. */
function asOfJoin(source: string): string {
  const sensor = (name: string): string =>
    `(SELECT ts, value FROM readings WHERE metric = '${name}')`;
  return `
    WITH readings AS MATERIALIZED (FROM ${readingsIn(source)})
    SELECT '${RESULT.name}' AS metric, '${RESULT.id}' AS metric_id, instants.ts,
      (a.value + b.value) / 2 * c.value AS value
    FROM (SELECT DISTINCT ts FROM readings) instants
      ASOF JOIN ${sensor(A)} a ON instants.ts >= a.ts
      ASOF JOIN ${sensor(B)} b ON instants.ts >= b.ts
      ASOF JOIN ${sensor(C)} c ON instants.ts >= c.ts
    WHERE instants.ts - least(a.ts, b.ts, c.ts) < ${MAX_AGE_MS}`;
}

/** A formula over three sensors on different clocks. Both programs write the same four fields. */
export const formula: Comparison = async ({ folder, rounds, scale }) => {
  const count = Math.ceil(READINGS * scale);
  const at = (name: string): string => join(folder, name);
  const job = { plant: at("plant.json"), source: at("in.ndjson"), sink: at("out") };
  await writeReadings(job.source, count, PERIODS_MS.length, threeClocks());
  const calculated = [{ ...RESULT, formula: `(\`${A}\` + \`${B}\`) / 2 * \`${C}\`` }];
  await writeFile(job.plant, JSON.stringify({ max_age: `${MAX_AGE_MS}ms`, calculated }));
  console.log(`${grouped(count)} readings of sensors at about 10, 4 and 1 Hz, with outages`);

  const answer = at("duckdb.ndjson");
  const runs = await race(
    {
      DuckDB: async () => {
        await rm(answer, { force: true });
        return exportRows(asOfJoin(job.source), answer);
      },
      Millrace: () => runMillrace(job),
    },
    rounds,
  );

  const rows = await checkAgreement(sinkRows(job.sink, "metrics"), rowsIn(answer), METRIC);
  printRuns(runs, "DuckDB");
  console.log(`Both agree on ${grouped(rows)} rows.`);
  return {
    work: "A formula over three clocks",
    peer: "DuckDB's ASOF JOIN",
    measure: "time",
    ratio: timeRatio(runs.Millrace, runs.DuckDB),
    target: 1,
  };
};
