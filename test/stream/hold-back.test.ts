import assert from "node:assert/strict";
import type { Chunk } from "../../core/chunk.js";
import { defaultMetricId } from "../../core/metric-id.js";
import { OUTPUTS } from "../../core/plan/spec.js";
import { parsePlant } from "../../core/plant/parse.js";
import { checkedSettings } from "../../core/stream/check-settings.js";
import { HoldBack, MAX_HELD_READINGS } from "../../core/stream/hold-back.js";
import { StreamPlan } from "../../core/stream/plan.js";

const ROLLUPS = "rollups: { windows: [1m] }";

/** Takes a bundle, as times by metric, and gives what goes to the shards in the same form. */
type Pass = (bundle: Record<string, number[]>, watermarkMs: number) => Record<string, number[]>;

function holdBackFor(rules: string, rulesChange = false): Pass {
  const { plant } = parsePlant(rules, { path: "plant.yaml" });
  const settings = checkedSettings({}, { live: true, rulesChange });
  const plan = new StreamPlan({ plant, outputs: OUTPUTS }, settings);
  const holdBack = new HoldBack();
  return (bundle, watermarkMs) => {
    const chunks = Object.entries(bundle).map(([name, list]): Chunk => {
      const times = Float64Array.from(list);
      return { metricId: defaultMetricId(name), name, times, values: times };
    });
    const passed = holdBack.pass(chunks, watermarkMs, plan);
    return Object.fromEntries(passed.map(({ name, times }) => [name, [...times]]));
  };
}

describe("a live source's hold on readings", () => {
  it("lasts until the watermark reaches the oldest, and then all go, in order", () => {
    const pass = holdBackFor(ROLLUPS);
    assert.deepEqual(pass({ x: [30], y: [40] }, 0), {});
    assert.deepEqual(pass({ x: [20, 50] }, 19), {});
    assert.deepEqual(pass({ y: [60] }, 20), { x: [20, 30, 50], y: [40, 60] });
    assert.deepEqual(pass({ x: [70] }, 69), {});
    assert.deepEqual(pass({}, 70), { x: [70] });
  });

  it("ends when there are too many", () => {
    const pass = holdBackFor(ROLLUPS);
    const most = Array.from({ length: MAX_HELD_READINGS }, (_, i) => i + 1);
    assert.deepEqual(pass({ x: most }, 0), {});
    assert.equal(pass({ y: [1] }, 0).x.length, MAX_HELD_READINGS);
  });

  it("spares a formula's inputs, and metrics that nothing reads", () => {
    const formula = "calculated: [{ name: twice, formula: 2 * x }]";
    assert.deepEqual(holdBackFor(`${formula}\n${ROLLUPS}`)({ x: [9], y: [9] }, 0), { x: [9] });
    assert.deepEqual(holdBackFor(formula)({ y: [9] }, 0), { y: [9] });
  });

  it("spares all while rules can change", () => {
    assert.deepEqual(holdBackFor(ROLLUPS, true)({ x: [9] }, 0), { x: [9] });
  });
});
