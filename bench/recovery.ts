import { execFileSync } from "node:child_process";
import { cp, mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { DAY_MS, HOUR_MS } from "../core/time.js";
import { checkAgreement, sinkRows, WHOLE_ROLLUP } from "./agreement.js";
import type { Benchmark } from "./benchmark.js";
import { printRuns, printTarget } from "./print.js";
import { MILLRACE, runNode, type Usage } from "./process.js";
import { race } from "./race.js";
import { timeRatio } from "./spread.js";

const START_MS = Date.parse("2024-01-01T00:00:00Z");
const LATE = {
  start: START_MS + 20 * DAY_MS + 9 * HOUR_MS,
  end: START_MS + 20 * DAY_MS + 10 * HOUR_MS,
};
const SENSORS = 20;
const PERIOD_MS = 1000;
/** The other 270 days only have to be there, so they are made quicker. */
const THINNING = 300;

const PLANT = `
metrics: { s0: { counter: true } }
calculated: [{ name: ratio, formula: s1 / s2 }]
rollups: { windows: [1m, 1h, 1d] }
states: [{ name: line, rules: [{ state: stop, when: s3 < 20 }], otherwise: run, debounce: 10s }]
alerts: [{ name: stopped, detector: line, state: stop, for: 5m }]
`;

/** A wide CSV file of the times in (start, end] that pass `keep`. */
async function writeSpan(
  path: string,
  start: number,
  end: number,
  periodMs: number,
  keep: (ts: number) => boolean,
): Promise<void> {
  const sensors = Array.from({ length: SENSORS }, (_, i) => i);
  const lines = [`time,${sensors.map((i) => `s${i}`).join()}`];
  for (let ts = start + periodMs; ts <= end; ts += periodMs) {
    const valueOf = (i: number): number =>
      i === 0
        ? (ts - START_MS) / 1000
        : Math.round(1000 * (60 + 50 * Math.sin(ts / 1e6 + i))) / 1000;
    if (keep(ts)) lines.push(`${ts},${sensors.map(valueOf).join()}`);
  }
  await writeFile(path, lines.join("\n"));
}

/** One late hour into a sink and an archive of 30 days and of 300, beside a run over the 30 days. */
export const recovery: Benchmark = async ({ folder, rounds, scale }) => {
  const at = (...names: string[]): string => join(folder, ...names);
  const periodMs = Math.round(PERIOD_MS / scale);
  const isLate = (ts: number): boolean => ts > LATE.start && ts <= LATE.end;
  const millrace = (...args: string[]): Promise<Usage> =>
    runNode([MILLRACE, args[0], at("plant.yaml"), ...args.slice(1)], { maxMs: 900_000 });
  const stores = (home: string): string[] => [
    "--sink",
    at(home, "out"),
    "--archive",
    at(home, "archive"),
  ];

  await writeFile(at("plant.yaml"), PLANT);
  await writeSpan(at("late.csv"), LATE.start, LATE.end, periodMs, isLate);
  for (let day = 0; day < 300; day++) {
    const [part, start] = [day < 30 ? "month" : "rest", START_MS + day * DAY_MS];
    await mkdir(at(part), { recursive: true });
    const everyMs = day < 30 ? periodMs : THINNING * periodMs;
    await writeSpan(at(part, `${day}.csv`), start, start + DAY_MS, everyMs, (ts) => !isLate(ts));
  }
  await millrace("run", "--source", at("month"), ...stores("30"));
  await millrace("run", "--source", at("month"), at("rest"), ...stores("300"));
  const readings = (30 * DAY_MS * SENSORS) / periodMs;
  console.log(`${grouped(Math.round(readings))} readings in 30 days, with every rule but a model`);

  const recover = async (home: string): Promise<Usage> => {
    await rm(at("copy"), { recursive: true, force: true });
    await cp(at(home), at("copy"), { recursive: true });
    // Or the recovery's own syncs would wait for the copy to reach the disk.
    if (process.platform !== "win32") execFileSync("sync");
    return millrace("recover", "--source", at("late.csv"), ...stores("copy"));
  };
  const runs = await race(
    {
      "run over 30 days": async () => {
        await rm(at("whole"), { recursive: true, force: true });
        return millrace("run", "--source", at("month"), at("late.csv"), "--sink", at("whole"));
      },
      "recover, 300 days": () => recover("300"),
      "recover, 30 days": () => recover("30"),
    },
    rounds,
  );
  const kinds = {
    rollups: WHOLE_ROLLUP,
    states: { key: ["detector", "ts", "from", "to"], values: [] },
    alerts: { key: ["alert", "ts", "status", "since"], values: [] },
  };
  for (const [kind, columns] of Object.entries(kinds)) {
    await checkAgreement(sinkRows(at("copy", "out"), kind), sinkRows(at("whole"), kind), columns);
  }
  printRuns(runs, "run over 30 days");
  console.log("The repaired sink has the whole run's rollups, states and alerts.");
  const month = runs["recover, 30 days"];
  printTarget("Recovery over the run", timeRatio(month, runs["run over 30 days"]), 0.1);
  printTarget("300 days over 30", timeRatio(runs["recover, 300 days"], month), 1.2);
};
