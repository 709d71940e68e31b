import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { rowsIn, summaryIn } from "../cli/command.js";
import type { Machine } from "./install.js";

export const PLANT = `
rollups: { windows: [1h] }
alerts:
  - { name: fast, when: speed > 98 }
`;

const HOURS = 50;
const START_MS = Date.parse("2024-03-04T00:00:00Z");

/** 0 to 99 over and over, one a second: 9 MB, which is too much to be read without threads. */
function readings(): string {
  const lines = Array.from({ length: HOURS * 3600 }, (_, i) => {
    return `{"metric":"speed","ts":${START_MS + (i + 1) * 1000},"value":${i % 100}}\n`;
  });
  return lines.join("");
}

/** With `--no-install`, npx never fetches a package of our name. */
export const NPX = ["npx", "--no-install", "millrace"] as const;

/** Runs the main job in a folder, and leaves plant.yaml, in.ndjson and out/ there. */
export async function assertRuns(
  machine: Machine,
  folder: string,
  [program, ...args]: readonly string[],
): Promise<void> {
  writeFileSync(join(folder, "plant.yaml"), PLANT);
  writeFileSync(join(folder, "in.ndjson"), readings());
  const run = "run plant.yaml --source in.ndjson --sink out".split(" ");
  await machine.run(folder, program, ...args, ...run);
  const sink = join(folder, "out");
  assert.deepEqual(
    rowsIn(sink, "rollups").map(({ count, sum, min, max }) => [count, sum, min, max]),
    Array(HOURS).fill([3600, 36 * 4950, 0, 99]),
  );
  assert.deepEqual(summaryIn(sink).firings, [{ alert: "fast", count: HOURS * 36 }]);
}

/** The compiler must refuse the last line, or the types are `any`. */
const MISUSE = `
// @ts-expect-error: a rollup has no such field.
export const misspelt = (batch: RowBatch<"rollups">): unknown => batch.rows[0].deltaSum;
// @ts-expect-error: the rules take packs, not single readings.
export const unpacked = (one: beam.PCollection<NamedReading>) => apply(one, rollups(plant));
`;

/** Compiles examples/own-pipeline.ts as an ES module and as CommonJS, and runs both. */
export async function assertImports(
  machine: Machine,
  folder: string,
  module = "nodenext",
): Promise<void> {
  const source = readFileSync("examples/own-pipeline.ts", "utf8") + MISUSE;
  for (const name of ["own.mts", "own.cts"]) writeFileSync(join(folder, name), source);
  const compilerOptions = { strict: true, module, target: "es2022", skipLibCheck: false };
  const config = { compilerOptions, files: ["own.mts", "own.cts"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  await machine.run(folder, "node", resolve("node_modules/typescript/bin/tsc"));

  for (const name of ["own.mjs", "own.cjs"]) {
    const printed = await machine.run(folder, "node", name);
    assert.deepEqual(printed.match(/^parts .*/gm)?.sort(), [
      "parts in the minute to 2024-03-04T12:00:00.000Z: 0",
      "parts in the minute to 2024-03-04T12:01:00.000Z: 21",
      "parts in the minute to 2024-03-04T12:02:00.000Z: 21",
      "parts in the minute to 2024-03-04T12:03:00.000Z: 21",
    ]);
  }
}
