import assert from "node:assert/strict";
import { rowCount, seriesBatch, seriesOf } from "../../core/series-batch.js";

describe("a batch of a series' rows", () => {
  const sample = { metric: "a", metric_id: "b", ts: 0, value: 0, line_id: "c" };
  const batchOfTwo = () =>
    seriesBatch({ sample, times: Float64Array.of(1, 2), values: Float64Array.of(10, 20) });

  it("is plain data to whoever copies it", () => {
    const rows = [
      { ...sample, ts: 1, value: 10 },
      { ...sample, ts: 2, value: 20 },
    ];
    assert.deepEqual({ ...batchOfTwo() }, { kind: "metrics", rows });
  });

  it("is written from its rows once a program has had them, or replaced them", () => {
    const [edited, replaced] = [batchOfTwo(), batchOfTwo()];
    assert.ok(seriesOf(edited));
    Object.assign(edited.rows[0], { value: 7 });
    Object.assign(replaced, { rows: [sample] });
    assert.deepEqual([seriesOf(edited), seriesOf(replaced)], [undefined, undefined]);
    assert.deepEqual([edited.rows[0].value, rowCount(replaced)], [7, 1]);
  });
});
