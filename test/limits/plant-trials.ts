import { formatDuration } from "../../core/duration.js";
import { onnx, weightedSum } from "../models/onnx-graphs.js";
import { pmml } from "../models/pmml-text.js";
import { START_S, calculating, counting, names, padded, readings, running } from "./inputs.js";
import { repeated, type Trial } from "./trial.js";

const TEN_ROWS = /\b10 metric rows/;
const SOME_ROWS = /\b[1-9][\d,]* metric rows/;
const READ = /\b10 readings/;

function rules(section: string, count: number, rule: (at: number) => string) {
  return running(`${section}:\n${repeated(count, (at) => `- { name: r${at}, ${rule(at)} }\n`)}`);
}

/** It has ten steps. */
function panel(model: string, more = "") {
  const plant = `max_age: 1s\npredictions: [{ name: p, step: 1s, model: ${model}, ${more} }]`;
  return running(plant, readings(["x", "y"], 10), { "m.pmml": pmml() });
}

function sharedTable(rows: number, count: number) {
  const readers = repeated(
    count,
    (at) => `- { name: r${at}, formula: "attribute(t, x) + ${at}" }\n`,
  );
  return running(
    `tables: { t: { file: t.csv, key: a } }\ncalculated:\n${readers}`,
    readings(["a"], 10),
    {
      "t.csv": `a,x\n${repeated(rows, (at) => `${at},${at}\n`)}`,
    },
  );
}

function testing(tests: string, plant = "alerts: [{ name: b, when: a > 5 }]") {
  return ["test plant.test.yaml", { "plant.yaml": plant, "plant.test.yaml": tests }] as const;
}

function quietTest(series: string): string {
  return `tests:\n- name: quiet\n  readings: { a: ${series} }\n  expect: { alerts: { b: none } }\n`;
}

export const CHEAP_PLANTS: readonly Trial[] = [
  {
    limit: "Brackets, calls",
    make: (size) => calculating(`${"abs(".repeat(size)}a${")".repeat(size)}`),
    works: TEN_ROWS,
    past: /nests at most 64 levels/,
  },
  {
    limit: "Operations in a chain",
    make: (size) => calculating(`a${" + a".repeat(size)}`),
    works: TEN_ROWS,
    past: /chains at most 600 operations/,
  },
  {
    limit: "Characters in a formula",
    make: (size) => calculating(padded(`max(a${",a".repeat(16_000)}…)`, size)),
    works: TEN_ROWS,
    past: /at most 32,768 characters/,
  },
  {
    limit: "A duration",
    make: (ms) => {
      const span = formatDuration(ms);
      return running(
        `metrics: { a: { max_age: ${span}, hold: true } }\nrollups: { windows: [${span}] }\n` +
          `calculated: [{ name: b, formula: "mean_over(a, ${span}) + coalesce(lag(a, ${span}), 0)" }]\n` +
          `alerts: [{ name: c, when: b >= 0, for: ${span} }]`,
      );
    },
    works: TEN_ROWS,
    past: /the longest duration is 3660d/,
  },
];

