import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/plant/limits.js";
import { checkAgreement, sinkRows, WHOLE_ROLLUP } from "./agreement.js";
import type { Benchmark } from "./benchmark.js";
import { printRuns, printTarget } from "./print.js";
import { MILLRACE, runNode, type Usage } from "./process.js";
import { race } from "./race.js";
import { writeReadings } from "./readings.js";
import { MINUTE_ROLLUPS } from "./rollups.js";
import { spreadOf, timeRatio } from "./spread.js";

const READINGS = 5_000_000;

/** With few metrics a bundle holds many readings of each. With many it holds one, the worst case. */
const SHAPES = [
  { metrics: 200, bundle: 200_000 },
  { metrics: 20_000, bundle: 20_000 },
];

/** The same readings to rollups: in batch, as a stream of files, and live with its archive. */
export const stream: Benchmark = async ({ folder, rounds, scale }) => {
  const count = Math.ceil(READINGS * scale);
  const [source, plant] = ["in.ndjson", "plant.yaml"].map((name) => join(folder, name));
  await writeFile(plant, MINUTE_ROLLUPS);
  const afresh = async (name: string, args: (home: string) => string[]): Promise<Usage> => {
    await rm(join(folder, name), { recursive: true, force: true });
    return runNode(args(join(folder, name)));
  };
  const run = (home: string): string[] => {
    return [MILLRACE, "run", plant, "--source", source, "--sink", join(home, "out")];
  };

  for (const { metrics, bundle } of SHAPES) {
    await writeReadings(source, count, metrics);
    console.log(
      `${grouped(count)} readings of ${grouped(metrics)} metrics; live, ${grouped(bundle)} a bundle`,
    );
    const flood = join(__dirname, "live", "flood.js");
    const runs = await race(
      {
        batch: () => afresh("batch", run),
        "file stream": () => afresh("files", (home) => [...run(home), "--streaming"]),
        live: () => afresh("live", (home) => [flood, source, plant, home, String(bundle)]),
      },
      rounds,
    );
    const rowsOf = (name: string): string => sinkRows(join(folder, name, "out"), "rollups");
    for (const name of ["files", "live"]) {
      await checkAgreement(rowsOf(name), rowsOf("batch"), WHOLE_ROLLUP);
    }
    printRuns(runs, "batch");
    const perSecond =
      Math.round(count / spreadOf(runs.live.map(({ wallMs }) => wallMs)).median) * 1000;
    console.log(`All three agree. Live, that is ${grouped(perSecond)} readings a second.`);
    printTarget("Live time over batch time", timeRatio(runs.live, runs.batch), 4);
  }
};
