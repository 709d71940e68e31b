import { join } from "node:path";
import type { Report } from "../cli/cost.js";
import type { Comparison } from "./benchmark.js";
import { printTable } from "./print.js";
import { MILLRACE, runNode } from "./process.js";
import { writeReadings } from "./readings.js";
import { spreadOf } from "./spread.js";
import { INPUTS, writePlant } from "./windowed-model.js";

const SECONDS = 3600;

/**
 * The bytes that a stream with default settings is billed for, as `millrace cost` counts them, beside
 * the published formula. The count is the same in every run, so it runs once, whatever the scale.
 */
export const shuffle: Comparison = async ({ folder }) => {
  const [plant, source] = [await writePlant(folder), join(folder, "in.ndjson")];
  await writeReadings(source, SECONDS * INPUTS.length, INPUTS.length);
  console.log(`An hour of ${INPUTS.length} inputs at 1 Hz, on clocks that jitter`);

  const { stdout } = await runNode([MILLRACE, "cost", plant, "--source", source, "--json"]);
  const report = JSON.parse(stdout) as Report;
  const lines: [string, number][] = [
    ["naive sliding windows", report.naive_bytes_per_day],
    ["double windowing", report.double_windowing_bytes_per_day],
    ["Millrace", report.bytes_per_day],
    ...Object.entries(report.bytes_per_day_by_charge).map(([charge, bytes]): [string, number] => [
      `  ${charge}s`,
      bytes,
    ]),
  ];
  printTable([
    ["design", "MB a day"],
    ...lines.map(([name, bytes]) => [name, (bytes / 1e6).toFixed(1)]),
  ]);
  return {
    work: "Shuffled bytes for that model",
    peer: "Double windowing",
    measure: "bytes",
    ratio: spreadOf([report.double_windowing_bytes_per_day / report.bytes_per_day]),
    target: 30,
  };
};
