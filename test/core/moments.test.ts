import assert from "node:assert/strict";
import fc from "fast-check";
import { Moments } from "../../core/kernels/moments.js";

describe("moments", () => {
  it("have the same bits, whether values are added singly or in stretches", () => {
    const value = fc.oneof(fc.double(), fc.double({ min: 1e9, max: 1e9 + 1 }), fc.constant(NaN));
    const sameBits = fc.property(fc.float64Array(), fc.array(value), (head, tail) => {
      const values = Float64Array.of(...head, ...tail);
      const [singly, together] = [new Moments(), new Moments()];
      for (const one of values) if (!Number.isNaN(one)) singly.add(one);
      together.addAll(values, 0, head.length);
      together.addAll(values, head.length, values.length);
      assert.deepEqual(together, singly);
    });
    fc.assert(sameBits, { seed: 5, numRuns: 300 });
  });
});
