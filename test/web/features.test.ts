import assert from "node:assert/strict";
import { join } from "node:path";
import { parsePlant } from "../../core/plant/parse.js";
import { openLatestStore } from "../../io/latest/store.js";
import { MetricFeatures } from "../../web/features/metric-features.js";
import { openKeyedTable } from "../../web/features/keyed-table.js";
import { succeeding } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { freePorts } from "../services/ports.js";
import { Served, eventually, linear } from "./served.js";

const PLANT = `max_age: 10m
calculated: [{ name: line-1.y, formula: 10 * heat }]
metrics: { line-1.x: {} }
predictions:
  - name: tensile
    step: 10s
    features: { x: "mean_over(heat, 60s)", y: "lag(heat, 30s)" }
    model: { server: "127.0.0.1:1", name: tensile, timeout: 100ms }`;

const MINUTE_MS = 60_000;

describe("serve's features", () => {
  const nowMs = Date.now();
  let server: Served;

  before(async () => {
    server = new Served();
    const readings: [string, secondsAgo: number, unknown][] = [
      ["line-1.x", 200, 50],
      ["line-1.x", 100, 4],
      ["heat", 170, 100],
      ["heat", 140, 1],
      ["heat", 100, 3],
      ["stale.x", 720, 1],
      ["broken.x", 200, 1],
      ["broken.x", 100, "Bad"],
    ];
    const lines = readings.map(([metric, ago, value]) => {
      return `${JSON.stringify({ metric, ts: nowMs - 1000 * ago, value })}\n`;
    });
    server.write("readings.ndjson", lines.join(""));
    const [closedPort] = await freePorts(1);
    server.write("plant.yaml", PLANT.replace("127.0.0.1:1", `127.0.0.1:${closedPort}`));
    server.write("m.pmml", linear(1));
    server.write("products.csv", "\ufeffkey;x;y\r\n007;1,5;2\r\n8;1;\r\nline-1;;\r\n");
    const run = "run plant.yaml --source readings.ndjson --only readings,calculated";
    await succeeding(server.folder, `${run} --sink out --archive archive`);
    await server.start("m.pmml --plant plant.yaml --latest archive --features products.csv");
  });
  after(() => server.remove());

  it("are looked up by a key, where the request gives none", async () => {
    const records = [
      { key: "line-1" },
      { key: "line-1", x: 0, y: null },
      { key: "tensile" },
      { key: "007" },
      { key: 8, y: 0 },
      { key: "nothing", x: 1, y: 1 },
    ];
    const rows = [[4, 30], [0, 30], [2, 1], [1.5, 2], [1, 0], [1, 1]]; // prettier-ignore
    const expected = rows.map(([x, y]) => 1 + 2 * x + 3 * y);
    assert.deepEqual(await server.score("m", records), expected);
    for (const body of [
      { inputs: [{ name: "key", shape: [1], datatype: "BYTES", data: ["line-1"] }] },
      { inputs: [], parameters: { key: "line-1" } },
      { parameters: { key: "line-1" } },
    ]) {
      assert.deepEqual((await server.ask("/v2/models/m/infer", body)).body.outputs[0].data, [99]);
    }
  });

  it("are never scored when stale or unknown", async () => {
    const keys = ["stale", "broken", "nothing", 8, 1.5, undefined, "line-1"];
    const said = await server.score(
      "m",
      keys.map((key) => ({ key })),
    );
    assert.equal(said.pop(), 99);
    [
      /^"x" cannot be looked up: .*"stale.x" is stale: it is from 20.*, [1-5]\dm ago, and lasts 10m$/,
      /"broken.x" has had a gap since/,
      /"nothing" is unknown to products.csv; the metric "nothing.x" is unknown/,
      /^"y" .*the row "8" of products.csv has no value for it/,
      /a key is text/,
      /"x" is not given, and the row has no key/,
    ].forEach((message, row) => assert.match(String(said[row]), message));
    const many = Array.from({ length: 10_001 }, (_, key) => ({ key }));
    assert.equal((await server.ask("/models/m/invocations", { inputs: many })).status, 413);
  });

  it("follow a table that is rewritten", async () => {
    server.write("products.csv", "key,x,y\n007,0,0\n");
    await eventually(async () => (await server.score("m", [{ key: "007" }]))[0] === 1);
  });

  it("go to a prediction's own server, whose failure is counted", async () => {
    const { status, body } = await server.ask("/invocations", { params: { key: "tensile" } });
    assert.deepEqual([status, body.error_code], [502, "INTERNAL_ERROR"]);
    const { models } = (await server.ask("/models")).body;
    assert.match(JSON.stringify(models), /"model":"tensile",[^{]*"calls":1,"errors":1/);
  });

  for (const folder of ["archive", "out"]) {
    it(`come from "${folder}" until they are max_age old`, async () => {
      const find = async (afterMs: number) => {
        const store = await openLatestStore(join(server.folder, folder), () => assert.fail());
        const { plant } = parsePlant(PLANT);
        const settings = { pattern: "{key}.{field}", plant: () => plant };
        const features = new MetricFeatures(store, { ...settings, nowMs: () => nowMs + afterMs });
        const wanted = ["line-1", "tensile"].flatMap((key) =>
          ["x", "y"].map((field) => ({ key, field })),
        );
        const found = await features.find(wanted);
        return found.map((one) =>
          "value" in one ? one.value : /stale|none/.exec(one.reason)?.[0],
        );
      };
      const lastMs = 10 * MINUTE_MS - 100_000;
      assert.deepEqual(await find(0), [4, 30, 2, 1]);
      assert.deepEqual(await find(lastMs - 1), [4, 30, 2, 1]);
      assert.deepEqual(await find(lastMs), ["stale", "stale", "stale", "stale"]);
    });
  }

  describe("in a table", () => {
    const folder = scratchFolder();
    const open = (text: string) => {
      const times = () => parsePlant("{}").plant;
      return openKeyedTable(folder.write("t.csv", text), {
        keyColumn: "sku",
        maxAgeMs: 3_600_000,
        times,
      });
    };

    it("go stale by their time, if an age is set", async () => {
      const table = await open(`sku,ts,x\na,${nowMs},1\nb,2020-01-01T00:00:00Z,2\nc,,3\n`);
      const found = await table.find(["a", "b", "c"].map((key) => ({ key, field: "x" })));
      assert.deepEqual(found[0], { value: "1" });
      assert.match(JSON.stringify(found), /is stale: it is from 2020-01-01.*has no time in/);
    });

    it("need a key column with no repeats", async () => {
      await assert.rejects(open("id,x\na,1\n"), /no column is named "sku"/);
      await assert.rejects(open("sku,x\na,1\na,2\n"), /t.csv:3: the key "a" comes twice/);
    });
  });
});
