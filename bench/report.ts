import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import type { ReportRow } from "../core/report/rows.js";
import type { Benchmark } from "./benchmark.js";
import { printTarget } from "./print.js";
import { MILLRACE, runNode } from "./process.js";
import { writeReadings } from "./readings.js";

const READINGS = [10_000_000, 40_000_000];
const METRICS = 20;

/** A report by day, of one source and of another four times as long. */
export const report: Benchmark = async ({ folder, scale }) => {
  const [source, plant, page, json] = ["in.ndjson", "plant.yaml", "r.html", "r.json"].map((name) =>
    join(folder, name),
  );
  await writeFile(plant, "metrics: { line_0.sensor_0: { lower: 0, upper: 500 } }\n");
  const peaks: number[] = [];
  for (const count of READINGS.map((full) => Math.ceil(full * scale))) {
    await writeReadings(source, count, METRICS);
    const flags = ["--source", source, "--out", page, "--out", json];
    const { wallMs, cpuMs, peakBytes } = await runNode([MILLRACE, "report", plant, ...flags]);
    const rows = JSON.parse(await readFile(json, "utf8")) as ReportRow[];
    const reported = rows.reduce((sum, row) => sum + row.count, 0);
    if (reported !== count) throw new Error(`The report has ${reported} of ${count} readings.`);
    const [seconds, cpuSeconds] = [wallMs, cpuMs].map((ms) => (ms / 1000).toFixed(1));
    console.log(
      `${grouped(count)} readings of ${METRICS} metrics: ${seconds} s, ${cpuSeconds} s of CPU, ` +
        `${Math.round(peakBytes / 1e6)} MB at the peak`,
    );
    peaks.push(peakBytes);
  }
  printTarget("Peak memory in GB", Math.max(...peaks) / 1e9, 1);
};
