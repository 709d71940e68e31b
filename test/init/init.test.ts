import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { shellWord } from "../../cli/next-commands.js";
import { program } from "../../cli/program.js";
import { defaultMetricId } from "../../core/metric-id.js";
import { parsePlant } from "../../core/plant/parse.js";
import { readLabels } from "../../io/labels/read-labels.js";
import { readRuns } from "../../io/report/read-runs.js";
import { runPlant } from "../../pipelines/run.js";
import { millrace, namesIn, rowsIn, succeeding, summaryIn } from "../cli/command.js";
import { lines } from "../io/read/scratch-files.js";
import { scratchFolder } from "../scratch-folder.js";
import { firstPlant } from "./first-plant.js";

const START_MS = Date.UTC(2024, 2, 25, 6);
const UTC = { timezone: "UTC", spelling: {} };

/** Two hours at a reading a minute. The line stands from minute 30 to minute 60. */
const LOGGER = lines(
  "TIMESTAMP,RECORD,Speed,Length,Probe,Spare,Operator",
  "TS,RN,m/min,m,degC,bar,",
  ...Array.from({ length: 120 }, (_, minute) => {
    const time = new Date(START_MS + 60_000 * minute).toISOString();
    const speed = minute >= 30 && minute < 60 ? 0 : 200 + (minute % 3);
    return `${time},${minute},${speed},${10 * minute},-9999, I/O Timeout ,night shift`;
  }),
);

const HOSTILE = [
  ...[
    "<img onerror=x>",
    "a: b #c",
    "`",
    "<<",
    "__proto__",
    "null",
    "No",
    "1e3",
    "and",
    "- x",
    "*a",
  ],
  ...[
    "a\nb",
    "a\u2028b\u0085",
    "\u202e",
    "'\"\\",
    "x-y",
    "a b",
    "line",
    "{a}",
    "%",
    "if",
    "_",
    "e1",
  ],
  ...["x".repeat(256), "\u0007".repeat(200), "x".repeat(300), "😀", defaultMetricId("other")],
];