export const COSTLY_PLANTS: readonly Trial[] = [
  {
    // No key takes a value this deep, so at the limit the file is read and that value is refused.
    limit: "Lists and mappings",
    play: (size, rig) =>
      rig.run(...running(`timezone: ${"[".repeat(size - 1)}${"]".repeat(size - 1)}`), 2),
    works: /plant\.yaml:1:11: .*but found a list/,
    past: /nests at most 32 levels/,
  },
  {
    limit: "Lists and mappings",
    shape: "a test file",
    play: (size, rig) =>
      rig.run(...testing(`tests: ${"[".repeat(size - 1)}${"]".repeat(size - 1)}`), 2),
    works: /plant\.test\.yaml:1:9: .*but found a list/,
    past: /a test file nests at most 32 levels/,
  },
  {
    limit: "Characters in a name",
    make: (size) => running(`calculated: [{ name: ${"é".repeat(size)}, formula: a }]`),
    works: TEN_ROWS,
    past: /a name has at most 256 characters/,
  },
  {
    limit: "A `deadline` among",
    make: (ms) =>
      panel(`{ first: [{ file: m.pmml }, { file: m.pmml, name: n }], deadline: ${ms}ms }`),
    works: TEN_ROWS,
    past: /a deadline is at most 1h/,
  },
  {
    limit: "A monitor's `within`",
    make: (ms) =>
      running(
        "predictions: [{ name: p, step: 1s, model: { file: m.pmml } }]\n" +
          `monitors: [{ prediction: p, lab: lab, over: 1h, within: ${ms}ms }]`,
        readings(["x", "y", "lab"], 10),
        { "m.pmml": pmml() },
      ),
    works: SOME_ROWS,
    past: /a monitor waits at most 200d/,
  },
  {
    limit: "Models for one output",
    make: (size) =>
      panel(
        `{ by: median, consensus: [${repeated(size, (at) => `{ file: m.pmml, name: m${at} },`)}] }`,
      ),
    works: TEN_ROWS,
    past: /at most 16|2 to 16/,
  },
  {
    limit: "Models for one output",
    shape: "shadows",
    make: (size) =>
      panel(
        "{ file: m.pmml }",
        `shadows: [${repeated(size, (at) => `{ name: s${at}, model: { file: m.pmml } },`)}]`,
      ),
    works: (limit) => counting("metric rows", 10)(limit + 1),
    past: /at most 16 shadows/,
  },
  {
    limit: "Channels",
    make: (size) => running(`channels:\n${repeated(size, (at) => `  c${at}: { slack: HOOK }\n`)}`),
    works: READ,
    past: /at most 1,000 channels/,
  },
  {
    limit: "Recipients of a channel",
    make: (size) =>
      running(`channels: { c: { email: [${repeated(size, (at) => `p${at}@example.com,`)}] } }`),
    works: READ,
    past: /\b100 /,
  },
  {
    limit: "Characters in an alert's",
    make: (size) => running(`alerts: [{ name: b, when: a > 1, message: ${"m".repeat(size)} }]`),
    works: READ,
    past: /\b500 characters/,
  },
  {
    limit: "A plant file's size",
    make: (size) => {
      const entries = repeated(60_000, (at) => `  ${"m".repeat(240)}${at}: { unit: mm }\n`);
      return running(padded(`metrics:\n${entries}#…`, size));
    },
    works: READ,
    past: /at most 16 MiB/,
  },
  {
    limit: "A plant file's size",
    shape: "aliases of a long formula",
    make: (size) => {
      // Only keys and values count: 10 characters of the section's, and 15 beside each formula.
      const sensors = names(1000, "extruder.zone.temperature_");
      const terms = sensors.map((name) => `, ${name}`).join("");
      const formula = (length: number) => `"${padded(`max(a${terms}…)`, length)}"`;
      const copies = Math.floor((size - 10) / 32_768);
      const entry = (at: number, text: string) => `- { name: r${100 + at}, formula: ${text} }\n`;
      const aliased = repeated(copies, (at) => entry(at, at ? "*f" : `&f ${formula(32_768 - 15)}`));
      const last = entry(copies, formula(size - 10 - 32_768 * copies - 15));
      return running(`calculated:\n${aliased}${last}`, readings(["a", ...sensors], 10));
    },
    works: /\b5,120 metric rows/,
    past: /with its aliases expanded, .* at most 16,777,216 characters/,
  },
  {
    limit: "A plant file's size",
    shape: "a test file",
    make: (size) => testing(padded(quietTest("1@1s…2@2s"), size)),
    works: /1 (?:test )?passed/,
    past: /a test file has at most 16 MiB/,
  },
  {
    limit: "Keys and values",
    shape: "aliases",
    make: (size) => {
      const first = "&e { unit: a, lower: 1, upper: 2, hold: true }";
      return running(
        `metrics:\n${repeated(size / 10 - 1, (at) => `  m${at}: ${at ? "*e" : first}\n`)}`,
      );
    },
    step: 10,
    works: READ,
    past: /with its aliases expanded, .* at most 1,500,000 keys/,
  },
  {
    limit: "Keys and values",
    shape: "a test file",
    make: (size) => {
      const series = `{ ${repeated(993, (at) => `s${at}: none`, ", ")} }`;
      // Each test has 1,997, and all else 3.
      const entry = (at: number): string =>
        `- { name: t${at}, readings: ${at ? "*r" : `&r ${series}`}, expect: { alerts: { b: none } } }\n`;
      return testing(
        `tests:\n${repeated(Math.floor((size - 3) / 1997), entry)}`,
        `metrics: { ${repeated(993, (at) => `s${at}: {}`, ", ")} }\nalerts: [{ name: b, when: s0 > 5 }]`,
      );
    },
    step: 1997,
    works: /751 (?:tests )?passed/,
    past: /a test file has at most 1,500,000 keys/,
  },
  {
    limit: "Keys and values",
    make: (size) => {
      const entry = (at: number): string =>
        `  m${at}: { unit: a, lower: 1, upper: 2, hold: true }\n`;
      // Each entry has ten, and all else fewer.
      return running(`metrics:\n${repeated(size / 10 - 1, entry)}`);
    },
    step: 10,
    works: READ,
    past: /at most 1,500,000 keys/,
  },
  {
    limit: "Metrics that are declared",
    make: (size) =>
      running(
        `rollups: { windows: [1m] }\nmetrics:\n${repeated(size, (at) => `  s${at}:\n`)}`,
        repeated(size, (at) => `{"metric":"s${at}","ts":${START_S},"value":1}\n`),
      ),
    works: counting("rollups"),
    past: /at most 200,000 metrics/,
  },
  ...(
    [
      [
        "each of one metric",
        "calculated",
        (at) => `formula: a + ${at}`,
        counting("metric rows", 10),
      ],
      [
        "a chain",
        "calculated",
        (at) => `formula: ${at ? `r${at - 1}` : "a"} + 1`,
        counting("metric rows", 10),
      ],
      [
        "a chain that looks back",
        "calculated",
        (at) => `formula: "max_over(${at ? `r${at - 1}` : "a"}, 1m)"`,
        counting("metric rows", 10),
      ],
      [
        "each of its own metric",
        "calculated",
        (at) => `formula: ${at ? `s${at}` : "a"} + 1`,
        TEN_ROWS,
      ],
      [
        "detectors",
        "states",
        () => "rules: [{ state: up, when: a >= 0 }], otherwise: down",
        /0,000 state changes/,
      ],
      ["alerts", "alerts", () => "when: a >= 0", /0,000 alert rows/],
    ] as [string, string, (at: number) => string, Trial["works"]][]
  ).map(([shape, section, rule, works]) => ({
    limit: "Rules of all kinds",
    shape,
    make: (size: number) => rules(section, size, rule),
    works,
    past: /at most 20,000 rules/,
  })),
  {
    limit: "Characters in a formula",
    shape: "over a day of readings",
    make: (size) => calculating(padded(`max(a${",a".repeat(16_000)}…)`, size), 86_400),
    works: /86,400 metric rows/,
    past: /at most 32,768 characters/,
  },
  {
    limit: "Operations in a chain",
    shape: "over a day of readings",
    make: (size) => calculating(`a${" + a".repeat(size)}`, 86_400),
    works: /86,400 metric rows/,
    past: /chains at most 600 operations/,
  },
  {
    limit: "A model's window",
    make: (size) =>
      running(
        `max_age: 10m\npredictions: [{ name: p, step: 1m, inputs: [a], window: ${size}s, model: { file: m.onnx } }]`,
        readings(["a"], Math.ceil(size / 60) + 20, 60),
        { "m.onnx": onnx(weightedSum(Array<number>(250_000).fill(1))) },
      ),
    works: /\b[12]\d metric rows/,
    past: /the limit is 250,000/,
  },
  {
    limit: "Rollup windows",
    make: (size) =>
      running(
        `rollups: { windows: [${repeated(size, (at) => `${at + 1}d,`)}] }`,
        readings(["a"], 100_000, 60),
      ),
    works: /\b\d{3} rollups/,
    past: /at most 16 rollup windows/,
  },
  {
    limit: "With `hold`",
    make: (size) =>
      running(
        `metrics: { a: { hold: true, max_age: ${size * 100}ms } }\nrollups: { windows: [100ms] }`,
        readings(["a"], 1),
      ),
    works: /\b10,000,001 rollups/,
    past: /held for 10,000,001 rollup/,
  },
  {
    limit: "Rows of a table of attributes",
    make: (size) =>
      running(
        'tables: { t: { file: t.csv, key: a } }\ncalculated: [{ name: b, formula: "attribute(t, x)" }]',
        readings(["a"], 100_000),
        { "t.csv": `a,x\n${repeated(size, (at) => `${at},${at}\n`)}` },
      ),
    works: /100,000 metric rows/,
    past: /over 100,000 rows/,
  },
  {
    limit: "Rows of a table of attributes",
    shape: "read by 1,000 rules",
    make: (size) => sharedTable(size, 1000),
    works: /\b10,000 metric rows/,
    past: /over 100,000 rows/,
  },
  {
    limit: "Rows of a table of attributes",
    shape: "read by more rules than an archive can keep",
    play(size, rig, isPast) {
      const [args, files] = sharedTable(size, 250);
      return rig.run(`${args} --archive archive`, files, isPast ? 2 : 1);
    },
    works: /too large for the archive to keep.* Read each column once/,
    past: /over 100,000 rows/,
  },
  {
    limit: "Values in a test file's series",
    make: (size) => testing(quietTest(`1@1s..${size}s/1s`)),
    works: /1 (?:test )?passed/,
    past: /at most 1,000,000 values/,
  },
];
