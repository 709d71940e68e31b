import assert from "node:assert/strict";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { ndjson, valuesIn } from "../cli/command.js";
import { compile } from "./compile.js";
import { atDesks, type Desk } from "./desk.js";
import { blockWith, type Block } from "./pages.js";

/** A sample's first line names its file, and the table that it joins if the file is not new. */
function edited({ text }: Block): { path: string; source: string } {
  const [, path, table, code] = /^\/\/ ([\w/.-]+)(?:, in (\w+))?\n([^]*)/.exec(text)!;
  if (table === undefined) return { path, source: code };
  const [imports = ""] = /^(import .*\n)+/.exec(code) ?? [];
  const end = new RegExp(`(?<=const ${table} = [^]*\\n)(?=(\\]\\)|\\});)`);
  return {
    path,
    source: imports + readFileSync(path, "utf8").replace(end, () => code.slice(imports.length)),
  };
}

describe("a copy of Millrace, extended as the architecture page shows", () => {
  let copy: string;
  before(function () {
    this.timeout(120_000);
    copy = mkdtempSync(join(tmpdir(), "millrace-test-"));
    const filter = (path: string) => !/^dist\/(test|bench)|\.map$/.test(path);
    cpSync("dist", join(copy, "dist"), { recursive: true, filter });
    for (const name of ["package.json", "node_modules", "proto"])
      symlinkSync(resolve(name), join(copy, name));
    const edits = [
      blockWith("docs/architecture.md", "// io/write/graphite-sink.ts"),
      blockWith("docs/architecture.md", "in MODES"),
      blockWith("docs/architecture.md", "// models/polynomial.ts"),
      blockWith("docs/architecture.md", "in FORMATS"),
      blockWith("docs/architecture.md", "in FUNCTIONS"),
    ].map(edited);
    // Beside the built files, a source finds the declarations of all that it imports.
    for (const { path, source } of edits) writeFileSync(join(copy, "dist", path), source);
    compile(edits.map(({ path }) => join(copy, "dist", path)));
  });
  const atDesk = atDesks(2);
  after(() => rmSync(copy, { recursive: true }));
  const test = (title: string, run: (desk: Desk) => Promise<void>) =>
    atDesk(title, (desk) => {
      desk.install("millrace", `exec node '${join(copy, "dist/cli/main.js")}' "$@"`);
      return run(desk);
    });

  test("writes to the new sink", async (desk) => {
    desk.write("plant.yaml", "calculated: [{ name: twice, formula: 2 * x }]");
    desk.write("readings.csv", "ts,x\n2024-03-04 06:00:00,1\n2024-03-04 06:00:01,2.5\n");
    await desk.follow(blockWith("docs/architecture.md", "--sink graphite:"));
    const written = readFileSync(desk.path("metrics.txt"), "utf8");
    assert.equal(written, "twice 2 1709532000\ntwice 5 1709532001\n");
    const refusal = await desk.run(
      "millrace run plant.yaml --source readings.csv --sink graphite:",
      2,
    );
    assert.equal(refusal, "Write graphite:FILE.\n");
  });

  test("scores the new format in a table, and names a file that is wrong", async (desk) => {
    desk.write("probe.poly", "1 0 2\n");
    desk.write("volts.csv", "id,x\n1,3\n2,\n3,-0.5\n");
    const printed = await desk.follow(blockWith("docs/architecture.md", "probe.poly"));
    assert.equal(printed, 'prediction\n19\n""\n1.5\n');
    desk.write("bad.poly", "one");
    assert.match(
      await desk.run("millrace score bad.poly volts.csv", 2),
      /bad\.poly: write numbers/,
    );
  });

  test("runs the new function, and the new format from a model stream", async (desk) => {
    const prediction = "{ name: p, step: 10s, features: { x: edge }, model: { stream: true } }";
    const { text } = blockWith("docs/architecture.md", "cbrt(volume)");
    desk.write("plant.yaml", `${text}max_age: 5s\npredictions: [${prediction}]`);
    desk.write("probe.poly", "1 0 2");
    desk.write("in.ndjson", ndjson({ volume: "27@0 -8@10" }));
    await desk.run("millrace model publish probe.poly --for p --to models");
    await desk.run(
      "millrace run plant.yaml --source in.ndjson --model-stream models --streaming --sink out",
    );
    assert.deepEqual(
      ["edge", "p"].map((metric) => valuesIn(desk.path("out"), metric)),
      ["3@0 -2@10", "19@0 9@10"],
    );
  });
});
