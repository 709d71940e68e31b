import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { labResults } from "../../examples/extrusion/lab.js";
import { ACCOUNTS, titleOf } from "./accounts.js";
import { refuseStrangers } from "./addresses.js";
import { compile } from "./compile.js";
import { atDesks } from "./desk.js";
import { linkPackage, provideFiles } from "./files.js";
import { blockWith, type Block } from "./pages.js";

/** examples/own-pipeline.ts, with the lines that the manual gives as its heart. */
function ownPipeline(): Block {
  const heart = blockWith("docs/library.md", "pack(plant)");
  const [before, after] = readFileSync("examples/own-pipeline.ts", "utf8").split(
    /.*pack\(plant\).*/,
  );
  return { ...heart, text: before + heart.text + after };
}

const PROGRAMS = [...ACCOUNTS.programs, ownPipeline()];

describe("the manual's programs, as ES modules of another project", () => {
  let project: string;
  before(function () {
    this.timeout(120_000);
    project = mkdtempSync(join(tmpdir(), "millrace-test-"));
    linkPackage(project);
    compile(
      PROGRAMS.map(({ text }, at) => {
        writeFileSync(join(project, `${at}.mts`), text);
        return join(project, `${at}.mts`);
      }),
    );
  });
  const test = atDesks(2);
  after(() => rmSync(project, { recursive: true }));

  for (const [at, block] of PROGRAMS.entries()) {
    test(titleOf(block), async (desk) => {
      const { language, text } = block;
      const literals =
        text
          .replace(/^import .*/gm, "")
          .match(/"[^"\n]*"/g)
          ?.join(" ") ?? "";
      refuseStrangers(literals, { folder: desk.path(), ports: new Set(), environment: {} });
      await provideFiles(literals, desk.path());
      if (text.includes("out/lab.csv")) desk.write("out/lab.csv", labResults(174_000));
      desk.write("sample.mjs", language === "js" ? text : readFileSync(join(project, `${at}.mjs`)));
      const printed = await desk.run("node sample.mjs");
      assert.match(printed, /\w/);
      assert.doesNotMatch(printed, /undefined|^(\[\]|\{\})$/m);
      const shown = [...text.matchAll(/console\.log\(.*\); \/\/ (.*)$/gm)].map(([, line]) => line);
      if (shown.length > 0) assert.deepEqual(printed.trimEnd().split("\n"), shown);
    });
  }
});
