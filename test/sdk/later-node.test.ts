import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";

describe("a Node without util.isPrimitive, as from version 23", () => {
  for (const name of ["index", "sdk/beam-api", "sdk/run", "coders/chunk", "pipelines/all-steps"]) {
    it(`loads ${name}`, () => {
      const script = `delete require("util").isPrimitive; require("./dist/${name}.js");`;
      const { status, stderr } = spawnSync(process.execPath, ["--eval", script]);
      assert.equal(status, 0, stderr.toString());
    });
  }
});
