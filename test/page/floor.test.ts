import assert from "node:assert/strict";
import { readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parsePlant } from "../../core/plant/parse.js";
import { readStatus, writeStatus, type StreamStatus } from "../../io/archive/status.js";
import { SinkFiles } from "../../io/browse/sink-files.js";
import { WarehouseView } from "../../io/browse/warehouse-view.js";
import { openReadableSink } from "../../io/query/readable-sink.js";
import { Layout } from "../../io/write/layout.js";
import { runPlant, type RunOptions } from "../../pipelines/run.js";
import { Floor } from "../../web/page/floor.js";
import { listMetrics } from "../../web/page/metric-list.js";
import { overviewOf } from "../../web/page/overview.js";
import { streamHealth } from "../../web/page/stream-health.js";
import { timelineOf } from "../../web/page/timeline.js";
import { namesIn, ndjson } from "../cli/command.js";
import { atSecond, series } from "../reference/notation.js";
import { scratchFolder } from "../scratch-folder.js";
import { Play } from "../stream/play.js";
import { linear } from "../web/served.js";
import { chartIn, drawn, seconds } from "./floors.js";

const DAY = 86_400;
const STOPS = `
max_age: 30s
states: [{ name: line, rules: [{ state: stop, when: s < 5 }], otherwise: run, debounce: 10s }]
alerts: [{ name: long, detector: line, state: stop, for: 10s }]`;

