import assert from "node:assert/strict";
import { defaultMetricId } from "../../core/metric-id.js";
import { withEnvironment } from "../environment.js";
import { scratchFolder } from "../scratch-folder.js";
import { namesIn, rowsIn, succeeding } from "./command.js";

const MIDNIGHT_MS = Date.parse("2024-03-05T00:00:00Z");

describe("a calculated metric of thousands of rows, across midnight", () => {
  const folder = scratchFolder();
  const readings = Array.from({ length: 3000 }, (_, n) => ({
    metric: "x",
    ts: MIDNIGHT_MS + 100 * (n - 1400),
    value: (n % 500) - 7,
  }));
  const expected = readings
    .filter(({ value }) => value !== 0)
    .map(({ ts, value }) => ({
      metric: "y",
      metric_id: defaultMetricId("y"),
      ts,
      value: 1 / value,
    }));

  beforeEach(() => {
    folder.write("in.ndjson", readings.map((reading) => `${JSON.stringify(reading)}\n`).join(""));
    folder.write("plant.yaml", "calculated: [{ name: y, formula: 1 / x }]");
  });

  for (const [sink, NODE_OPTIONS] of Object.entries({ with: "", without: "--jitless" })) {
    it(`has its rows, each in the file of its day, ${sink} WebAssembly`, async () => {
      // One block holds both days.
      const command = `run plant.yaml --source in.ndjson --sink ${sink} --block 7d`;
      await withEnvironment({ NODE_OPTIONS }, () => succeeding(folder.path(), command));
      assert.deepEqual(rowsIn(folder.path(sink), "metrics"), expected);
      const secondDay = expected.filter(({ ts }) => ts >= MIDNIGHT_MS);
      assert.deepEqual(rowsIn(folder.path(sink), "metrics/2024-03-05" as "metrics"), secondDay);
      assert.equal(namesIn(folder.path(sink)).filter((name) => name.endsWith(".ndjson")).length, 2);
    });
  }
});
