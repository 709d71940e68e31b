import assert from "node:assert/strict";
import { packCoder } from "../../coders/chunk.js";
import type { Chunk } from "../../core/chunk.js";
import { defaultMetricId } from "../../core/metric-id.js";
import { Groups } from "../../sdk/direct/groups.js";

/** One reading, as a view of columns that take `bytes` together. */
function packOf(value: number, bytes: number): Chunk[] {
  const column = (): Float64Array => new Float64Array(bytes / 16).fill(value).subarray(0, 1);
  return [{ metricId: defaultMetricId("a"), name: "a", times: column(), values: column() }];
}

describe("a shuffle's groups", () => {
  it("keep packs whole while all that they keep alive fits, and their order after that", () => {
    const packs = Array.from({ length: 40 }, (_, n) => packOf(n, 96_000));
    const groups = new Groups(packCoder, 1_000_000);
    packs.forEach((pack, n) => groups.add(n % 2 === 0 ? "b" : "a", pack));
    const drained = [...groups.drain()];
    groups.close();

    const [even, odd] = [0, 1].map((rest) => packs.filter((_, n) => n % 2 === rest));
    assert.deepEqual(drained, Object.entries({ a: odd, b: even }));
    const whole = drained.flatMap(([, values]) => values).filter((p) => packs.includes(p));
    // Three quarters of the budget hold seven packs of 98,000 bytes.
    assert.equal(whole.length, 7);
  });

  it("count a buffer once, however many packs are views of it", () => {
    const pack = packOf(1, 480_000);
    const groups = new Groups(packCoder, 1_000_000);
    for (let n = 0; n < 20; n++) groups.add("a", pack);
    const [[, values]] = groups.drain();
    assert.equal(values.filter((value) => value === pack).length, 20);
  });
});
