import assert from "node:assert/strict";
import { DuckDBInstance } from "@duckdb/node-api";
import { parse } from "yaml";
import { ProgressBar } from "../../cli/progress-bar.js";
import { TroubleLog } from "../../cli/trouble-log.js";
import { parseFormula } from "../../core/formula/parse.js";
import { mergeLive } from "../../core/live/merge.js";
import { parsePlant } from "../../core/plant/parse.js";
import { rowsIn } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { ACCOUNTS, titleOf } from "./accounts.js";
import { provideFiles } from "./files.js";
import { blockWith } from "./pages.js";

/** A sample may be a part of a plant. It then gets the least that it needs around it. */
function plantsOf(sample: string): string[] {
  const prediction = (name: string, features: string[]) =>
    `predictions:\n  - name: ${name}\n    step: 1s\n    inputs: [${features.join()}]\n    window: 9s\n`;
  if (sample.startsWith("model:")) {
    return sample
      .split(/^(?=model:)/m)
      .map((model) => prediction("p", ["x"]) + model.replace(/^(?=.)/gm, "    "));
  }
  const { monitors, predictions } = parse(sample) as {
    monitors?: { prediction: string; drift?: object }[];
    predictions?: unknown;
  };
  if (!monitors || predictions) return [sample];
  const [{ prediction: name, drift = { x: 0 } }] = monitors;
  return [`${prediction(name, Object.keys(drift))}    model: { file: m }\n${sample}`];
}

describe("the manual's samples", () => {
  const folder = scratchFolder();

  for (const block of ACCOUNTS.plants) {
    it(`are plants with no warning: ${titleOf(block)}`, () => {
      for (const plant of plantsOf(block.text)) assert.deepEqual(parsePlant(plant).warnings, []);
    });
  }

  it("are formulas", () => {
    const lines = blockWith("docs/formulas.md", "not maintenance").text.trimEnd().split("\n");
    for (const line of lines) assert.ok(parseFormula(line));
  });

  it("draw the progress bar", () => {
    let [nowMs, line] = [0, ""];
    const bar = new ProgressBar({ columns: 80, show: (text) => (line = text) }, () => nowMs);
    bar.note({ stage: "rules", planned: 100 });
    nowMs = 7000;
    bar.note({ stage: "rules", done: 56, items: 7 * 220_800 });
    assert.equal(`${line}\n`, blockWith("docs/commands.md", "values/s").text);
  });

  it("log a formula that reads itself, and the end of an outage", () => {
    const names = Array.from({ length: 12 }, (_, at) => `f${at}`);
    const formulas = [
      ...names.map((name) => ({ name, formula: "x" })),
      { name: "ratio", formula: "ratio / 2" },
    ];
    const { running, skipped } = mergeLive(parsePlant("max_age: 1m").plant, {
      models: [],
      formulas,
    });
    const lines: string[] = [];
    let nowMs = 0;
    const log = new TroubleLog(
      (line) => lines.push(`${line}\n`),
      () => nowMs,
    );
    const counts = { running: running.formulas, skipped: skipped.length };
    log.note({ kind: "config", name: "formulas", outcome: "changed", ...counts });
    const message = `skipped: ${skipped[0].reason}`;
    log.note({ kind: "trouble", subject: 'formula "ratio"', message, isEntry: true });
    log.note({ kind: "trouble", subject: 'prediction "tensile"', message: "down." });
    nowMs = 42_000;
    log.note({ kind: "recovered", subject: 'prediction "tensile"' });
    assert.equal(
      lines.toSpliced(2, 1).join(""),
      blockWith("docs/operations.md", "reads itself").text,
    );
  });

  it("read a sink with DuckDB", async () => {
    await provideFiles("out", folder.path());
    const database = await (await DuckDBInstance.create()).connect();
    await database.run(`SET file_search_path = '${folder.path()}'`);
    const { text } = blockWith("docs/output.md", "SELECT metric");
    const rows = (await database.runAndReadAll(text)).getRowsJS() as [string, Date, number][];
    assert.deepEqual(
      rows.map(([metric, end, mean]) => `${metric} ${end.getTime()} ${mean}`),
      rowsIn(folder.path("out"), "rollups")
        .map(({ metric, end, mean }) => `${metric} ${end} ${mean}`)
        .sort(),
    );
    assert.ok(rows.length > 200);
  });
});
