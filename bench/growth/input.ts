// The same rule, one-minute rollups, on inputs of other sizes and shapes.
import { join } from "node:path";
import { grouped } from "../../core/counted.js";
import { checkAgreement, ROLLUP, sinkRows } from "../agreement.js";
import type { Benchmark } from "../benchmark.js";
import { minuteRollupsOf, readingsIn } from "../duckdb.js";
import { printTarget } from "../print.js";
import { writeReadings, type Schedule } from "../readings.js";
import { timeRatio } from "../spread.js";
import { measureAxis, type Point } from "./axis.js";

const READINGS = 10_000_000;
const METRICS = 200;

function rollupsOf(label: string, source: string): Point {
  const expected = `(${minuteRollupsOf(readingsIn(source))})`;
  const check: Point["check"] = (sink) =>
    checkAgreement(sinkRows(sink, "rollups"), expected, ROLLUP);
  return { label, source, plant: { rollups: { windows: ["1m"] } }, check };
}

export const moreReadings: Benchmark = async (settings) => {
  const least = Math.ceil(READINGS * settings.scale);
  console.log(`One-minute rollups of ${METRICS} metrics`);
  const points: Point[] = [];
  for (const count of [least, 10 * least]) {
    const source = join(settings.folder, `${count}.ndjson`);
    await writeReadings(source, count, METRICS);
    points.push(rollupsOf(`${grouped(count)} readings`, source));
  }
  const [few, many] = await measureAxis(points, settings);
  printTarget("Time of ten times the readings", timeRatio(many, few), 11);
};

export const moreMetrics: Benchmark = async (settings) => {
  const count = Math.ceil(READINGS * settings.scale);
  console.log(`One-minute rollups of ${grouped(count)} readings`);
  const points: Point[] = [];
  for (const metrics of [1000, 10_000, 100_000].map((all) => Math.ceil(all * settings.scale))) {
    const source = join(settings.folder, `${metrics}.ndjson`);
    await writeReadings(source, count, metrics);
    points.push(rollupsOf(`${grouped(metrics)} metrics`, source));
  }
  await measureAxis(points, settings);
};

/** The first metric has every second reading. The others still report once a second. */
function halfToOne(): Schedule {
  const others = METRICS - 1;
  let slot = 0;
  return (random) => {
    const metric = slot % 2 === 0 ? 0 : 1 + (((slot - 1) / 2) % others);
    return { metric, offsetMs: ((slot++ + random()) * 1000) / (2 * others) };
  };
}

export const oneBusyMetric: Benchmark = async (settings) => {
  const count = Math.ceil(READINGS * settings.scale);
  console.log(`One-minute rollups of ${grouped(count)} readings of ${METRICS} metrics`);
  const [even, skewed] = ["even.ndjson", "skewed.ndjson"].map((n) => join(settings.folder, n));
  await writeReadings(even, count, METRICS);
  await writeReadings(skewed, count, METRICS, halfToOne());
  await measureAxis([rollupsOf("even", even), rollupsOf("one holds half", skewed)], settings);
};
