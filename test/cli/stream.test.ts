import assert from "node:assert/strict";
import { secondOf } from "../reference/notation.js";
import { scratchFolder } from "../scratch-folder.js";
import { millrace, namesIn, ndjson, rowsIn, succeeding, summaryIn, valuesIn } from "./command.js";

describe("millrace run --streaming, on files", () => {
  const folder = scratchFolder();
  const RUN = "run plant.yaml --source in.ndjson --sink out";

  beforeEach(() => {
    folder.write("plant.yaml", "lateness: 10s\ncalculated: [{ name: y, formula: 2 * x }]");
    folder.write("in.ndjson", ndjson({ x: "1@0 2@30 3@21 4@20 gap@5 2@30" }));
  });

  it("forks what is behind the watermark to late files, which are a source", async () => {
    const { stderr } = await succeeding(folder.path(), `${RUN} --streaming`);
    assert.equal(valuesIn(folder.path("out"), "y"), "2@0 6@21 4@30");
    const rows = rowsIn(folder.path("out"), "late").map(({ ts, value }) => [secondOf(ts), value]);
    assert.deepEqual(rows, [
      [20, 4],
      [5, null],
    ]);
    const { read, readings, duplicates, late, rejected } = summaryIn(folder.path("out"));
    assert.deepEqual([read, readings, duplicates, late, rejected], [6, 3, 1, 1, 1]);
    assert.match(stderr, /1 reading came behind the watermark.*\n.*`millrace recover`/);
    await succeeding(folder.path(), "run plant.yaml --source out/late --sink again");
    assert.equal(valuesIn(folder.path("again"), "y"), "8@20");
  });

  it("finds every old reading late on the arrival clock", async () => {
    await succeeding(folder.path(), `${RUN} --streaming --clock arrival`);
    assert.equal(summaryIn(folder.path("out")).late, 5);
  });

  it("passes the accepted readings on for --only readings, as a batch does", async () => {
    for (const [flags, count] of [
      [" --streaming", 4],
      ["", 6],
    ] as const) {
      await succeeding(folder.path(), `${RUN} --only readings${flags}`);
      assert.equal(rowsIn(folder.path("out"), "readings").length, count);
      assert.deepEqual(rowsIn(folder.path("out"), "metrics"), []);
    }
  });

  for (const [flags, message] of [
    ["--clock data", /Add --streaming/],
    ["--streaming --delay 1ms", /--delay is from/],
    ["--streaming --carrier pigeon", /state, halo/],
    ["--source pubsub://acme/readings", /either brokers or files/],
    ["--server localhost:8081", /--server is for the scoring configs of --models/],
  ] as const) {
    it(`exits 2 for ${flags}, with nothing written`, async () => {
      const { code, stderr } = await millrace(folder.path(), `${RUN} ${flags}`);
      assert.match(stderr, message);
      assert.equal(code, 2);
      assert.deepEqual(namesIn(folder.path()), ["in.ndjson", "plant.yaml"]);
    });
  }
});
