import { readFileSync } from "node:fs";
import { HOUR_MS } from "../../core/time.js";
import { startMailpit } from "../services/mailpit.js";
import { RUN, START_S, counting, names, occurrences, readings, saying } from "./inputs.js";
import type { Rig } from "./rig.js";
import { repeated, type Trial } from "./trial.js";

const START_MS = 1000 * START_S;

function report(runs: number, metrics: number) {
  const rows = repeated(runs, (at) => `r${at},${START_S + 10 * at},${START_S + 10 * at + 10}\n`);
  return [
    "report plant.yaml --source r --runs runs.csv --out r.html --out r.json",
    {
      "plant.yaml": "",
      r: readings(names(metrics), 2 * runs + 1, 5),
      "runs.csv": `run,start,end\n${rows}`,
    },
  ] as const;
}

/** How many of `part` the page has, and whether it has the remark. */
async function onPage(rig: Rig, runs: number, metrics: number, part: RegExp, remark: string) {
  await rig.run(...report(runs, metrics));
  const page = readFileSync(rig.path("r.html"), "utf8");
  return `${occurrences(page, part)} shown${page.includes(remark) ? ", with a remark" : ""}`;
}

/** The spacing of doubles at 1e9. */
const SPACING = 2 ** -23;

/** Queries readings that differ by a spacing or two, so that a window's stored mean is blurred. */
async function deviation(rig: Rig, count: number, spanMs: number): Promise<string> {
  const timeOf = (at: number): number => START_MS + Math.floor(((at + 1) * spanMs) / count);
  const offsets = Array.from(
    { length: count },
    (_, at) => at % (2 + (Math.ceil(timeOf(at) / HOUR_MS) % 2)),
  );
  await rig.run(`${RUN} --archive archive`, {
    "plant.yaml": "rollups: { windows: [1h] }",
    r: `ts,a\n${repeated(count, (at) => `${timeOf(at)},${1e9 + SPACING * offsets[at]}\n`)}`,
  });
  const span = `--from ${START_MS} --to ${START_MS + spanMs}`;
  const row = await rig.run(`query --sink out --archive archive --metric a ${span}`);
  const [sum, squares] = [1, 2].map((power) => offsets.reduce((all, one) => all + one ** power, 0));
  const truth = SPACING * Math.sqrt((squares - sum ** 2 / count) / (count - 1));
  const error = Math.abs((JSON.parse(row) as { stddev: number }).stddev - truth);
  if (error < 1e-9 * truth) return "exact";
  return error < SPACING ? "within a spacing" : `off by ${error}`;
}

export const REPORT_TRIALS: readonly Trial[] = [
  {
    limit: "Runs of a",
    make: (size) => report(size, 1),
    works: counting("runs"),
    past: /over 20,000 rows/,
  },
  {
    limit: "Runs × metrics",
    make: (size) => report(size / 100, 100),
    step: 100,
    works: /2,000 runs and 100 metrics/,
    past: /the limit is 200,000/,
  },
  {
    limit: "Runs with a section",
    play: (size, rig) => onPage(rig, size, 1, /<section class="run"/g, "only the latest 500 runs"),
    works: saying("# shown"),
    past: saying("# shown, with a remark"),
  },
  {
    limit: "Metric rows on",
    play: (size, rig) =>
      onPage(rig, 1, size, /<tr><t[dh][^>]*>(?:<[^>]+>)*s\d+</g, "10,000 worst metrics"),
    works: saying("# shown"),
    past: saying("# shown, with a remark"),
  },
  {
    limit: "Charts of a report",
    play: (size, rig) =>
      onPage(rig, 1, size, /<div class="chart">/g, "not every metric has a chart"),
    works: saying("# shown"),
    past: saying("# shown, with a remark"),
  },
  {
    limit: "Runs in a mail's",
    async play(size, rig) {
      const mailpit = rig.keep(await startMailpit(rig.path()));
      rig.set(mailpit.environment);
      const [args, files] = report(size, 1);
      await rig.run(`${args} --email qa@example.com`, files);
      const runs = (await mailpit.mails())[0].Text.match(/\br\d+\b/g) ?? [];
      return `${runs.length} runs, from ${runs[0]}`;
    },
    works: saying("# runs, from r0"),
    past: saying("# runs, from r1"),
  },
  {
    limit: "The span that a",
    play: (ms, rig) => deviation(rig, 10_000, ms),
    works: /^exact$/,
    past: /^within a spacing$/,
  },
  {
    limit: "The readings in",
    play: (size, rig) => deviation(rig, size, 48 * HOUR_MS),
    works: /^exact$/,
    past: /^within a spacing$/,
  },
  {
    limit: "Rules that [`explain`]",
    make: (size) => [
      `explain plant.yaml --source r --metric r${size - 1} --at ${START_S}`,
      {
        "plant.yaml": `calculated:\n${repeated(size, (at) => `- { name: r${at}, formula: ${at ? `r${at - 1}` : "sensor"} + 1 }\n`)}`,
        r: readings(["sensor"], 1),
      },
    ],
    works: /\bsensor (?:=|is) 0/,
    past: /explain it by itself/,
    code: 0,
  },
  {
    limit: "Metrics that `init`",
    async play(size, rig) {
      await rig.run("init r.csv --out plant.yaml", { "r.csv": readings(names(size), 20) });
      await rig.run("check plant.yaml");
      const plant = readFileSync(rig.path("plant.yaml"), "utf8");
      return `${occurrences(plant, /^ {2}s\d+:/gm)} entries${/1 more metric/.test(plant) ? ", 1 more" : ""}`;
    },
    works: saying("# entries"),
    past: saying("# entries, 1 more"),
  },
];
