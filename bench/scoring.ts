import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { checkAgreement, METRIC, rowsIn, sinkRows } from "./agreement.js";
import type { Comparison } from "./benchmark.js";
import { runMillrace } from "./millrace.js";
import { splitByTime } from "./partitions.js";
import { printRuns, printThroughput } from "./print.js";
import { pythonPeer } from "./python.js";
import { race } from "./race.js";
import { START_MS, writeReadings, type Schedule } from "./readings.js";
import { timeRatio } from "./spread.js";
import { INPUTS, MAX_AGE_S, STEP_S, WEIGHTS, WINDOW_S, writePlant } from "./windowed-model.js";

/** Twelve hours, which take the peer most of a minute. */
const READINGS = 432_000;
/** The longer run shows Millrace's pace where its start no longer counts. */
const LONGER = 10;

/** No reading is on a whole second, so a window's first cell needs none from before the window. */
function offTheSecond(): Schedule {
  let slot = 0;
  return (random) => ({
    metric: slot % INPUTS.length,
    offsetMs: ((slot++ + 0.1 + 0.9 * random()) * 1000) / INPUTS.length,
  });
}

/** The published model, scored. The ratio is of whole processes on one input, start-up and all. */
export const scoring: Comparison = async ({ folder, rounds, scale }) => {
  const beam = await pythonPeer("sliding_windows");
  const count = Math.ceil(READINGS * scale);
  const at = (name: string): string => join(folder, name);
  const job = { plant: await writePlant(folder), source: at("in.ndjson"), sink: at("out") };
  const longer = { ...job, source: at("longer.ndjson"), sink: at("longer") };
  await writeReadings(job.source, count, INPUTS.length, offTheSecond());
  await writeReadings(longer.source, LONGER * count, INPUTS.length, offTheSecond());
  const model = {
    ...{ name: "tensile", inputs: INPUTS, weights: WEIGHTS },
    ...{ window_s: WINDOW_S, step_s: STEP_S, max_age_ms: 1000 * MAX_AGE_S },
  };
  await writeFile(at("model.json"), JSON.stringify(model));
  const span = { start: START_MS, end: START_MS + (1000 * count) / INPUTS.length };
  const slices = await splitByTime(job.source, availableParallelism(), span, 1000 * WINDOW_S);
  await writeFile(at("slices.json"), JSON.stringify(slices));
  console.log(`${grouped(count)} readings of ${INPUTS.length} inputs, to a linear model's windows`);

  const runs = await race(
    {
      "Python Beam": () => beam([at("model.json"), at("slices.json")]),
      Millrace: () => runMillrace(job),
      "Millrace, longer input": () => runMillrace(longer),
    },
    rounds,
  );

  const expected = rowsIn(at("rows-*.ndjson"));
  const rows = await checkAgreement(sinkRows(job.sink, "metrics"), expected, METRIC);
  printRuns(runs, "Millrace");
  console.log(`Both agree on ${grouped(rows)} predictions.`);
  printThroughput("Python Beam", count, runs["Python Beam"]);
  printThroughput("Millrace", count, runs.Millrace);
  printThroughput(
    `Millrace, on ${LONGER} times the input`,
    LONGER * count,
    runs["Millrace, longer input"],
  );
  return {
    work: "10 inputs, 300 s windows, scored",
    peer: "Python Beam",
    measure: "throughput",
    ratio: timeRatio(runs["Python Beam"], runs.Millrace),
    target: 50,
  };
};
