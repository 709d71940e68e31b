import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { scratchFolder } from "../scratch-folder.js";
import { MAIN, endOf, millrace, succeeding } from "./command.js";
import { costOf, windowedModels } from "./cost-report.js";

const DAY_SECONDS = 86_400;

describe("millrace cost", () => {
  const folder = scratchFolder();

  /** Ten minutes of one constant metric, every `periodSeconds`. */
  function constantSource(periodSeconds: number, extra = ""): string {
    const lines = Array.from({ length: 600 / periodSeconds }, (_, i) => {
      return `{"metric":"x","ts":${1_700_000_000 + (i + 1) * periodSeconds},"value":5}\n`;
    });
    return folder.write("in.ndjson", lines.join("") + extra);
  }

  it("puts the published model at a thirtieth of the published design's bytes, or less", async () => {
    const report = await costOf(folder.write("plant.json", windowedModels(1)));
    assert.equal(report.naive_bytes_per_day, 8640 * 10 * 300 * 384);
    assert.equal(report.double_windowing_bytes_per_day, 8640 * 10 * 384 + 8640 * 30 * 10 * 658);
    assert.ok(
      report.bytes_per_day <= report.double_windowing_bytes_per_day / 30,
      String(report.bytes_per_day),
    );
    // At the least, readings enter the stateful step and its state once for each `lateness`, at 2 bytes
    // each, and every step has a timer and a write.
    assert.ok(report.bytes_per_day > 2 * DAY_SECONDS * (338 / 31 + 10 * 2) + 2 * 8640 * 338);
    const ofRules = report.rules.reduce((sum, rule) => sum + rule.bytes_per_day, 0);
    assert.ok(Math.abs(ofRules - report.bytes_per_day) <= report.rules.length);
  });

  it("with no lateness, charges an element a second, a timer a window, and 338 bytes on each", async () => {
    const plant = folder.write(
      "plant.yaml",
      "lateness: 0s\nmetrics: { x: {} }\nrollups: { windows: [10s] }",
    );
    const { bytes_per_day_by_charge: charged } = await costOf(plant, "--source", constantSource(1));
    const within = (actual: number, expected: number) =>
      assert.ok(Math.abs(actual / expected - 1) < 0.02, `${actual} for ${expected}`);
    // A length, the watermark, a count, an id, no name, a count, a time, a value, and no halo.
    const parcelBytes = 1 + 8 + 1 + 16 + 1 + 1 + 6 + 2 + 1;
    const beatBytes = 2 + '{"beatMs":1700000000000}'.length;
    const [windows, beats] = [DAY_SECONDS / 10, DAY_SECONDS / 15];
    within(charged.element, DAY_SECONDS * (338 + parcelBytes) + beats * (338 + beatBytes));
    within(charged.timer, (windows + beats) * (338 + 19));
  });

  it("follows the source's pace, the delay, the carrier and the price", async () => {
    const plant = folder.write(
      "plant.yaml",
      'calculated: [{ name: y, formula: "mean_over(x, 20s)" }]',
    );
    const ruleCost = async (periodSeconds: number, ...flags: string[]) => {
      const stray = '{"metric":"x","ts":"1971-01-01T00:00:00Z","value":5}\n';
      const source = constantSource(periodSeconds, flags.includes("--price") ? stray : "");
      return (await costOf(plant, "--source", source, ...flags)).rules[0];
    };
    const usual = await ruleCost(1);
    assert.equal(usual.naive_bytes_per_day, DAY_SECONDS * 384);
    assert.ok((await ruleCost(10)).bytes_per_day < usual.bytes_per_day / 4);
    assert.ok((await ruleCost(1, "--delay", "20s")).bytes_per_day < usual.bytes_per_day / 4);
    assert.ok((await ruleCost(1, "--carrier", "halo")).bytes_per_day > 4 * usual.bytes_per_day);
    const priced = await ruleCost(1, "--price", "2");
    assert.ok(
      Math.abs(priced.bytes_per_day / usual.bytes_per_day - 1) < 0.05,
      "a stray date counts",
    );
    assert.equal(
      priced.dollars_per_year.toFixed(2),
      ((priced.bytes_per_day * 365 * 2) / 1e9).toFixed(2),
    );
  });

  it("stores none of the restart records that it charges for", async () => {
    const plant = folder.write("plant.yaml", "metrics: { x: {} }\nrollups: { windows: [10s] }");
    const env = { ...process.env, TMPDIR: folder.write("not-a-folder", "") };
    const ending = await endOf(spawn(process.execPath, [MAIN, "cost", plant], { env }));
    assert.equal(ending.code, 0, ending.stderr);
    assert.match(ending.stdout, /\(restart records\) +[\d.]+ MB/);
  });

  it("prints a line for each rule, and warns of one that the sample does not feed", async () => {
    const rules = "calculated: [{ name: fed, formula: x }, { name: unfed, formula: z }]";
    folder.write("plant.yaml", rules);
    constantSource(10);
    const { stdout, stderr } = await succeeding(
      folder.path(),
      "cost plant.yaml --source in.ndjson",
    );
    assert.match(stdout, /^fed +[\d.]+ MB +\$[\d.]+ +3\.3\d MB +\$0\.02 +3\.3\d MB +\$0\.02$/m);
    assert.match(stdout, /^unfed +0 B/m);
    assert.match(stdout, /^total .*Dollars are estimates/ms);
    assert.match(stderr, /no reading for "unfed"/);
  });

  for (const [flags, message] of [
    ["", /names no measured metric.*Give --source/],
    [" --price free", /--price is dollars/],
    [" --delay 2h", /--delay is from 20ms to 1h/],
    [" --shards 0", /--shards is a whole number/],
    [" --source pubsub://a/bcd", /takes its sample from files/],
  ] as const) {
    it(`exits 2 for a plant of rollups alone and "${flags.trim()}"`, async () => {
      folder.write("plant.yaml", "rollups: { windows: [1m] }");
      const { code, stderr } = await millrace(folder.path(), `cost plant.yaml${flags}`);
      assert.match(stderr, message);
      assert.equal(code, 2);
    });
  }
});
