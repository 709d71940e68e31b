import assert from "node:assert/strict";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DAY_MS, utcDay } from "../../core/time.js";
import type { ForecastSummary } from "../../pipelines/forecast.js";
import type { Benchmark } from "../benchmark.js";
import { printRuns, printTarget } from "../print.js";
import { MILLRACE, runNode, type Usage } from "../process.js";
import { seededRandom } from "../readings.js";

const SERIES = 1000;
const DAYS = 365;
const HORIZON_DAYS = 28;

/** The whole command, once each on 1,000, 3,000 and 10,000 series of a year of days. */
export const forecastScale: Benchmark = async ({ folder, scale }) => {
  const least = Math.ceil(SERIES * scale);
  const usages: Record<string, Usage[]> = {};
  for (const count of [least, 3 * least, 10 * least]) {
    const [source, sink] = [join(folder, "sales.csv"), join(folder, String(count))];
    writeSales(source, count);
    const flags = ["--source", source, "--horizon", `${HORIZON_DAYS}d`, "--sink", sink];
    usages[`${count} series`] = [
      await runNode([MILLRACE, "forecast", ...flags], { maxMs: 600_000 }),
    ];
    const summary = JSON.parse(readFileSync(join(sink, "summary.json"), "utf8")) as ForecastSummary;
    assert.equal(summary.forecasts.rows, count * HORIZON_DAYS);
  }
  printRuns(usages, `${least} series`);
  const [few, some, many] = Object.values(usages).map(([{ cpuMs }]) => cpuMs);
  printTarget("CPU time of ten times the series", many / few, 11);
  // Start-up alone would let a curve that bends upwards meet the first target.
  const bend = (many - some) / 7 / ((some - few) / 2);
  printTarget("CPU time of a later series over an earlier one's", bend, 1.25);
};

/** In the order of dates, so that each series is spread over the whole file. */
function writeSales(path: string, count: number): void {
  const random = seededRandom();
  const series = Array.from({ length: count }, () => ({
    level: 50 + 200 * random(),
    growth: (random() - 0.3) / DAYS,
    swing: 0.4 * random(),
  }));
  writeFileSync(path, "date,store,item,sales\n");
  for (let day = 0; day < DAYS; day++) {
    const date = utcDay(Date.UTC(2023, 0) + day * DAY_MS);
    const lines = series.map(({ level, growth, swing }, at) => {
      const week = 1 + swing * Math.sin((2 * Math.PI * (day + at)) / 7);
      const sales = level * (1 + growth * day) * week * (0.9 + 0.2 * random());
      return `${date},s${Math.floor(at / 50)},i${at % 50},${sales.toFixed(1)}\n`;
    });
    appendFileSync(path, lines.join(""));
  }
}
