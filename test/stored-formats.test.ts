// Each golden file here was written by a release, and is never written again.
import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { launcherCommand } from "../cli/launcher-command.js";
import { formedRowsCoder } from "../coders/training.js";
import type { Entry } from "../core/live/entry.js";
import { readScoringConfig } from "../core/live/scoring-config.js";
import { entriesOf } from "../io/config/store.js";
import { millrace, namesIn, ndjson, rowsIn, succeeding } from "./cli/command.js";
import { bytesOf } from "./coders/laws.js";
import { scratchFolder } from "./scratch-folder.js";

describe("docs/compatibility.md", () => {
  it("lists every golden file", () => {
    const page = readFileSync("docs/compatibility.md", "utf8");
    const listed = new Set(page.match(/(?<=\.\.\/test\/golden\/)[^/)]+/g));
    assert.deepEqual([...listed].sort(), readdirSync("test/golden").sort());
  });
});

describe("a commit that was killed after its record was written", () => {
  const folder = scratchFolder();
  const RUN = "run plant.yaml --source in.ndjson --sink out";
  beforeEach(() => {
    // The sink has a sum of 1 for a, and the commit replaces it with 5.
    cpSync("test/golden/commit-v1", folder.path("out"), { recursive: true });
    folder.write("plant.yaml", "rollups: { windows: [1m] }");
    folder.write("in.ndjson", ndjson({ b: "2@10" }));
  });

  it("is finished by the next run, in version 1", async () => {
    await succeeding(folder.path(), RUN);
    const sums = rowsIn(folder.path("out"), "rollups").map(({ metric, sum }) => `${metric} ${sum}`);
    assert.deepEqual(sums.sort(), ["a 5", "b 2"]);
    assert.deepEqual(readdirSync(folder.path("out")), ["rollups", "summary.json"]);
  });

  it("is refused in a newer version, and left for that", async () => {
    const names = namesIn(folder.path("out"));
    const journal = folder.path(`out/${names.find((name) => name.endsWith("journal"))}`);
    writeFileSync(journal, readFileSync(journal, "utf8").replace("{", '{"format_version":2,'));
    const { code, stderr } = await millrace(folder.path(), RUN);
    assert.match(stderr, /journal: this sink has format version 2.*Upgrade Millrace/);
    assert.deepEqual([code, namesIn(folder.path("out"))], [2, names]);
  });
});

describe("a sink of forecasts, in version 1", () => {
  const folder = scratchFolder();
  const GOLDEN = "test/golden/forecast-sink-v1";

  async function forecastSteady(metric: string): Promise<void> {
    const times = Array.from({ length: 30 }, (_, i) => new Date(Date.UTC(2024, 2, 4, i + 1)));
    folder.write("in.csv", `ts,${metric}\n${times.map((at) => `${at.toJSON()},7\n`).join("")}`);
    await succeeding(folder.path(), "forecast --source in.csv --step 1h --horizon 2h --sink out");
  }

  it("is what a forecast writes today", async () => {
    await forecastSteady("speed");
    assert.deepEqual(namesIn(folder.path("out")), namesIn(GOLDEN));
    for (const name of namesIn(GOLDEN).filter((one) => /\.(ndjson|csv)$/.test(one))) {
      const stored = readFileSync(`${GOLDEN}/${name}`, "utf8");
      assert.equal(readFileSync(folder.path(`out/${name}`), "utf8"), stored);
    }
  });

  it("keeps its rows when another series is forecast into it", async () => {
    cpSync(GOLDEN, folder.path("out"), { recursive: true });
    await forecastSteady("tension");
    const metrics = rowsIn(folder.path("out"), "forecasts").map(({ metric }) => metric);
    assert.deepEqual(metrics.sort(), ["speed", "speed", "tension", "tension"]);
  });
});

describe("stored settings of version 1", () => {
  it("give a Dataflow template's command", () => {
    const flags = { template_location: "gs://a/job", source: "gs://a/in", sink: "gs://a/out" };
    const job = "test/golden/template-v1/job.json";
    assert.deepEqual(launcherCommand(job, new Map(Object.entries(flags))), [
      ...["run", resolve("test/golden/template-v1/plant/plant.yaml"), "--runner=dataflow"],
      ...["--source=gs://a/in", "--sink=gs://a/out", "--only=rollups"],
      ...["--template-location=gs://a/job", "--worker-image=example.com/plant:1"],
    ]);
  });

  it("give a scoring config's prediction", () => {
    const [config] = entriesOf(readFileSync("test/golden/scoring-config-v1.json", "utf8"));
    const { rule } = readScoringConfig(config, 0, undefined) as Entry;
    const metrics = ["3ea26934-8464-54d1-86a6-70a5c7c9a5f3"];
    const server = { address: "localhost:8081", name: "strength", version: "3" };
    assert.deepEqual(rule, {
      name: "tensile",
      stepMs: 10_000,
      input: { kind: "window", metrics, windowMs: 300_000, resolutionMs: 5000 },
      model: { kind: "server", ...server, output: "predict", timeoutMs: 10_000 },
    });
  });
});

describe("the coder of training rows", () => {
  it("keeps the bytes of version 1", () => {
    const rows = { ends: Float64Array.of(1000, 2000), data: Float64Array.of(1.5, 2.5) };
    // Two times: 1000, and a step 1000 longer. Two values in tenths: +15 and +10.
    const bytes = bytesOf("02 d00f d00f  02 03 20 16");
    assert.deepEqual(formedRowsCoder.fromBytes(bytes), rows);
    assert.deepEqual(Buffer.from(formedRowsCoder.toBytes(rows)), bytes);
  });
});
