import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ModelServer } from "../../core/plant/plant.js";
import { ModelGoneError, type Scores } from "../../models/model.js";
import { openModel } from "../../models/open.js";
import { eventually } from "./live-stream.js";
import { type MlServer, START_TIMEOUT_MS, startMlServer } from "./mlserver.js";

describe("scoring on MLServer", function () {
  this.timeout(START_TIMEOUT_MS + 30_000);
  let server: MlServer;
  before(async () => (server = await startMlServer()));
  after(() => server?.stop());

  async function score(
    source: Pick<ModelServer, "name" | "version" | "output">,
    shape: number[],
    cells: ArrayLike<number>,
  ): Promise<Scores> {
    const model = await openModel({
      kind: "server",
      address: server.address,
      timeoutMs: 30_000,
      ...source,
    });
    return model.score({ shape, data: Float64Array.from(cells) }).finally(() => model.close());
  }

  it("scores features with the version that is named", async () => {
    const scores = await score({ name: "linear", version: "1" }, [3, 2], [1, 1, 0.5, -2, 10, 0]);
    assert.deepEqual(scores, { values: Float64Array.of(6, -4, 21), version: "1" });
  });

  it("reports the version that the server chose", async () => {
    const scores = await score({ name: "linear" }, [1, 2], [3, 5]);
    assert.deepEqual(scores, { values: Float64Array.of(107), version: "2" });
  });

  it("keeps every bit of a double", async () => {
    const { values } = await score({ name: "linear", version: "1" }, [1, 2], [2 ** -52, 0]);
    assert.equal(values[0], 1 + 2 ** -51);
  });

  it("sends a window as rows, then inputs, then cells", async () => {
    const cells = [1, 2, 3, 4, 5, 6, 9, 8, 7, 0, 0, 2];
    const digits = await score({ name: "window-cells" }, [2, 2, 3], cells);
    assert.deepEqual([...digits.values], [123456, 987002]);
    const means = await score({ name: "window-means" }, [2, 2, 3], cells.with(11, 3));
    assert.deepEqual([...means.values], [5 + 2 * 2 - 5, 5 + 2 * 8 - 1]);
  });

  it("scores a batch of 9.6 MB, which the server would refuse whole", async () => {
    const [rows, cells] = [2000, 300];
    const data = Float64Array.from({ length: rows * 2 * cells }, (_, at) => Math.floor(at / cells));
    const { values } = await score({ name: "window-means" }, [rows, 2, cells], data);
    const expected = Float64Array.from(
      { length: rows },
      (_, row) => 5 + 2 * (2 * row) - (2 * row + 1),
    );
    assert.deepEqual(values, expected);
  });

  it("takes an output by name, and reports one that the model lacks", async () => {
    const { values } = await score({ name: "linear", output: "predict" }, [1, 2], [0, 0]);
    assert.deepEqual([...values], [100]);
    await assert.rejects(score({ name: "linear", output: "guess" }, [1, 2], [0, 0]), /guess/);
  });

  it("names an unknown model or version", async () => {
    await assert.rejects(score({ name: "tensile" }, [1, 2], [0, 0]), {
      name: "RunError",
      message: /^model "tensile" at 127\.0\.0\.1:\d+: NOT_FOUND: .*Check the model's name/,
    });
    await assert.rejects(score({ name: "linear", version: "3" }, [1, 2], [0, 0]), /NOT_FOUND.*3/);
  });

  it("says that a model is still loading, and meanwhile takes no other for gone", async () => {
    const folder = join(server.folder, "slow");
    mkdirSync(folder);
    copyFileSync("test/services/mlserver_slow_model.py", join(folder, "slow_model.py"));
    const settings = { name: "slow", implementation: "slow_model.SlowModel" };
    writeFileSync(join(folder, "model-settings.json"), JSON.stringify(settings));
    const route = `${server.url}/v2/repository/models/slow/load`;
    const loading = fetch(route, { method: "POST" });
    const isGone = () =>
      score({ name: "linear", version: "3" }, [1, 2], [0, 0]).catch(
        (error: unknown) => error instanceof ModelGoneError,
      );
    const isKnown = async () => (await fetch(`${server.url}/v2/models/slow/ready`)).status !== 404;
    await eventually("the server to begin", isKnown);
    try {
      await assert.rejects(
        score({ name: "slow" }, [1, 2], [0, 0]),
        /not ready yet\. The server is still loading it\.$/,
      );
      assert.equal(await isGone(), false);
    } finally {
      writeFileSync(join(folder, "go"), "");
      await loading;
    }
    assert.equal(await isGone(), true);
  });

  it("passes on scikit-learn's complaint about the inputs", async () => {
    await assert.rejects(score({ name: "linear" }, [1, 3], [1, 2, 3]), /3 features.*expecting 2/);
  });
});
