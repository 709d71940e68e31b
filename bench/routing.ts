import { appendFile, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { grouped } from "../core/counted.js";
import { MODEL_TYPES, delimited, encodeDescriptor } from "../proto/model-descriptor.js";
import type { Benchmark } from "./benchmark.js";
import { printRuns, printTarget } from "./print.js";
import { MILLRACE, runNode, type Usage } from "./process.js";
import { peakGigabytes, race } from "./race.js";

const MODELS = 100_000;
const RECORDS_PER_MODEL = 3;
const MODELS_AT_ONCE = 10_000;
const HEAP_MB = 512;
const MAX_MS = 900_000;

/** Of key + 2x. */
function descriptorOf(key: number): Uint8Array {
  const pmml =
    '<PMML version="4.4"><Header/><DataDictionary><DataField name="x" dataType="double"/>' +
    '<DataField name="t" dataType="double"/></DataDictionary>' +
    '<RegressionModel functionName="regression"><MiningSchema><MiningField name="x"/>' +
    '<MiningField name="t" usageType="target"/></MiningSchema>' +
    `<RegressionTable intercept="${key}"><NumericPredictor name="x" coefficient="2"/>` +
    "</RegressionTable></RegressionModel></PMML>";
  const data = Buffer.from(pmml);
  return delimited(encodeDescriptor({ dataType: `${key}`, modeltype: MODEL_TYPES.PMML, data }));
}

async function checkScores(path: string, models: number): Promise<void> {
  const rows = (await readFile(path, "utf8")).trimEnd().split("\n").slice(1);
  const right = rows.filter((row) => {
    const [id, prediction] = row.split(",").map(Number);
    return prediction === (id % models) + 2 * id;
  });
  if (rows.length === right.length && new Set(right).size === models * RECORDS_PER_MODEL) return;
  throw new Error(`${path}: ${right.length} of ${rows.length} rows are right`);
}

async function writeInputs(folder: string, models: number): Promise<void> {
  for (let first = 0; first < models; first += MODELS_AT_ONCE) {
    const length = Math.min(MODELS_AT_ONCE, models - first);
    const some = Array.from({ length }, (_, at) => descriptorOf(first + at));
    await appendFile(join(folder, `${models}.models`), Buffer.concat(some));
  }
  const length = models * RECORDS_PER_MODEL;
  const lines = Array.from({ length }, (_, id) => `${id},${id % models},${id}\n`);
  await writeFile(join(folder, `${models}.csv`), `id,part,x\n${lines.join("")}`);
}

/** A small model for each key, all of them used, against a tenth as many that all stay compiled. */
export const routing: Benchmark = async ({ folder, rounds, scale }) => {
  const few = Math.ceil((MODELS * scale) / 10);
  const many = 10 * few;
  for (const models of [few, many]) await writeInputs(folder, models);
  console.log(`${grouped(many)} models, routed by key, with ${RECORDS_PER_MODEL} records each`);

  const run = async (models: number, ...flags: string[]): Promise<Usage> => {
    const words = `score --model-stream ${models}.models --source ${models}.csv --route-by part`;
    const args = [MILLRACE, ...words.split(" "), "--sink", "out.csv", "--key", "id", ...flags];
    const usage = await runNode([`--max-old-space-size=${HEAP_MB}`, ...args], {
      cwd: folder,
      maxMs: MAX_MS,
    });
    await checkScores(join(folder, "out.csv"), models);
    return usage;
  };
  const runs = await race(
    {
      "a tenth, all compiled": () => run(few, "--model-cache", `${few}`),
      "all, 1,000 compiled": () => run(many),
    },
    rounds,
  );
  printRuns(runs, "a tenth, all compiled");
  printTarget("Peak memory in GB", peakGigabytes(runs["all, 1,000 compiled"]), 0.5);
};
