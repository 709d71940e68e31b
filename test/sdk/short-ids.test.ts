import assert from "node:assert/strict";
import { BundleMetrics, ShortIds } from "../../sdk/portable/metrics.js";

describe("a metric's short id", () => {
  it("stands for the same metric in each worker, whatever the order of their reports", () => {
    const metrics = new BundleMetrics();
    metrics.elementCount("readings").update(7);
    const spec = { name: "lag", metricType: "beam:metric:user:distribution_int64:v1" };
    metrics.getMetric("count", undefined, spec).update(3);
    const [first, second] = [new ShortIds(), new ShortIds()];
    const ids = Object.keys(first.report(metrics.infos()).monitoringData);
    second.report(metrics.infos().reverse());
    assert.deepEqual(
      Object.values(first.describe(ids)).map(({ urn }) => urn),
      ["beam:metric:element_count:v1", spec.metricType],
    );
    assert.deepEqual(second.describe(ids), first.describe(ids));
  });
});
