import { join } from "node:path";
import { grouped } from "../../core/counted.js";
import { checkAgreement, ROLLUP, sinkRows } from "../agreement.js";
import type { Benchmark } from "../benchmark.js";
import { minuteRollupsOf, readingsIn } from "../duckdb.js";
import { sensorName, writeReadings } from "../readings.js";
import { measureAxis, type Point } from "./axis.js";

/** Two weeks, so that the longest window fills. */
const READINGS = 2_400_000;
const SENSORS = [0, 1].map(sensorName);
const SPANS_S = { "1m": 60, "1h": 3600, "1d": 86_400, "7d": 604_800 };

/** A sliding mean at every reading. Its rollups are written, and not its own rows. */
export const longerWindows: Benchmark = async (settings) => {
  const count = Math.ceil(READINGS * settings.scale);
  const source = join(settings.folder, "in.ndjson");
  await writeReadings(source, count, SENSORS.length);
  console.log(`Rollups of a sliding mean at each of ${grouped(count)} readings of two metrics`);

  const points = Object.entries(SPANS_S).map(([span, seconds]): Point => {
    const calculated = SENSORS.map((sensor) => ({
      name: `mean_${sensor}`,
      formula: `mean_over(\`${sensor}\`, ${span})`,
    }));
    const means = `(
      SELECT 'mean_' || metric AS metric, ts, avg(value) OVER (
        PARTITION BY metric ORDER BY ts RANGE ${1000 * seconds - 1} PRECEDING) AS value
      FROM ${readingsIn(source)})`;
    const ours = (sink: string): string =>
      `(FROM ${sinkRows(sink, "rollups")} WHERE starts_with(metric, 'mean_'))`;
    return {
      label: `over ${span}`,
      source,
      plant: { calculated, rollups: { windows: ["1m"] } },
      flags: ["--only", "rollups"],
      check: (sink) => checkAgreement(ours(sink), `(${minuteRollupsOf(means)})`, ROLLUP),
    };
  });
  await measureAxis(points, settings);
};
