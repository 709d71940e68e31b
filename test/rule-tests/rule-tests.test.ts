import assert from "node:assert/strict";
import { loadRuleTests, runRuleTest } from "../../pipelines/rule-tests.js";
import { millrace } from "../cli/command.js";
import { blockWith } from "../manual/pages.js";
import { scratchFolder } from "../scratch-folder.js";

const PLANT = `
timezone: Europe/Berlin
max_age: 30s
metrics:
  speed: { valid: { min: 0 } }
calculated:
  - { name: third, formula: speed / 3 }
rollups: { windows: [1m, 1h, 1d] }
states:
  - name: line
    rules: [{ state: tool change, when: speed < 5 }]
    otherwise: run
    debounce: 10s
alerts:
  - { name: stop, detector: line, state: tool change, for: 30s }
  - { name: weak, when: strength < 10 }
predictions:
  - { name: strength, step: 10s, features: { s: speed }, model: { stream: true } }
`;

describe("users' tests of their rules", () => {
  const folder = scratchFolder();

  function write(test: string): string {
    folder.write("plant.yaml", PLANT);
    return folder.write("t.yaml", `tests:\n  - name: a case\n${test.replace(/^/gm, "    ")}\n`);
  }

  async function outcomeOf(test: string) {
    const { plant, tests } = await loadRuleTests(write(test));
    const { mismatches, errors } = await runRuleTest(plant, tests[0]);
    const differences = mismatches.flatMap((one) => one.differences);
    const seconds = (ts: number) => (ts - tests[0].clock.startMs) / 1000;
    return [...errors, ...differences.map((d) => `${seconds(d.ts)}: ${d.expected} ${d.actual}`)];
  }

  const STOP = "readings: { speed: 9@0 0@20 9@25 0@40 0@60 }";
  const THIRDS = "readings: { speed: 1@0 -1@1 3@2 }";
  const CASES: [string, string, string[]][] = [
    [
      "passes the manual's worked example",
      `${STOP}\nexpect:\n  states: { line: run@0 tool change@40 unknown@90 }\n  alerts: { stop: firing@70 no_data@90 }`,
      [],
    ],
    [
      "takes resolved for either reason",
      `${STOP}\nexpect: { alerts: { stop: firing@70 resolved@90 } }`,
      [],
    ],
    [
      "tells one reason from the other",
      `${STOP}\nexpect: { alerts: { stop: firing@70 cleared@90 } }`,
      ["90: cleared no_data"],
    ],
    [
      "fails on a row too many, and on one too few",
      `${STOP}\nexpect: { states: { line: run@0 tool change@20 unknown@90 } }`,
      ["20: tool change undefined", "40: undefined tool change"],
    ],
    [
      "fails where none is expected",
      `${STOP}\nuntil: 70\nexpect: { alerts: { stop: none } }`,
      ["70: undefined firing"],
    ],
    [
      "compares only from and until, both included",
      `${STOP}\nfrom: 40\nuntil: 40\nexpect: { states: { line: tool change@40 } }`,
      [],
    ],
    [
      "allows for rounding alone",
      `${THIRDS}\nexpect: { metrics: { third: 0.333333333333@0 1.00001@2 } }`,
      ["2: 1.00001 1"],
    ],
    [
      "allows a tolerance",
      `${THIRDS}\ntolerance: 0.005\nexpect: { metrics: { third: 0.33@0 1@2 } }`,
      [],
    ],
    [
      "compares each window's statistics",
      "readings: { speed: 100@10 0@20 gap@40 6@70, other: 1@5 }\nexpect:\n  rollups:\n" +
        "    speed:\n      60s: { mean: 50@1m 6@2m, stddev: 70.7106781187@1m null@2m }\n      1h: { count: 4@1h }\n" +
        "    third: { 1m: { last: 0@1m 2@2m } }\n    other: { 1m: { covered: 30000@1m } }",
      ["3600: 4 3"],
    ],
    [
      "knows a day of 23 hours as a day",
      "start: 2024-03-31\nreadings: { speed: 1@1h }\nexpect: { rollups: { speed: { 1d: { sum: 1@23h } } } }",
      [],
    ],
    [
      "lets readings stand in for a model",
      "readings: { strength: 20@0 5@10 20@20 }\nexpect: { alerts: { weak: firing@10 cleared@20 } }",
      [],
    ],
    [
      "fails for want of a model, rather than pass with no rows",
      "readings: { speed: 1@0 }\nexpect: { alerts: { weak: none } }",
      ['"strength" takes its model from a stream. Give its values under "readings".'],
    ],
  ];
  for (const [name, test, expected] of CASES) {
    it(name, async () => assert.deepEqual(await outcomeOf(test), expected));
  }

  const SLIPS: [string, RegExp][] = [
    [
      "readings: { sped: 1@0 }\nexpect: { alerts: { stop: none } }",
      /:3:17: no rule reads .* Did you mean "speed"/,
    ],
    [`${STOP}\nexpect: { alerts: { stp: none } }`, /no alert "stp". Did you mean "stop"/],
    [`${STOP}\nexpect: { metrics: { speed: 1@0 } }`, /no calculated or predicted metric "speed"/],
    [
      `${STOP}\nexpect: { states: { line: run@0 idle@5 } }`,
      /:4:37: there is no state "idle". Choose from tool change, run, unknown/,
    ],
    [`${STOP}\nexpect: { alerts: { stop: fired@5 } }`, /no status "fired"/],
    [`${STOP}\nexpect: { metrics: { third: gap@5 } }`, /"gap" is not a number/],
    [`${STOP}\nexpect: { rollups: { speed: { 5m: { sum: none } } } }`, /no rollup window "5m"/],
    [`${STOP}\nexpect: { rollups: { speed: { 1m: { avg: none } } } }`, /no statistic "avg"/],
    [
      `${STOP}\nexpect: { rollups: { other: { 1m: { sum: none } } } }`,
      /no given or computed metric/,
    ],
    [`${STOP}\nexpect: { rollups: { speed: { 1m: {} } } }`, /this test expects nothing/],
    [
      `${STOP}\nexpects: { alerts: { stop: none } }`,
      /unknown key "expects". Did you mean "expect"/,
    ],
    [`${STOP}\nexpect: { alerts: { stop: } }`, /expected a series/],
    [`${STOP}\nuntil: 1m\nexpect: { alerts: { stop: firing@70 } }`, /outside "from" and "until"/],
    [
      `${STOP}\nfrom: 2m\nuntil: 1m\nexpect: { alerts: { stop: none } }`,
      /"until" is before "from"/,
    ],
    [`${STOP}\nstart: soon\nexpect: { alerts: { stop: none } }`, /:4:12: .*time/],
    ["readings: { third: 1@0 }\nexpect: { metrics: { third: 1@0 } }", /replace its rule/],
    [
      "readings: { speed: 1@0..7d/1s, third: 1@0..7d/1s }\nexpect: { alerts: { stop: none } }",
      /at most 1,000,000 values/,
    ],
  ];
  for (const [test, message] of SLIPS) {
    it(`refuses a test with ${message}`, () =>
      assert.rejects(loadRuleTests(write(test)), { name: "UsageError", message }));
  }

  it("says so when it is given the plant file", () =>
    assert.rejects(loadRuleTests(folder.write("plant.yaml", PLANT)), /this file has no "tests"/));

  it("passes the example's tests", async () => {
    const { code, stdout } = await millrace(".", "test examples/extrusion/plant.test.yaml");
    assert.deepEqual([code, stdout.split("\n").at(-2)], [0, "4 passed, 0 failed"]);
  });

  it("prints what the manual shows, and exits 1", async () => {
    const [plant, tests, command, output] = [
      blockWith("docs/testing-rules.md", "max_age: 30s"),
      blockWith("docs/testing-rules.md", "plant: plant.yaml"),
      blockWith("docs/testing-rules.md", "millrace test"),
      blockWith("docs/testing-rules.md", "1 passed"),
    ].map(({ text }) => text);
    folder.write("plant.yaml", plant);
    folder.write("plant.test.yaml", tests);
    const ending = await millrace(folder.path(), command.trim().replace("millrace ", ""));
    assert.deepEqual(ending, { code: 1, stdout: output, stderr: "" });
  });

  it("does not pass when --match chooses no test", async () => {
    write(`${STOP}\nexpect: { alerts: { stop: none } }`);
    const { code, stderr } = await millrace(folder.path(), "test t.yaml --match nothing");
    assert.deepEqual([code, stderr], [2, 'No test\'s name holds "nothing". Shorten --match.\n']);
  });
});
