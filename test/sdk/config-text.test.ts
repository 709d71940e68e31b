import assert from "node:assert/strict";
import { configIn, configText } from "../../sdk/config-text.js";
import { JobError } from "../../sdk/job-error.js";

describe("a step's config in the graph", () => {
  const keys = Array.from({ length: 1000 }, (_, at) => 1_000_000 + at);
  const values = keys.map((key) => (key % 2 === 0 ? null : key / 4));

  it("is plain JSON if no long list occurs twice", () => {
    const short = [1, 2];
    for (const config of ["id", null, keys, { keys, values, a: short, b: [short] }]) {
      assert.equal(configText(config), JSON.stringify(config));
      assert.deepEqual(configIn(configText(config)), config);
    }
  });

  it("holds a column once, however many formulas read it, and gives it back to each", () => {
    const config = Array.from({ length: 50 }, (_, at) => ({ at, args: [{ keys }, values] }));
    const text = configText(config);
    assert.equal(text.match(/1000999/g)?.length, 1);
    assert.equal(text.match(/250249\.75/g)?.length, 1);
    // A submission to Dataflow parses the text, and writes it again.
    assert.deepEqual(configIn(JSON.stringify(JSON.parse(text))), config);
  });

  it("is refused in words if no string can hold it", () => {
    const config = Array<string>(513).fill("x".repeat(2 ** 20));
    assert.throws(() => configText(config), JobError);
  });
});
