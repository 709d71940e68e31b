import { rm, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { checkAgreement, ROLLUP, rowsIn, sinkRows } from "./agreement.js";
import type { Comparison } from "./benchmark.js";
import { runFlood, runMillrace } from "./millrace.js";
import { splitByMetric } from "./partitions.js";
import { printRatio, printRuns, printThroughput } from "./print.js";
import { pythonPeer } from "./python.js";
import { race } from "./race.js";
import { writeReadings } from "./readings.js";
import { MINUTE_ROLLUPS } from "./rollups.js";
import { timeRatio } from "./spread.js";

const READINGS = 10_000_000;
const METRICS = 200;
const BUNDLE = 200_000;

/**
 * One-minute rollups in event time. Bytewax and `--streaming` do the same work: a file in, rows out,
 * and nothing else kept. The live job also syncs every reading to its archive, and can restart.
 */
export const streaming: Comparison = async ({ folder, rounds, scale }) => {
  const bytewax = await pythonPeer("stream_rollups");
  const count = Math.ceil(READINGS * scale);
  const at = (name: string): string => join(folder, name);
  const job = { plant: at("plant.yaml"), source: at("in.ndjson") };
  await writeFile(job.plant, MINUTE_ROLLUPS);
  await writeReadings(job.source, count, METRICS);
  const partitions = await splitByMetric(job.source, Math.min(METRICS, availableParallelism()));
  console.log(`${grouped(count)} readings of ${METRICS} metrics, by the minute`);

  const runs = await race(
    {
      Bytewax: async () => {
        await rm(at("bytewax"), { recursive: true, force: true });
        return bytewax([at("bytewax"), ...partitions]);
      },
      "Millrace, live": () => runFlood({ ...job, sink: at("live") }, BUNDLE),
      "Millrace, --streaming": () =>
        runMillrace({ ...job, sink: at("file"), flags: ["--streaming"] }),
    },
    rounds,
  );

  const expected = rowsIn(at(join("bytewax", "*.ndjson")));
  await checkAgreement(sinkRows(at("file"), "rollups"), expected, ROLLUP);
  const rows = await checkAgreement(sinkRows(at("live"), "rollups"), expected, ROLLUP);
  printRuns(runs, "Millrace, --streaming");
  console.log(`All three agree on ${grouped(rows)} rollups.`);
  for (const [name, own] of Object.entries(runs)) printThroughput(name, count, own);
  printRatio(
    "The live job's throughput over Bytewax's",
    timeRatio(runs.Bytewax, runs["Millrace, live"]),
  );
  return {
    work: "Streaming rollups of a file",
    peer: "Bytewax",
    measure: "throughput",
    ratio: timeRatio(runs.Bytewax, runs["Millrace, --streaming"]),
    target: 10,
  };
};
