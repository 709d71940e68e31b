import assert from "node:assert/strict";
import { computedInOrder } from "../../core/plant/graph.js";
import { LIMITS } from "../../core/plant/limits.js";
import { parsePlant } from "../../core/plant/parse.js";
import { refusalOf } from "./plant-refusal.js";

function repeated(count: number, line: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => line(index)).join("");
}

describe("a plant's limits", function () {
  this.timeout(120_000);

  it("fit 100,000 metrics and a chain of 10,000 rules", () => {
    const { plant } = parsePlant(
      `metrics:\n${repeated(100_000, (i) => ` s${i}:\n`)} r10000: { max_age: 5s }\n` +
        `calculated:\n${repeated(10_000, (i) => `- { name: r${i}, formula: r${i + 1} + other${i} }\n`)}`,
    );
    assert.equal(plant.metrics.length, 120_001);
    assert.equal(plant.metrics.find(({ name }) => name === "r0")?.maxAgeMs, 5000);
    const names = computedInOrder(plant).map(({ name }) => name);
    assert.deepEqual([names[0], names[9999]], ["r9999", "r0"]);
  });

  it("shorten a long cycle", () => {
    const rules = repeated(100, (i) => `- { name: r${i}, formula: r${(i + 1) % 100} }\n`);
    assert.match(refusalOf(`calculated:\n${rules}`), /r18 -> r19 -> \(80 more\) -> r0\./);
  });

  it("bound the bytes, not the characters", () => {
    assert.match(refusalOf(`#${"é".repeat(LIMITS.plantBytes / 2)}`), /at most 16 MiB/);
  });

  it("bound the values", () => {
    assert.match(refusalOf(`[${",".repeat(LIMITS.plantValues + 1)}]`), /at most 1,500,000 keys/);
  });

  it("bound what aliases expand to", () => {
    const laughs = repeated(30, (i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]\n`);
    assert.match(refusalOf(`a0: &a0 x\n${laughs}`), /aliases expanded.*1,500,000 keys/);
    const long = `a0: &a0 ${"x".repeat(10_000)}\n${laughs}`;
    assert.match(refusalOf(long), /aliases expanded.*16,777,216 characters/);
  });

  it("bound the nesting", () => {
    const nested = (depth: number): string => `${"[".repeat(depth)}1${"]".repeat(depth)}`;
    assert.doesNotMatch(refusalOf(nested(LIMITS.plantNesting)), /nests/);
    assert.match(refusalOf(nested(LIMITS.plantNesting + 1)), /nests at most 32/);
    assert.match(refusalOf("- ".repeat(100_000)), /nests at most 32/);
  });

  it("bound the metrics, even those that are only read", () => {
    const fields = Array.from({ length: LIMITS.metrics }, (_, i) => `field${i}`);
    const text = "predictions: [{ name: p, step: 1s, model: { file: m } }]";
    assert.match(refusalOf(text, { modelFields: () => fields }), /at most 200,000 metrics/);
  });

  it("bound the rules of all kinds together", () => {
    const half = `[${"{},".repeat(LIMITS.rules / 2)}`;
    assert.match(refusalOf(`calculated: ${half}]\nalerts: ${half}{}]`), /at most 20,000 rules/);
  });

  it("refuse a flood of wrong values without a crash", () => {
    const text = `wrong: &w [${"{},".repeat(100_000)}]\nstates: [{ rules: *w }]`;
    assert.match(refusalOf(text), /too many wrong values|more problems/);
  });

  it("bound a window's cells", () => {
    const plant = (cells: number): string =>
      `predictions: [{ name: p, step: 1s, inputs: [a, b], window: ${cells}s, model: { file: m } }]`;
    assert.equal(parsePlant(plant(LIMITS.windowCells / 2)).plant.predictions.length, 1);
    assert.match(refusalOf(plant(LIMITS.windowCells / 2 + 1)), /the limit is 250,000/);
  });

  it("bound the rollup windows", () => {
    const plant = (count: number): string =>
      `rollups: { windows: [${repeated(count, (i) => `${i + 1}d,`)}] }`;
    assert.equal(parsePlant(plant(LIMITS.rollupWindows)).plant.rollups.windowsMs.length, 16);
    assert.match(refusalOf(plant(LIMITS.rollupWindows + 1)), /at most 16 rollup windows/);
  });

  it("bound the rollups of one held reading", () => {
    const plant = (seconds: number, hold = true): string =>
      `metrics: { x: { hold: ${hold}, max_age: ${seconds}s } }\nrollups: { windows: [1h, 1s] }`;
    assert.equal(parsePlant(plant(LIMITS.heldWindows)).plant.metrics.length, 1);
    assert.equal(parsePlant(plant(LIMITS.heldWindows + 1, false)).plant.metrics.length, 1);
    assert.match(refusalOf(plant(LIMITS.heldWindows + 1)), /:1:23: .* held for 10,000,001 rollup/);
  });

  it("bound a name", () => {
    const name = "n".repeat(LIMITS.nameLength);
    assert.equal(parsePlant(`metrics: { ${name}: }`).plant.metrics[0].name, name);
    assert.match(refusalOf(`metrics: { ${name}n: }`), /256 characters/);
    assert.match(refusalOf(`alerts: [{ name: ${name}n, when: x }]`), /256 characters/);
  });
});
