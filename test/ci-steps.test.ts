import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";

describe("the last line and exit code of .ci/run", () => {
  const mocha = (text: string, code: number) => `suite s bash -c "printf '${text}'; exit ${code}"`;
  const THREE_PASS = "  3 passing (1s)\\n";
  const CASES = [
    ["all is well", mocha(THREE_PASS, 0), "4 passed, 0 failed", 0],
    ["a linter complains", "step lint false", "1 passed, 1 failed", 1],
    ["a step beside others fails", "begin a false; step b true; finish", "2 passed, 1 failed", 1],
    ["a step beside others passes", "begin a true; step b false; finish", "2 passed, 1 failed", 1],
    [
      "one of several steps beside each other fails",
      "begin a false; begin b true; finish; begin c true; finish",
      "3 passed, 1 failed",
      1,
    ],
    ["tests fail", mocha(`${THREE_PASS}  2 failing\\n`, 2), "4 passed, 2 failed", 1],
    ["a suite crashes at its end", mocha(THREE_PASS, 7), "4 passed, 1 failed", 1],
    ["a suite ends without a result", mocha("", 0), "1 passed, 1 failed", 1],
  ] as const;

  for (const [when, step, lastLine, code] of CASES) {
    it(`are true when ${when}, and the next step still runs`, () => {
      const script = `set -uo pipefail; source .ci/steps; ${step}; step next true; conclude`;
      const { stdout, status } = spawnSync("bash", ["-c", script], { encoding: "utf8" });
      assert.deepEqual([stdout.trimEnd().split("\n").at(-1), status], [lastLine, code]);
    });
  }
});
