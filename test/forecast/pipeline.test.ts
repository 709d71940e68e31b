import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync, symlinkSync } from "node:fs";
import { UsageError } from "../../core/errors.js";
import { parsePlant } from "../../core/plant/parse.js";
import { DAY_MS, HOUR_MS } from "../../core/time.js";
import { decodeModels } from "../../models/forecast/stored.js";
import { runForecast, type ForecastOptions } from "../../pipelines/forecast.js";
import { runPlant } from "../../pipelines/run.js";
import { millrace, rowsIn, succeeding, summaryIn } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { SALES, START_MS, assertNear, isoOf, noise, range } from "./series.js";

const TWO_DAYS = [
  "north/tea 2024-01-22 10",
  "north/tea 2024-01-23 11",
  "south/tea 2024-01-22 20",
  "south/tea 2024-01-23 22",
];

const dayOf = (day: number) => isoOf(START_MS + day * DAY_MS);
const csv = (header: string, lines: string[]) => `${header}\n${lines.join("\n")}\n`;

describe("a forecast job", () => {
  const folder = scratchFolder();
  const rows = () => rowsIn(folder.path("out"), "forecasts");
  const written = () =>
    rows()
      .map(({ metric, ts, value }) => `${metric} ${isoOf(ts)} ${+value.toFixed(2)}`)
      .sort();
  const textOf = (name: string) => readFileSync(folder.path(name), "utf8");
  const forecast = (text: string, options: Partial<ForecastOptions> = {}) => {
    const places = { sources: [folder.write("in.csv", text)], sinks: [folder.path("out")] };
    return runForecast({ ...places, horizon: "2d", ...options });
  };

  it("writes rows, models and errors, and one bad series stops no other", async () => {
    folder.write(
      "in.csv",
      `${SALES}2024-01-03,east,tea,5\n2024-01-04,east,tea,closed\nsoon,east,tea,1\n`,
    );
    const command = "forecast --source in.csv --horizon 2d --sink out";
    const { stdout, stderr } = await succeeding(folder.path(), command);
    assert.deepEqual(written(), TWO_DAYS);
    assert.deepEqual(Object.keys(rows()[0]), ["metric", "ts", "value", "lower", "upper"]);
    assert.match(stdout, /forecast 2 series: 2 by naive\n.*MAE.*\n +north\/tea +1d +naive/);
    assert.match(stderr, /1 series skipped:\n +"east\/tea": it has a value at only one time/);
    assert.match(textOf("out/forecast-report.csv"), /^east\/tea,skipped,.*\nnorth\/tea,naive,/m);
    const { readings, rejected } = summaryIn(folder.path("out"));
    assert.deepEqual([readings, rejected], [43, 2]);
    assert.deepEqual(
      rowsIn(folder.path("out"), "rejected").map(({ line }) => line),
      [45, 46],
    );

    const strict = await millrace(folder.path(), `${command} --strict`);
    assert.equal(strict.code, 1);
    assert.match(strict.stderr, /1 series skipped, and --strict allows none/);
  });

  it("exits 1 if no series has a forecast", async () => {
    folder.write("in.csv", "ds,y\n2024-01-01,1\n");
    const ending = await millrace(
      folder.path(),
      "forecast --source in.csv --horizon 2d --sink log:",
    );
    assert.deepEqual([ending.code, ending.stdout], [1, ""]);
    assert.match(ending.stderr, /No series could be forecast/);
  });

  it("says which zone it takes an abbreviation for", async () => {
    folder.write("in.csv", SALES);
    const command = "forecast --source in.csv --horizon 2d --sink log: --timezone BST";
    const { stderr } = await millrace(folder.path(), command);
    assert.match(stderr, /^warning: --timezone is taken as Asia\/Dhaka\. .*Europe\/London/);
  });

  const records = SALES.trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(","));
  const SPELLINGS = {
    "a title": `Tea report,,,\n,,,\n${SALES}`,
    "a sep= line and semicolons": `sep=;\r\n${SALES.replaceAll(",", ";").replaceAll("\n", ",0\r\n").replace(",0", "")}`,
    "dates with the day first": SALES.replace(/2024-01-(\d\d)/g, "$1/01/2024"),
    "a column of rare remarks": csv(
      "date,shop,item,sales,remark",
      records.map((cells, row) => `${cells.join()},${row === 8 ? "rain" : ""}`),
    ),
    "a column of weekdays": csv(
      "date,shop,item,sales,day",
      records.map((cells) => `${cells.join()},${new Date(cells[0]).toUTCString().slice(0, 3)}`),
    ),
    "a record a line": records
      .map(
        ([date, shop, item, sales]) => `${JSON.stringify({ date, shop, item, sales: +sales })}\n`,
      )
      .join(""),
  };
  for (const [name, text] of Object.entries(SPELLINGS)) {
    it(`reads a table with ${name}`, async () => {
      await forecast(text);
      assert.deepEqual(written(), TWO_DAYS);
    });
  }

  it("keeps a key that is mostly empty, if it tells rows apart", async () => {
    const kinds = ["a,", "b,", "b,large"];
    const lines = range(8).flatMap((day) => kinds.map((kind, at) => `${dayOf(day)},${kind},${at}`));
    await forecast(csv("date,item,size,sales", lines), { horizon: "1d" });
    assert.deepEqual(written(), ["a/ 2024-01-09 0", "b/ 2024-01-09 1", "b/large 2024-01-09 2"]);
  });

  it("takes the columns that it is told, and sums the rows that share a key and a date", async () => {
    await forecast(SALES, { keys: ["item"], values: ["sales"], aggregate: "sum" });
    assert.deepEqual(written(), ["tea 2024-01-22 30", "tea 2024-01-23 33"]);
  });

  it("reads quarters, and forecasts each column of values", async () => {
    const lines = range(12).map((at) => `${2020 + (at >> 2)} Q${(at % 4) + 1},${at % 4},7`);
    await forecast(csv("Quarter,in,out", lines), { horizon: "6mo" });
    const expected = ["in 2023-01-01 0", "in 2023-04-01 1", "out 2023-01-01 7", "out 2023-04-01 7"];
    assert.deepEqual(written(), expected);
  });

  it("gives readings and their archive one forecast, in the plant's terms", async () => {
    const { plant } = parsePlant("metrics: { power: { valid: { min: 0, max: 50 } } }");
    const lines = range(96).map((hour) => `power,${START_MS + hour * HOUR_MS},${hour % 24}`);
    const text = `Line 1\n${csv("metric,ts,value", [...lines.with(73, `power,${START_MS + 73 * HOUR_MS},60`), lines[0]])}`;
    const expected = ["power 2024-01-05 0", "power 2024-01-05T01:00 1"];
    const summary = await forecast(text, { plant, horizon: "2h" });
    assert.deepEqual([summary.readings, summary.duplicates, summary.rejected], [95, 1, 1]);
    assert.deepEqual(written(), expected);

    const archive = folder.path("archive");
    await runPlant({
      plant,
      sources: [folder.path("in.csv")],
      sinks: [folder.path("run")],
      archive,
    });
    await forecast("", { sources: [archive], horizon: "3h" });
    assert.deepEqual(written(), [...expected, "power 2024-01-05T02:00 2"]);
  });

  it("gives the same models whatever the rows' order and the files' split, on threads too", async () => {
    const next = noise();
    // More values than are fitted without threads.
    const lines = range(52_000).map(
      (at) => `${dayOf(at % 1000)},s${Math.floor(at / 1000)},${next()}`,
    );
    const stores = [];
    for (const [order, splitBytes] of [
      [lines, undefined],
      [lines.toReversed(), 200_000],
    ] as const) {
      await forecast(csv("date,shop,sales", order), { splitBytes, method: "smoothing" });
      stores.push(textOf("out/forecast-models.jsonl"));
    }
    assert.equal(stores[0], stores[1]);
    assert.equal(rows().length, 104);
  }).timeout(120_000);

  it("replaces a series' longer forecast, and keeps other series and late readings", async () => {
    await forecast(SALES, { horizon: "9d" });
    const late = { metric: "a", metric_id: "a", ts: 1, value: 1, source: folder.path("in.csv") };
    folder.write("out/late/2024-01-01/late-2024-01-01-all.ndjson", `${JSON.stringify(late)}\n`);
    await forecast(SALES.replace(/.*south.*\n/g, ""));
    assert.deepEqual(written().slice(0, 4), TWO_DAYS);
    assert.equal(rows().length, 2 + 9);
    const stored = decodeModels(Buffer.from(textOf("out/forecast-models.jsonl")), "store");
    assert.deepEqual(
      stored.map(({ steps }) => steps),
      [2, 9],
    );
    assert.deepEqual(rowsIn(folder.path("out"), "late"), [late]);
  });

  it("knows a country's holidays, a file's with their eves, and a regressor's future", async () => {
    const year = new Date().getUTCFullYear();
    const lines = range(3 * 365).map((at) => {
      const date = isoOf(Date.UTC(year, 6, 5 - at));
      const off = at % 5 === 2 ? 1 : 0;
      const lift = { "07-04": -60, "07-02": 30, "07-01": 10 }[date.slice(5)] ?? 0;
      return `${date},${at < 5 ? "" : 100 + lift + 20 * off},${off}`;
    });
    const fairs = range(4).map((ago) => `${year - ago}-07-02,fair,-1`);
    const holidays = ["US", folder.write("fairs.csv", csv("ds,holiday,lower_window", fairs))];
    await forecast(csv("ds,y,offer", lines), { holidays, regressors: ["offer"], horizon: "5d" });
    const values = rows()
      .sort((a, b) => a.ts - b.ts)
      .map(({ value }) => value);
    assertNear(values, [110, 130, 120, 40, 100], 1);
  });

  it("writes its models and report through links, and replaces no pipe", async () => {
    const linkTo = (target: string, name: string) => {
      symlinkSync(target, folder.path(name));
      return folder.path(name);
    };
    const store = linkTo(folder.write("kept/models.jsonl", ""), "store");
    const report = linkTo(folder.write("kept/errors.csv", ""), "report");
    await assert.rejects(forecast(SALES, { store, report: linkTo(store, "twin") }), /same file/);
    await forecast(SALES, { store, report });
    assert.ok([store, report].every((path) => lstatSync(path).isSymbolicLink()));
    for (const name of ["models.jsonl", "errors.csv"]) assert.match(textOf(`kept/${name}`), /tea/);

    const pipe = folder.path("pipe");
    execFileSync("mkfifo", [pipe]);
    for (const path of [pipe, linkTo(pipe, "piped"), linkTo("nowhere", "broken")]) {
      for (const options of [{ store: path }, { report: path }]) {
        await assert.rejects(forecast(SALES, options), /not a plain file/);
      }
    }
  });

  const REFUSALS: [Partial<ForecastOptions>, RegExp][] = [
    [{ horizon: "soon" }, /^--horizon: "soon" is not a period/],
    [{ keys: ["shp"] }, /"shp".*"shop"/s],
    [{ keys: ["shop"], values: ["shop"] }, /named twice/],
    [{ holidays: ["XX"] }, /no country or state/],
    [{ timezone: "Mars" }, /no time zone/],
    [{ sources: ["mqtt://127.0.0.1/a"] }, /a history that ends/],
    [{ sinks: ["datastore://acme"] }, /only the latest row/],
  ];
  it("refuses wrong options, and writes nothing", async () => {
    const path = folder.path("in.csv");
    const foreign: typeof REFUSALS = [
      [{ store: path }, /not a file of forecast models/],
      [{ report: path }, /which is no report/],
    ];
    for (const [options, message] of [...REFUSALS, ...foreign]) {
      const isRight = (error: unknown) =>
        error instanceof UsageError && message.test(error.message);
      await assert.rejects(forecast(SALES, options), isRight);
    }
    assert.deepEqual([existsSync(folder.path("out")), textOf("in.csv")], [false, SALES]);
  });
});
