import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Step } from "../../core/explain/scene.js";
import { parseFormula } from "../../core/formula/parse.js";
import { printFormula } from "../../core/formula/print.js";
import { formulasOf } from "../../core/plant/graph.js";
import { explainValue } from "../../pipelines/explain.js";
import { millrace, ndjson } from "../cli/command.js";
import { blockWith } from "../manual/pages.js";
import { EACH_KIND, RUNS, forAll } from "../reference/for-all.js";
import { linearScore } from "../reference/linear-model.js";
import { atSecond, series } from "../reference/notation.js";
import { plainValue, scenarios } from "../reference/random-scenario.js";
import { runReference, timelinesOf } from "../reference/reference.js";
import { lineOf, withPlant, type Scenario } from "../reference/scenario.js";
import { valueAt } from "../reference/timeline.js";
import { scratchFolder } from "../scratch-folder.js";

function sourceIn(folder: string, { readings }: Scenario): string[] {
  writeFileSync(join(folder, "in.ndjson"), readings.map(lineOf).join(""));
  return [join(folder, "in.ndjson")];
}

function textOf({ text, steps }: Step, depth = 0): string {
  return [" ".repeat(depth) + text, ...steps.map((one) => textOf(one, depth + 1))].join("\n");
}

function explained(scenario: Scenario, name: string, second: number, all = false): Promise<string> {
  return withPlant(scenario, async (plant, folder) => {
    const sources = sourceIn(folder, scenario);
    const { steps } = await explainValue({ plant, sources, name, atMs: atSecond(second), all });
    return steps.map((one) => textOf(one).replaceAll(folder, "")).join("\n");
  });
}

