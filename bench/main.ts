import { mkdtemp, rm } from "node:fs/promises";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { messageOf } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import type { Benchmark, Comparison, Settings, Standing } from "./benchmark.js";
import { printStandings } from "./print.js";

/** Beside a peer. These run when none is named. */
const COMPARISONS = new Map<string, () => Promise<Comparison>>([
  ["rollups", async () => (await import("./rollups.js")).rollups],
  ["formula", async () => (await import("./formula.js")).formula],
  ["scoring", async () => (await import("./scoring.js")).scoring],
  ["streaming", async () => (await import("./streaming.js")).streaming],
  ["shuffle", async () => (await import("./shuffle.js")).shuffle],
  ["startup", async () => (await import("./startup.js")).startup],
]);

const GROWTH = new Map<string, () => Promise<Benchmark>>([
  ["growth-readings", async () => (await import("./growth/input.js")).moreReadings],
  ["growth-metrics", async () => (await import("./growth/input.js")).moreMetrics],
  ["growth-rules", async () => (await import("./growth/rules.js")).moreRules],
  ["growth-window", async () => (await import("./growth/window.js")).longerWindows],
  ["growth-skew", async () => (await import("./growth/input.js")).oneBusyMetric],
]);

/** A new benchmark is one file, and one line here. */
const BENCHMARKS = new Map<string, () => Promise<Benchmark | Comparison>>([
  ...COMPARISONS,
  ...GROWTH,
  ["rules", async () => (await import("./rules.js")).rules],
  ["archive", async () => (await import("./archive.js")).archive],
  ["stream", async () => (await import("./stream.js")).stream],
  ["steady", async () => (await import("./steady.js")).steady],
  ["recovery", async () => (await import("./recovery.js")).recovery],
  ["forest", async () => (await import("./forest.js")).forest],
  ["servers", async () => (await import("./servers.js")).servers],
  ["routing", async () => (await import("./routing.js")).routing],
  ["page", async () => (await import("./page.js")).page],
  ["report", async () => (await import("./report.js")).report],
  ["forecast", async () => (await import("./forecast/accuracy.js")).forecastAccuracy],
  ["forecast-scale", async () => (await import("./forecast/scale.js")).forecastScale],
]);

const SETS = new Map([
  ["growth", [...GROWTH.keys()]],
  ["all", [...BENCHMARKS.keys()]],
]);

const NAMES = [...BENCHMARKS.keys(), ...SETS.keys()];
const USAGE = `Usage: npm run bench -- [${NAMES.join("|")}]... [--rounds 3] [--scale 1]`;

function readArguments(): { names: string[] } & Omit<Settings, "folder"> {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: "string", default: "3" }, scale: { type: "string", default: "1" } },
  });
  const [rounds, scale] = [Number(values.rounds), Number(values.scale)];
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds takes a count.");
  if (!(scale > 0 && scale < Infinity)) throw new Error("--scale takes a number over 0.");
  for (const name of positionals.filter((one) => !NAMES.includes(one))) {
    throw new Error(`No benchmark is named "${name}".${didYouMean(name, NAMES)}`);
  }
  const names = positionals.flatMap((name) => SETS.get(name) ?? [name]);
  return { names: names.length > 0 ? names : [...COMPARISONS.keys()], rounds, scale };
}

async function main(): Promise<void> {
  const { names, ...settings } = readArguments();
  console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
  const standings: Standing[] = [];
  for (const name of names) {
    const benchmark = await BENCHMARKS.get(name)!();
    const folder = await mkdtemp(join(tmpdir(), "millrace-bench-"));
    try {
      console.log(`\n== ${name}`);
      const standing = await benchmark({ ...settings, folder });
      if (standing) standings.push(standing);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  if (standings.length === 0) return;
  console.log("\n== Beside the peers: the median of the rounds' ratios, and the least to greatest");
  printStandings(standings);
}

main().catch((error: unknown) => {
  console.error(`${messageOf(error)}\n${USAGE}`);
  process.exitCode = 1;
});
