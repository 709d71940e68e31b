import assert from "node:assert/strict";
import { join } from "node:path";
import { checkAgreement, rowsIn } from "../../bench/agreement.js";
import { runNode } from "../../bench/process.js";
import { spreadOf, timeRatio } from "../../bench/spread.js";
import { scratchFolder } from "../scratch-folder.js";

const BENCH = join(__dirname, "..", "..", "bench", "main.js");

describe("the benchmarks", () => {
  it("run on a small input, find that the answers agree, and end with a summary", async () => {
    const names = ["shuffle", "rollups", "formula", "rules", "growth-skew"];
    const { stdout } = await runNode([BENCH, ...names, "--rounds=1", "--scale=0.002"]);
    assert.match(stdout, /All three agree on 40\d rollups/);
    assert.match(stdout, /Both agree on 19,\d{3} rows/);
    assert.match(stdout, /Time over that of rollups alone: \d/);
    assert.match(stdout, /one holds half .*\nDuckDB agrees with each/);
    assert.match(stdout, /Double windowing .* at least 30 times fewer bytes +met\n/);
    assert.match(stdout, /ASOF JOIN +[\d.]+ +[\d.]+ to [\d.]+ +at most 1 .* (met|MISSED)\n$/);
  });
});

describe("a spread", () => {
  it("has the middle value, or the mean of the middle two", () => {
    assert.deepEqual(spreadOf([10, 2, 9]), { median: 9, least: 2, greatest: 10 });
    assert.deepEqual(spreadOf([10, 2, 9, 3]), { median: 6, least: 2, greatest: 10 });
  });

  it("of ratios pairs the runs of one round", () => {
    const runs = (...times: number[]): { wallMs: number }[] => times.map((wallMs) => ({ wallMs }));
    const ratio = timeRatio(runs(2, 30, 8), runs(4, 10, 1));
    assert.deepEqual(ratio, { median: 3, least: 0.5, greatest: 8 });
  });
});

describe("the check of two answers", () => {
  const scratch = scratchFolder();
  const first = { end: 1, sum: 0.3 };
  const second = { end: 2, sum: 5 };

  function compareWith(...theirs: object[]): Promise<number> {
    const table = (name: string, rows: object[]): string =>
      rowsIn(scratch.write(name, rows.map((row) => JSON.stringify(row)).join("\n")));
    const columns = { key: ["end"], values: ["sum"] };
    return checkAgreement(table("ours", [first, second]), table("theirs", theirs), columns);
  }

  it("allows another order, and rounding", async () => {
    assert.equal(await compareWith(second, { end: 1, sum: 0.1 + 0.2 }), 2);
  });

  const wrong = {
    "a missing row": [first],
    "a further row": [first, second, { end: 3, sum: 5 }],
    "a repeated row": [first, second, second],
    "another value": [first, { end: 2, sum: 5.000001 }],
    "a null": [first, { end: 2, sum: null }],
  };
  for (const [fault, rows] of Object.entries(wrong)) {
    it(`refuses ${fault}`, () => assert.rejects(compareWith(...rows), /The answers differ/));
  }
});

describe("a measured process", () => {
  it("has its memory measured", async () => {
    const { peakBytes } = await runNode(["-e", "Buffer.alloc(2e8, 1)"]);
    assert.ok(peakBytes > 2e8, `${peakBytes}`);
  });

  it("is ended when it passes its time", async () => {
    await assert.rejects(runNode(["-e", "for (;;);"], { maxMs: 1 }), /ran for over 1 ms/);
  });

  // The cap reads /proc. A pending test would fail the whole suite on any other system.
  if (process.platform !== "linux") return;

  it("is ended, with its child, when that passes the cap on memory", async () => {
    // The child shares the pipes, so no answer comes while it lives.
    const child = "globalThis.held = Buffer.alloc(3e8, 1); setTimeout(() => {}, 120_000)";
    const parent = `child_process.spawn(process.execPath, ["-e", "${child}"], { stdio: "inherit" })`;
    await assert.rejects(runNode(["-e", parent], { maxBytes: 2e8 }), /passed 200000000 bytes/);
  });
});