describe("explain", () => {
  const folder = scratchFolder();
  const scenario: Scenario = {
    plant: {
      max_age: "10s",
      metrics: { a: { valid: { min: 0 } }, ratio: { valid: { max: 50 } } },
      calculated: [
        { name: "ratio", formula: "a / b" },
        { name: "twice", formula: "ratio + ratio - 1" },
        { name: "smooth", formula: "mean_over(c, 10s)" },
        { name: "orphan", formula: "aa + 1" },
      ],
      states: [
        {
          name: "line",
          rules: [{ state: "stop", when: "c < 5" }],
          otherwise: "run",
          debounce: "3s",
        },
      ],
      alerts: [{ name: "high", when: "c > 4", for: "2s" }],
      predictions: [
        { name: "p", step: "2s", max_age: "5s", features: { x: "b" }, model: { file: "p.pmml" } },
        { name: "q", step: "1s", features: { x: "b" }, model: { file: "p.pmml" } },
      ],
      monitors: [{ prediction: "q", lab: "lab", over: "1m" }],
    },
    models: { p: { x: 3 } },
    readings: [
      ...series("a", "6@1 8@1 -1@5 100@7 1@40"),
      ...series("b", "2@0 0@3 1@6"),
      ...series("c", "1..10@1..10/1 0@11 9@12"),
      { metric: "lab", ts: atSecond(1), value: 5, reportedMs: atSecond(9) },
    ],
  };

  const CASES: [string, number, RegExp][] = [
    ["a", 0, /^a has no value: it starts later, at 12:00:01$/],
    [
      "a",
      2,
      /^a = 8, read at 12:00:01, 1s before\n .* 2 readings of that instant, from 6 to 8; the greatest/,
    ],
    [
      "a",
      6,
      /gap at 12:00:05, 1s before; it comes again at 12:00:07\n .*1 × outside the valid range, first at \/in.ndjson:3: -1 is under 0/,
    ],
    [
      "a",
      17,
      /latest reading, 100 at 12:00:07, is 10s old, and max_age is 10s; it comes again at 12:00:40$/,
    ],
    [
      "a",
      86_400,
      /1 at 2024-05-06 12:00:40, is 23h59m20s old, and max_age is 10s; that is its last$/,
    ],
    [
      "ratio",
      2,
      /^ratio = 4, calculated at 12:00:01, 1s before\n a \/ b = 4\n {2}a = 8, .*\n.*\n {2}b = 2, read at 12:00:00, 1s before$/,
    ],
    [
      "ratio",
      4,
      /formula was undefined at 12:00:03, 1s before\n a \/ b is undefined: the result is not finite/,
    ],
    ["ratio", 7, /its formula gave 100, which is over 50 and so not valid, at 12:00:07/],
    [
      "ratio",
      30,
      /nothing was calculated in its max_age, the last 10s.*\n a has no value.*\n b has no value/,
    ],
    [
      "twice",
      1,
      /\n ratio \+ ratio - 1 = 7\n {2}ratio = 4, [^]*\n {2}ratio = 4, calculated at 12:00:01 \(as above\)$/,
    ],
    ["smooth", 10, /= 5.5, from 10 values after 12:00:00 up to 12:00:10\n(.*\n){3} {2}… 4 more/],
    ["orphan", 1, /\n aa has no value: the source has no reading of it. Did you mean "a"\?$/],
    [
      "p",
      1,
      /^p = 6, predicted by p at 12:00:00, 1s before\n feature x = 2\n {2}b = 2, read at 12:00:00$/,
    ],
    [
      "p",
      17,
      /^p = 3, .* 12:00:14, 3s before\n[^]*\n the step at 12:00:16 was not scored: inputs were missing/,
    ],
    ["p", 19, /^p has no value: the step at 12:00:18 was not scored: .*\n feature x is undefined/],
    [
      "q.error",
      11,
      /^q.error = 1, .*\n lab = 5, .*\n its sample was made at 12:00:01\n {2}q = 6, predicted/,
    ],
    ["line", 0, /^line is unknown, as it is at first\n the rule for stop is undefined/],
    [
      "line",
      11,
      /^line is run, since 12:00:05, after stop\n[^]*give stop at this moment, but .* debounce, 3s$/,
    ],
    [
      "high",
      6,
      /^high is not firing: .* more than 2s; it has not fired before; it fires at 12:00:07, for a spell from 12:00:05\n when is true/,
    ],
    ["high", 7, /^high is firing, since 12:00:07, for a spell that began at 12:00:05/],
    ["high", 30, /^high is not firing: .* resolved at 12:00:22 \(no_data\)\n when is undefined/],
  ];
  for (const [name, second, expected] of CASES) {
    it(`accounts for ${name} at ${second} s`, async () =>
      assert.match(await explained(scenario, name, second), expected));
  }

  it("lists every value on request", async () => {
    const lines = (await explained(scenario, "smooth", 10, true)).match(/^ {2}\d+ at /gm);
    assert.equal(lines?.length, 10);
  });

  it("names the empty cells of a window, and a server that did not answer", async () => {
    const model = { server: "127.0.0.1:1", name: "m", timeout: "200ms" };
    const rule = { name: "w", inputs: ["c"], window: "4s", resolution: "1s", step: "2s", model };
    const windowed = { plant: { predictions: [rule] }, readings: series("c", "1..4@1..4/1") };
    assert.match(
      await explained(windowed, "w", 2),
      /window of c lacks 2 of 4 cells, the last at 12:00:00\n {2}c has no value/,
    );
    assert.match(
      await explained(windowed, "w", 4),
      /not scored: .*127.0.0.1:1.*\n the window of c has 4 cells\n {2}1 at 12:00:01/,
    );
  });

  it("refuses a name that nothing has", () =>
    assert.rejects(explained(scenario, "ratoi", 1), {
      name: "UsageError",
      message: /Did you mean "ratio"/,
    }));

  it("gives the reference's value, state or status, for any plant and moment", () =>
    forAll(scenarios(plainValue), Math.ceil(RUNS / 3), EACH_KIND, (random, dice) =>
      withPlant(random, async (plant, place) => {
        const score = linearScore(random.models ?? {});
        const timelines = timelinesOf(plant, random.readings, score);
        const outcome = runReference(plant, random.readings, score);
        const sources = sourceIn(place, random);
        const atMs = dice.pick(random.readings).ts + dice.between(-1, 4) * random.tickMs;
        const ask = (name: string) => explainValue({ plant, sources, name, atMs });

        for (const { name } of [...plant.calculated, ...plant.predictions]) {
          const [expected, { value, steps }] = [valueAt(timelines(name), atMs), await ask(name)];
          assert.equal(steps[0].text.startsWith(`${name} has no value`), Number.isNaN(expected));
          if (Number.isNaN(expected)) assert.equal(value, null);
          else assert.ok(Math.abs(value! - expected) <= 1e-9 * Math.max(1, Math.abs(expected)));
        }
        for (const { name } of plant.detectors.slice(0, 1)) {
          const last = outcome.states.findLast((row) => row.detector === name && row.ts <= atMs);
          assert.ok(
            (await ask(name)).steps[0].text.startsWith(`${name} is ${last?.to ?? "unknown"},`),
          );
        }
        for (const { name } of plant.alerts.slice(0, 1)) {
          const last = outcome.alerts.findLast((row) => row.alert === name && row.ts <= atMs);
          assert.equal(
            (await ask(name)).steps[0].text.includes(" is firing"),
            last?.status === "firing",
          );
        }
        for (const formula of [...plant.calculated, ...plant.detectors].flatMap(formulasOf)) {
          assert.deepEqual(parseFormula(printFormula(formula)), formula);
        }
        // The reference's rows name no model, and the check for an idle property looks for one.
        const isPredicted = (name: string) => plant.predictions.some((one) => one.name === name);
        const metrics = outcome.metrics.map((row) =>
          isPredicted(row.metric) ? { ...row, model: "m" } : row,
        );
        return { ...outcome, metrics };
      }),
    ));

  it("prints a formula with only the brackets that it needs", () => {
    for (const text of [
      "a - (b - c) - -d",
      "(-a) ^ -b ^ c",
      "(a ^ b) ^ c * -(d * e)",
      "(a < b) == (not c)",
      "not (a or b) and not c < 1e-7",
      "`a``b` + `not` + `1st` + lag(`x-y`, 90m)",
    ]) {
      assert.equal(printFormula(parseFormula(text)), text);
    }
  });

  it("prints what the manual shows", async () => {
    const [plant, readings, command, output] = [
      blockWith("docs/explain.md", "calculated:"),
      blockWith("docs/explain.md", "time,metric,value"),
      blockWith("docs/explain.md", "millrace explain"),
      blockWith("docs/explain.md", "share has no value"),
    ].map(({ text }) => text);
    folder.write("plant.yaml", plant);
    folder.write("line.csv", readings);
    const ending = await millrace(folder.path(), command.trim().replace("millrace ", ""));
    assert.deepEqual(ending, { code: 0, stdout: output, stderr: "" });
  });

  it("names the flag of a time that it cannot read", async () => {
    folder.write("plant.yaml", "max_age: 1m");
    folder.write("in.ndjson", ndjson({ a: "1@0" }));
    const { code, stderr } = await millrace(
      folder.path(),
      "explain plant.yaml --source in.ndjson --metric a --at noon",
    );
    assert.equal(code, 2);
    assert.match(stderr, /^--at: /);
  });
});