describe("what the live page shows", () => {
  const folder = scratchFolder();
  const stores = () => ({ sink: folder.path("out"), archive: folder.path("archive") });
  const plantOf = (text: string) => parsePlant(text, { path: folder.path("plant.yaml") }).plant;

  async function ran(text: string, readings: string, options: Partial<RunOptions> = {}) {
    const { sink, archive } = stores();
    const sources = [folder.write("in.ndjson", readings)];
    await runPlant({ plant: plantOf(text), sources, sinks: [sink], archive, ...options });
    return Floor.open({ sink: options.sinks?.[0] ?? sink, archive });
  }

  for (const [name, options] of [
    ["ndjson", () => ({})],
    ["csv", () => ({ format: "csv" }) as const],
    ["avro", () => ({ format: "avro" }) as const],
    ["a pattern", () => ({ sinks: [folder.path("out/line-*.ndjson")] })],
  ] as const) {
    it(`draws single values, then coarser rollups as the span grows, from ${name}`, async () => {
      const plant = `max_age: 90s\nrollups: { windows: [1m, 1h] }
calculated: [{ name: '"metric_id":"é', formula: 2 * x }]`;
      const floor = await ran(plant, ndjson({ x: "1@0.5 9@20 2@70 3@7300 4@7380" }), options());
      const at = async (metric: string, to: number) => {
        const { trace, windowMs } = await chartIn(floor, metric, 0, to);
        return [windowMs, drawn(trace)];
      };
      assert.deepEqual(await at("x", 100), [0, "1@1 9@20 2@70"]);
      assert.deepEqual(await at('"metric_id":"é', 100), [0, "2@1 18@20 4@70"]);
      assert.deepEqual(await at("x", 9000), [60_000, "1..9@30 2@90 | 3@7290 4@7350"]);
      assert.deepEqual(await at("x", 30 * DAY), [3_600_000, "1..9@1800 | 3..4@7290"]);
    });
  }

  it("breaks a line at a gap and at a silence, and draws no rollup across either", async () => {
    const floor = await ran(
      "max_age: 30s\nrollups: { windows: [1h] }",
      ndjson({ x: "1@1 2@10 gap@15 3@20 4@50 5@81 6@3000" }),
    );
    assert.equal(drawn((await chartIn(floor, "x", 0, 100)).trace), "1@1 2@10 | 3@20 4@50 | 5@81");
    assert.equal(drawn((await chartIn(floor, "x", 1000, 1100)).trace), "");
  });

  it("spends a store's allowance on the span, and not on the rows after it", async () => {
    const plant = "max_age: 3d\ncalculated: [{ name: y, formula: x }]";
    const floor = await ran(plant, ndjson({ x: `1@10 2@20 3@${5 * DAY}` }));
    const limited = new WarehouseView(await openReadableSink(stores().sink));
    floor.sink!.values = (wanted, span) => limited.values(wanted, span);
    const { trace, notes } = await chartIn(floor, "y", 0, 100);
    assert.deepEqual([drawn(trace), notes], ["1@10 2@20", []]);
  });

  it("keeps the days on which the clocks change", async () => {
    const days = [1, 2, 3, 4, 5].map((day) => `${day}@2024-11-0${day}T18:00Z`).join(" ");
    const plant = "timezone: America/Chicago\nmax_age: 2h\nrollups: { windows: [1d] }";
    const { trace } = await chartIn(await ran(plant, ndjson({ x: days })), "x", -DAY, 200 * DAY);
    assert.deepEqual(trace.mean, [1, 2, 3, 4, 5]);
  });

  it("carries a held value into a span, and limits that follow the product", async () => {
    const floor = await ran(
      `
metrics:
  recipe: { max_age: 1h, hold: true }
  x: { lower: 1, upper: 5, products: { 7: { upper: 9, target: 6 } } }
lines: { north: { metrics: [x], product: recipe } }`,
      ndjson({ recipe: "7@0 8@1040", x: "2@1010 3@1100" }),
    );
    assert.equal(drawn((await chartIn(floor, "recipe", 1000, 1100)).trace), "7@0 8@1040 8@1100");
    assert.deepEqual((await chartIn(floor, "x", 1000, 1100)).limits, [
      { ...seconds(1000, 1040), product: "7", lower: 1, upper: 9, target: 6 },
      { ...seconds(1040, 1100), product: "8", lower: 1, upper: 5 },
    ]);
  });

  it("puts lab results on their prediction, at the times of their samples", async () => {
    folder.write("m.pmml", linear(1));
    const result = { metric: "lab", ts: atSecond(12), value: 7, reported_at: atSecond(4000) };
    const floor = await ran(
      `max_age: 25s
predictions: [{ name: p, step: 10s, model: { file: m.pmml }, features: { x: x, y: x } }]
monitors: [{ prediction: p, lab: lab }]`,
      ndjson({ x: "1@1" }) + JSON.stringify(result),
    );
    const { trace, lab } = await chartIn(floor, "p", 0, 60);
    assert.deepEqual([drawn(trace), drawn(lab!.trace)], ["6@10 6@20", "7@12"]);
    const { metrics } = listMetrics(await floor.inventory(), { find: "lab", count: 9 });
    assert.deepEqual(
      metrics.map(({ name }) => name),
      ["lab"],
    );
  });

  it("knows a state and an alert that began days before the span", async () => {
    const floor = await ran(STOPS.replace("30s", "30d"), ndjson({ s: `9@0 0@40 0@${9 * DAY}` }));
    const span = seconds(8 * DAY, 10 * DAY);
    const { lines, firings } = await timelineOf(floor, { span, pixels: 100, count: 9 });
    assert.deepEqual(lines[0].stretches, [{ state: "stop", ...seconds(8 * DAY, 9 * DAY) }]);
    assert.deepEqual(lines[0].states, [
      { name: "run", kind: "usual", totalMs: 0 },
      { name: "stop", kind: "stop", totalMs: DAY * 1000 },
    ]);
    assert.equal(firings[0].sinceMs, atSecond(40));
    // The run resolved it 30 days after its last reading, for want of data.
    const { alerts } = await overviewOf(floor, undefined, []);
    assert.deepEqual(alerts.listed, [{ name: "long", sinceMs: atSecond(40) }]);
  });

  it("makes do with a sink alone, on the data's own time, and says what is missing", async () => {
    const readings = ndjson({ s: "9@300 9@600 0@900 9@3600" });
    await ran(`${STOPS}\nrollups: { windows: [1m] }`, readings, { archive: undefined });
    const floor = await Floor.open({ sink: stores().sink });
    const { extent, notices, health } = await overviewOf(floor, undefined, []);
    assert.deepEqual(extent, { start: atSecond(300) - 1, end: atSecond(3600) });
    assert.match(notices.join("\n"), /same --archive.*\n.*--plant/);
    assert.deepEqual([health.source, health.counts?.read], ["batch", 4]);
    const { trace } = await chartIn(floor, "s", 0, 10_000);
    assert.equal(drawn(trace), "9@300 9@570 0@870 | 9@3570");
    const { lines } = await timelineOf(floor, { span: extent, pixels: 100, count: 9 });
    assert.equal(lines[0].states.find(({ name }) => name === "stop")?.kind, "stop");
  });

  it("finds thousands of metrics that the plant does not list, a page at a time", async () => {
    const all = Array.from({ length: 3000 }, (_, i) => [`tag ${i}`, "1@1"] as const);
    const floor = await ran("metrics: { z: { upper: 1 } }", ndjson(Object.fromEntries(all)));
    const list = async (find: string) => {
      const { metrics, matches } = listMetrics(await floor.inventory(), { find, count: 3 });
      return [matches, ...metrics.map(({ name }) => name)];
    };
    assert.deepEqual(await list(""), [3001, "z", "tag 0", "tag 1"]);
    assert.deepEqual(await list("TAG 299"), [13, "tag 299", "tag 1299", "tag 2299"]);
  });

  it("shows a second run's rows, names a damaged file, and changes nothing", async () => {
    const plant = "calculated: [{ name: y, formula: x + 1 }]";
    const floor = await ran(plant, ndjson({ x: "1@1" }));
    assert.equal(drawn((await chartIn(floor, "y", 0, 9)).trace), "2@1");
    await ran(plant, ndjson({ x: "5@1" }));
    const before = namesIn(folder.path());
    await sleep(550);
    assert.equal(drawn((await chartIn(floor, "y", 0, 9)).trace), "6@1");
    assert.deepEqual(namesIn(folder.path()), before);

    const path = folder.path(before.find((name) => /metrics-.*ndjson$/.test(name)));
    writeFileSync(path, readFileSync(path, "utf8").replace("}", ""));
    const afresh = await Floor.open(stores());
    await assert.rejects(chartIn(afresh, "y", 0, 9), /metrics-2024.*ndjson is damaged/);
  });

  it("lists a day again if a merge removes a file under it", async () => {
    await ran(STOPS, ndjson({ s: "9@0 9@20" }));
    const files = new SinkFiles(Layout.of(stores().sink));
    const [dayMs] = await files.days("states");
    const day = folder.path("out/states/2024-05-06");
    await files.ofDay("states", dayMs, (listed) => assert.equal(listed.length, 1));
    rmSync(join(day, readdirSync(day)[0]));
    const read = await files.ofDay("states", dayMs, (listed) =>
      Promise.all(
        listed.map((file) =>
          files.extract(
            file,
            "all",
            () => readFile(file.path),
            () => 1,
          ),
        ),
      ),
    );
    assert.deepEqual(read, []);
  });

  it("draws a stream's open window from its readings, and tells that it stopped or failed", async () => {
    const { sink, archive } = stores();
    const play = new Play(plantOf(`${STOPS}\nrollups: { windows: [1m] }`), {
      archive,
      sinks: [sink],
    });
    await play.run([
      { nowMs: atSecond(50), readings: series("s", "9@30 8@50") },
      { nowMs: atSecond(75), readings: series("s", "7@70 1@-500") },
      { nowMs: atSecond(100), then: "crash" },
      { nowMs: atSecond(100), readings: series("s", "6@95 1@-600") },
    ]);
    const floor = await Floor.open({ sink, archive });
    const { trace, last } = await chartIn(floor, "s", 0, 10_000);
    assert.deepEqual([drawn(trace), last?.value], ["8..9@45 7@70 6@95", 6]);
    const { health } = await floor.moment();
    assert.deepEqual([health.source, health.counts?.late], ["stopped", 1]);

    const failing = new Play(plantOf(STOPS), { archive, sinks: [sink] });
    const meanwhile = () => Promise.reject(new Error("the broker broke"));
    await assert.rejects(
      failing.run([{ nowMs: atSecond(200) }, { nowMs: atSecond(210), meanwhile }]),
    );
    assert.equal((await readStatus(archive))?.state, "failed");
  });

  describe("of a status of format version 1", () => {
    const golden = "test/golden/status-v1";
    const note = ".millrace-state/status.json";

    it("is written as before", async () => {
      await writeStatus(folder.path(), (await readStatus(golden))!);
      assert.equal(
        readFileSync(folder.path(note), "utf8"),
        readFileSync(join(golden, note), "utf8"),
      );
    });

    it("tells a live stream from one that is behind, stalled or silent", async () => {
      const stored = (await readStatus(golden))!;
      const healthAt = (second: number, changes: Partial<StreamStatus> = {}) => {
        const signs = { facts: { isLive: true }, status: { ...stored, ...changes } };
        const { source, lagMs, isBehind, troubles } = streamHealth(signs, atSecond(second)).health;
        return [source, lagMs! / 1000, isBehind, troubles.length];
      };
      assert.deepEqual(healthAt(5), ["running", 31, false, 1]);
      assert.deepEqual(healthAt(21), ["silent", 52, false, 0]);
      assert.deepEqual(healthAt(5, { movedAtMs: atSecond(-63) }), ["stalled", 31, false, 1]);
      const watermarkMs = atSecond(-93);
      assert.deepEqual(healthAt(5, { watermarkMs }), ["running", 93, true, 1]);
      assert.deepEqual(healthAt(5, { watermarkMs, clock: "data" }), ["running", 93, false, 1]);
    });
  });
});
