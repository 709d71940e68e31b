import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { checkAgreement, sinkRows, WHOLE_ROLLUP } from "./agreement.js";
import type { Benchmark } from "./benchmark.js";
import { runFlood, runMillrace } from "./millrace.js";
import { printRuns, printTarget, printThroughput } from "./print.js";
import { race } from "./race.js";
import { writeReadings } from "./readings.js";
import { MINUTE_ROLLUPS } from "./rollups.js";
import { timeRatio } from "./spread.js";

const READINGS = 5_000_000;

/** With few metrics a bundle holds many readings of each. With many it holds one, the worst case. */
const SHAPES = [
  { metrics: 200, bundle: 200_000 },
  { metrics: 20_000, bundle: 20_000 },
];

/** The same readings to rollups: in batch, as a stream of files, and live with its archive. */
export const stream: Benchmark = async ({ folder, rounds, scale }) => {
  const count = Math.ceil(READINGS * scale);
  const at = (name: string): string => join(folder, name);
  const job = { plant: at("plant.yaml"), source: at("in.ndjson") };
  await writeFile(job.plant, MINUTE_ROLLUPS);

  for (const { metrics, bundle } of SHAPES) {
    await writeReadings(job.source, count, metrics);
    console.log(
      `${grouped(count)} readings of ${grouped(metrics)} metrics; live, ${grouped(bundle)} a bundle`,
    );
    const runs = await race(
      {
        batch: () => runMillrace({ ...job, sink: at("batch") }),
        "file stream": () => runMillrace({ ...job, sink: at("file"), flags: ["--streaming"] }),
        live: () => runFlood({ ...job, sink: at("live") }, bundle),
      },
      rounds,
    );
    const rowsOf = (name: string): string => sinkRows(at(name), "rollups");
    for (const name of ["file", "live"]) {
      await checkAgreement(rowsOf(name), rowsOf("batch"), WHOLE_ROLLUP);
    }
    printRuns(runs, "batch");
    console.log("All three agree.");
    printThroughput("Live", count, runs.live);
    printTarget("Live time over batch time", timeRatio(runs.live, runs.batch), 4);
  }
};