describe("init", () => {
  const folder = scratchFolder();

  it("finds a logger's pace, units, counter, dead sensor and stop", async () => {
    const source = folder.write("logger.dat", LOGGER);
    const { plant, warnings } = parsePlant(await firstPlant(source));
    assert.deepEqual(warnings, []);
    const measured = plant.metrics.filter(({ origin }) => origin === "measured");
    assert.deepEqual(
      measured.map(({ name, unit, maxAgeMs, counter, valid }) => [
        name,
        unit,
        maxAgeMs,
        !!counter,
        valid,
      ]),
      [
        ["Speed", "m/min", 180_000, false, undefined],
        ["Length", "m", 180_000, true, undefined],
        ["Probe", "degC", 180_000, false, { min: -9998 }],
        ["Spare", "bar", 180_000, false, undefined],
      ],
    );
    assert.deepEqual(plant.spelling.columns, { ignore: ["RECORD", "Operator"] });

    const summary = await runPlant({ plant, sources: [source], sinks: [folder.path("out")] });
    assert.deepEqual([summary.readings, summary.rejected], [240, 240]);
    const stops = rowsIn(folder.path("out"), "alerts").filter(({ alert }) => alert === "long_stop");
    assert.deepEqual(stops.map(({ ts }) => (ts - START_MS) / 60_000).sort(), [45, 60]);
  });

  it("has commented examples that are valid once uncommented", async () => {
    const text = await firstPlant(folder.write("logger.dat", LOGGER));
    const opened = text.replace(/^( *)# (?= |[a-z]+:(?: |$))/gm, "$1");
    const { plant } = parsePlant(opened, { modelFields: () => [..."abcdefghij"] });
    assert.deepEqual(
      [plant.predictions.length, plant.routing?.channels.length, plant.rollups.offsetMs],
      [1, 1, 6 * 3_600_000],
    );
    assert.equal(plant.metrics[0].upper, 202);
  });

  it("writes a plant that reads the same metrics, whatever they are called", () => {
    const name = fc.oneof(fc.constantFrom(...HOSTILE), fc.string({ unit: "binary", minLength: 1 }));
    const check = async (written: string[]): Promise<void> => {
      const names = written.map((one) => one.replaceAll("\0", " ").trim().normalize("NFC"));
      fc.pre(!names.includes("") && new Set(names).size === names.length);
      const rows = names.flatMap((metric) =>
        [1, 5, 2].map((value, at) => JSON.stringify({ metric, ts: START_MS + 1000 * at, value })),
      );
      const { plant, warnings } = parsePlant(
        await firstPlant(folder.write("a\n#b", lines(...rows))),
      );
      assert.deepEqual(warnings, []);
      const declarable = names.filter(
        (one) => one.length <= 256 && !one.includes("\u0007".repeat(200)),
      );
      const measured = plant.metrics.filter(({ origin }) => origin === "measured");
      assert.deepEqual(measured.map((metric) => metric.name).sort(), declarable.sort());
      assert.equal(plant.detectors.length, Math.min(1, declarable.length));
    };
    return fc.assert(fc.asyncProperty(fc.array(name, { minLength: 1, maxLength: 3 }), check), {
      seed: 7,
      numRuns: 120,
      examples: HOSTILE.map((one): [string[]] => [[one]]),
    });
  });

  it("gives its example no name that a column has, and keeps a source's ids", async () => {
    const id = "3ea26934-8464-54d1-86a6-70a5c7c9a5f3";
    const csv = lines("metric,metric_id,ts,value", `a,${id},1,1`, `a,${id},2,2`, "A_Smooth,,1,1");
    const { plant } = parsePlant(await firstPlant(folder.write("a.csv", csv)));
    assert.deepEqual([plant.calculated[0].name, plant.metrics[0].id], ["a_smooth_2", id]);
  });

  it("keeps the readings of a file that has nothing but a stand-in", async () => {
    const { plant } = parsePlant(await firstPlant(folder.write("a.csv", "ts,a\n1,-9999\n2,-9999")));
    assert.equal(plant.metrics[0].valid, undefined);
  });

  it("settles the hour that the clocks show twice", async () => {
    const csv = lines("time,a", ...["02:10", "02:50", "02:10"].map((at) => `2024-10-27 ${at},1`));
    const text = await firstPlant(folder.write("a.csv", csv), {
      ...UTC,
      timezone: "Europe/Berlin",
    });
    assert.equal(parsePlant(text).plant.spelling.repeatedHour, "file_order");
  });

  it("quotes a path so that a shell gives it back", () => {
    const words = ["a b.csv", "it's $HOME`x`", "logs/*.csv", 'a"b\\', "C:\\data\\a.csv", "a;b"];
    const script = `printf '%s\\n' ${words.map(shellWord).join(" ")}`;
    assert.equal(execFileSync("sh", ["-c", script], { encoding: "utf8" }), lines(...words));
  });

  it("leads from an odd export to rows and a report by the commands that it prints", async () => {
    const rows = ["03/04/2024 06:00,TI101,20.5,21", "03/04/2024 06:01,TI101,22,21"];
    folder.write("my export.csv", lines("Logged,Loop,PV,SP", ...rows));
    const words = ["init", "my export.csv", "--metric-column", "Loop", "--value-column", "PV"];
    const asked = await millrace(folder.path(), [...words, "--out", "plant.yaml"]);
    assert.equal(asked.code, 2);
    assert.match(
      asked.stderr,
      /export\.csv:2: ambiguous date: .* Give --date-order dmy or mdy\.$/m,
    );
    assert.deepEqual(namesIn(folder.path()), ["my export.csv"]);

    const { stdout, stderr } = await succeeding(folder.path(), [...words, "--date-order", "dmy"]);
    folder.write("plant.yaml", stdout);
    const [run, report] = [...stderr.matchAll(/^ {2}(?:npx )?millrace (.*)/gm)].map(([, line]) =>
      line.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', "")),
    );
    await succeeding(folder.path(), run);
    await succeeding(folder.path(), report);
    const { readings, first_ts: firstMs } = summaryIn(folder.path("out"));
    assert.deepEqual([readings, firstMs], [2, Date.UTC(2024, 3, 3, 6)]);
    assert.match(readFileSync(folder.path("report.html"), "utf8"), /TI101/);
  });

  it("refuses what it cannot use, and replaces no plant file", async () => {
    const init = (...words: string[]) => program().parseAsync(["init", ...words], { from: "user" });
    const [source, mine] = [
      folder.write("a.csv", "ts,a\n1,1"),
      folder.write("p.yaml", "max_age: 1h"),
    ];
    await assert.rejects(init(source, "--out", mine), /p\.yaml: this file exists/);
    await assert.rejects(
      init(source, "--timezone", "Europe/Berln"),
      /: --timezone: .*Europe\/Berlin/,
    );
    await assert.rejects(init(source, "--time-column", ""), /--time-column: give a name/);
    await assert.rejects(init("clickhouse://localhost/db/table"), /init reads files/);
    await assert.rejects(init(folder.write("empty.csv", "")), /No reading could be read/);
    assert.equal(readFileSync(mine, "utf8"), "max_age: 1h");
  });
});

describe("the flags that name columns", () => {
  const folder = scratchFolder();

  it("are on every command that reads files of readings", () => {
    const lacking = program()
      .commands.filter(({ options }) => options.some(({ long }) => long === "--source"))
      .filter(({ options }) => !options.some(({ long }) => long === "--time-column"));
    // These two read tables, and have flags of their own for them.
    assert.deepEqual(lacking.map((command) => command.name()).sort(), ["forecast", "score"]);
  });

  it("override the plant's", async () => {
    folder.write("plant.yaml", "columns: { metric: Loop, value: SP }\nrollups: { windows: [1h] }");
    folder.write("a.csv", lines("time,Loop,PV,SP", "2024-03-25 06:10,TI101,20.5,21"));
    await succeeding(folder.path(), "run plant.yaml --source a.csv --sink out --value-column PV");
    const [{ metric, mean }] = rowsIn(folder.path("out"), "rollups");
    assert.deepEqual([metric, mean], ["TI101", 20.5]);
  });

  it("have their like for runs", async () => {
    const runs = folder.write(
      "runs.csv",
      lines("Charge;Von;Bis;Sorte", "R1;25.03.2024 06:00;25.03.2024 07:00;A"),
    );
    const source = folder.write("a.csv", lines("time,a", "2024-03-25 06:10,1"));
    const words = [
      folder.write("plant.yaml", "{}"),
      "--source",
      source,
      "--runs",
      runs,
      "--out",
      "r.json",
    ];
    await assert.rejects(readRuns(runs, UTC), /give its name to --runs-name-column/);
    await assert.rejects(readRuns(runs, UTC, { run: "Los" }), /"Los", among "Charge", "Von"/);
    const flags =
      "--runs-name-column charge --runs-start-column Von --runs-end-column 3 --runs-product-column Sorte";
    await succeeding(folder.path(), ["report", ...words, ...flags.split(" ")]);
    const [{ run, start, end, product }] = JSON.parse(
      readFileSync(folder.path("r.json"), "utf8"),
    ) as Record<string, unknown>[];
    assert.deepEqual([run, start, end, product], ["R1", START_MS, START_MS + 3_600_000, "A"]);
  });

  it("have their like for labels, which the plant's do not touch", async () => {
    const path = folder.write(
      "lab.csv",
      lines("In,Out,A,B", "2024-03-25 05:00,2024-03-25 06:00,1,2"),
    );
    const settings = { ...UTC, spelling: { columns: { time: "1", value: "3" } } };
    await assert.rejects(readLabels(path, settings), /--labels-value-column/);
    await assert.rejects(readLabels(path, settings, "x", { value: "C" }), /no such column: "C"/);
    const { usable } = await readLabels(path, settings, "x", { time: "Out", value: "B" });
    assert.deepEqual(usable, [{ line: 2, ts: START_MS, value: 2 }]);
  });
});

describe("a historian's export of labels or runs", () => {
  const folder = scratchFolder();

  it("gives the good results of the prediction's tag", async () => {
    const csv = lines(
      "Data Source,Time,Value,Status",
      "tensile,25-Mar-24 06:00:00,7.5,Good",
      "tensile,25-Mar-24 07:00:00,0,Bad",
      "tensile,25-Mar-24 08:00:00,No Sample,Good",
      "colour,25-Mar-24 06:00:00,3,Good",
    );
    const { usable, unusable } = await readLabels(folder.write("lab.csv", csv), UTC, "tensile");
    assert.deepEqual(usable, [{ line: 2, ts: START_MS, value: 7.5 }]);
    assert.deepEqual(
      unusable.map(({ line }) => line),
      [3, 4],
    );
  });

  it("gives results whose date and time of day are a spreadsheet's numbers", async () => {
    const path = folder.write("lab.csv", lines("Sample date,Sample time,Result", "45376,0.25,7.5"));
    assert.deepEqual((await readLabels(path, UTC)).usable, [{ line: 2, ts: START_MS, value: 7.5 }]);
  });

  it("names the labels' own flag where no column holds times", () =>
    assert.rejects(
      readLabels(folder.write("lab.csv", lines("Day,Result", "Monday,7.5")), UTC),
      /give its name to --labels-time-column/,
    ));

  const runs = {
    "spreadsheet numbers": ["Batches of March", "Name;Start;End;Item", "R1;45376,25;45377;wire"],
    "epoch numbers": ["run,start,end", `R1,${START_MS},${START_MS + 18 * 3_600_000}`],
    "dates and times of day as numbers": [
      "run,Start date,Start time,End date,End time",
      "R1,45376,0.25,45377,0",
    ],
    "one date for a shift that ends the next day": [
      "Shift,Date,Start,End",
      "R1,2024-03-25,06:00,00:00",
    ],
    "that date at midnight": ["Shift,Date,Start,End", "R1,2024-03-25 00:00:00,0.25,0"],
    "a row of units": ["run,start,end", ",UTC,UTC", "R1,2024-03-25 06:00,2024-03-26 00:00"],
  };
  for (const [form, rows] of Object.entries(runs)) {
    it(`gives runs with ${form}`, async () => {
      const basis = await readRuns(folder.write("runs.csv", lines(...rows)), UTC);
      assert.ok(basis.kind === "file");
      const spans = basis.runs.map(({ name, start, end }) => [name, start, end]);
      assert.deepEqual(spans, [["R1", START_MS, Date.UTC(2024, 2, 26)]]);
    });
  }
});
