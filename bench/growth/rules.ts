import { join } from "node:path";
import { grouped } from "../../core/counted.js";
import { checkAgreement, ROLLUP, sinkRows } from "../agreement.js";
import type { Benchmark } from "../benchmark.js";
import { minuteRollupsOf, readingsIn } from "../duckdb.js";
import { sensorName, writeReadings } from "../readings.js";
import { measureAxis, type Point } from "./axis.js";

const READINGS = 600_000;
const METRICS = 1000;
const PAIRS = METRICS / 2;

/** Formula `i` reads a pair of sensors, which it shares with every 500th. An alert watches it. */
function plantOf(formulas: number): object {
  const numbers = Array.from({ length: formulas }, (_, i) => i);
  const sensor = (i: number, side: number): string => `\`${sensorName(2 * (i % PAIRS) + side)}\``;
  return {
    calculated: numbers.map((i) => ({
      name: `blend_${i}`,
      formula: `abs(${sensor(i, 0)} * ${1 + i / 4096} - ${sensor(i, 1)})`,
    })),
    alerts: numbers.map((i) => ({ name: `alert_${i}`, when: `blend_${i} % 50 > 45` })),
    rollups: { windows: ["1m"] },
  };
}

/** The formulas' rows. No sensor falls silent, so no reading expires before the last. */
function blendsOf(source: string, formulas: number): string {
  return `(
    WITH readings AS MATERIALIZED (
      SELECT 20 * regexp_extract(metric, 'line_(\\d+)', 1)::INTEGER
        + regexp_extract(metric, 'sensor_(\\d+)', 1)::INTEGER AS sensor, sensor // 2 AS pair, ts, value
      FROM ${readingsIn(source)}
    ), pairs AS (
      SELECT pair, ts, a.value AS a, b.value AS b
      FROM (SELECT DISTINCT pair, ts FROM readings)
        ASOF JOIN (FROM readings WHERE sensor % 2 = 0) a USING (pair, ts)
        ASOF JOIN (FROM readings WHERE sensor % 2 = 1) b USING (pair, ts)
    )
    SELECT i, 'blend_' || i AS metric, ts, abs(a * (1 + i / 4096) - b) AS value
    FROM pairs JOIN range(${formulas}) formulas(i) ON pair = i % ${PAIRS})`;
}

async function checkRules(sink: string, source: string, formulas: number): Promise<void> {
  const blends = blendsOf(source, formulas);
  const all = `(FROM ${readingsIn(source)} UNION ALL SELECT metric, ts, value FROM ${blends})`;
  await checkAgreement(sinkRows(sink, "rollups"), `(${minuteRollupsOf(all)})`, ROLLUP);
  const rises = `(
    SELECT 'alert_' || i AS alert, ts, value % 50 > 45 AS high FROM ${blends}
    QUALIFY high AND NOT lag(high, 1, false) OVER (PARTITION BY i ORDER BY ts))`;
  const firings = `(FROM ${sinkRows(sink, "alerts")} WHERE status = 'firing')`;
  await checkAgreement(firings, rises, { key: ["alert", "ts"], values: [] });
}

/** The formulas' own rows are not written, or the time would be that of writing them. */
export const moreRules: Benchmark = async (settings) => {
  const count = Math.ceil(READINGS * settings.scale);
  const source = join(settings.folder, "in.ndjson");
  await writeReadings(source, count, METRICS);
  console.log(
    `${grouped(count)} readings of ${grouped(METRICS)} metrics to rollups and alerts. ` +
      "Half of the rules are formulas over two sensors, and half are alerts on those.",
  );
  const points = [100, 1000, 10_000].map((rules): Point => ({
    label: `${grouped(rules)} rules`,
    source,
    plant: plantOf(rules / 2),
    flags: ["--only", "rollups,alerts"],
    check: (sink) => checkRules(sink, source, rules / 2),
  }));
  await measureAxis(points, settings);
};
