import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { costOf, windowedModels } from "../cli/cost-report.js";
import { scratchFolder } from "../scratch-folder.js";

describe("the cost of windowed models, on a water pump's real values at 1 Hz", function () {
  this.timeout(300_000);
  const folder = scratchFolder();

  /** The test bed has eight sensors, so each input takes one of them from a row of its own on. */
  function sourceFor(models: number, seconds: number): string {
    const file = join(process.env.MILLRACE_TEST_DATA!, "sensors/skab/anomaly-free.csv");
    const lines = readFileSync(file, "utf8").trim().split("\r\n").slice(1);
    const rows = lines.map((line) => line.split(";").slice(1));
    const inputs = Array.from({ length: 10 * models }, (_, i) => i);
    const header = ["time", ...inputs.map((i) => `in_${Math.floor(i / 10)}_${i % 10}`)];
    const body = Array.from({ length: seconds }, (_, second) => [
      1_700_000_001 + second,
      ...inputs.map((i) => rows[(second + 37 * i) % rows.length][i % 8]),
    ]);
    return folder.write("in.csv", [header, ...body].join("\n"));
  }

  for (const [models, seconds] of [
    [1, 3600],
    [150, 660],
  ]) {
    it(`is at most 58 MB a day for each of ${models}`, async () => {
      const plant = folder.write("plant.json", windowedModels(models));
      const report = await costOf(plant, "--source", sourceFor(models, seconds));
      const [ours, theirs] = [report.bytes_per_day, report.double_windowing_bytes_per_day];
      console.log(
        `      ${Math.round(ours / 1e6)} MB a day, for the published ${Math.round(theirs / 1e6)} MB`,
      );
      assert.equal(theirs, models * 1_738_713_600);
      assert.ok(ours > 0 && ours <= models * 58e6);
    });
  }
});
