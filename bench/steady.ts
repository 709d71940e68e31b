import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import type { Benchmark } from "./benchmark.js";
import type { PacedFigures } from "./live/paced.js";
import { printTable, printTarget } from "./print.js";
import { runNode } from "./process.js";
import { sensorName } from "./readings.js";

const [METRICS, HERTZ, SECONDS] = [1000, 10, 600];
const MODEL = join(__dirname, "..", "..", "examples", "extrusion", "models", "tensile.pmml");

/** Twenty lines, each with every kind of rule. No look-back is over a minute. */
function plantOfLines(): object {
  const lines = Array.from({ length: 20 }, (_, line) => {
    const [a, b, c] = [0, 1, 2].map((i) => `\`${sensorName(20 * line + i)}\``);
    const features = { melt: `mean_over(${c}, 60s)`, head_pressure: a, diameter: `mid_${line}` };
    return {
      calculated: { name: `mid_${line}`, formula: `(${a} + ${b}) / 2` },
      state: {
        name: `line_${line}`,
        rules: [{ state: "stop", when: `${a} < 0` }],
        otherwise: "run",
      },
      alert: { name: `stopped_${line}`, detector: `line_${line}`, state: "stop", for: "20s" },
      prediction: { name: `tensile_${line}`, step: "10s", features, model: { file: MODEL } },
    };
  });
  return {
    lateness: "5s",
    rollups: { windows: ["10s", "1m"] },
    calculated: lines.map((line) => line.calculated),
    states: lines.map((line) => line.state),
    alerts: lines.map((line) => line.alert),
    predictions: lines.map((line) => line.prediction),
  };
}

/** A live stream in real time, for ten minutes: how late its rows are, and whether memory grows. */
export const steady: Benchmark = async ({ folder, scale }) => {
  const seconds = Math.ceil(SECONDS * scale);
  const plant = join(folder, "plant.json");
  await writeFile(plant, JSON.stringify(plantOfLines()));
  console.log(
    `${grouped(METRICS)} metrics at ${HERTZ} Hz for ${seconds} s, with all kinds of rule`,
  );
  const program = [join(__dirname, "live", "paced.js"), plant, folder];
  const { stdout, cpuMs, wallMs } = await runNode(
    ["--expose-gc", ...program, ...[METRICS, HERTZ, seconds].map(String)],
    { maxMs: (seconds + 60) * 1000 },
  );
  const { delays, memory } = JSON.parse(stdout) as PacedFigures;

  const rising = delays.toSorted(([a], [b]) => a - b);
  const rows = rising.reduce((total, [, count]) => total + count, 0);
  const percentile = (share: number): number => {
    let seen = 0;
    return rising.find(([, count]) => (seen += count) >= share * rows)![0] / 1000;
  };
  const megabytes = (bytes: number): string => String(Math.round(bytes / 1e6));
  printTable([
    [`${grouped(rows)} rows`, "p50", "p90", "p99", "most"],
    ["seconds past lateness", ...[0.5, 0.9, 0.99, 1].map((one) => percentile(one).toFixed(2))],
  ]);
  printTable([
    ["tenth of the run", ...memory.map((_, i) => String(i + 1))],
    ["MB held", ...memory.map(({ heldBytes }) => megabytes(heldBytes))],
    ["MB resident", ...memory.map(({ residentBytes }) => megabytes(residentBytes))],
  ]);
  console.log(`It used ${Math.round((100 * cpuMs) / wallMs)}% of one core.`);
  const peak = (part: PacedFigures["memory"]): number => Math.max(...part.map((m) => m.heldBytes));
  printTarget("p99 in seconds past lateness", percentile(0.99), 2);
  printTarget(
    "Memory held, second half over first",
    peak(memory.slice(5)) / peak(memory.slice(0, 5)),
    1.1,
  );
};
