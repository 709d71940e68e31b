import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { scratchFolder } from "../scratch-folder.js";
import { libraryFacts } from "./library-facts.js";
import { extractLibrary, type Library } from "./library-report.js";
import { misfits } from "./library-types.js";
import { COMMANDS, LIBRARY, ROUTES, makeReports, surface } from "./reports.js";

describe("the public API", () => {
  let library: Library;
  let reports: Record<string, string>;
  before(function () {
    this.timeout(300_000);
    library = extractLibrary();
    reports = makeReports(library);
  });

  for (const path of [LIBRARY, COMMANDS, ROUTES]) {
    it(`is as ${path} reports it; if the change is meant, run \`npm run api\``, () => {
      assert.equal(reports[path], readFileSync(path, "utf8"));
    });
  }

  const records = readdirSync("api/released");

  for (const name of records.filter((one) => one.endsWith(".d.ts"))) {
    it(`still has types that fit api/released/${name}`, () => {
      const released = readFileSync(`api/released/${name}`, "utf8");
      assert.deepEqual(misfits(released, library.declarations), {});
    });
  }

  for (const name of records.filter((one) => one.endsWith(".txt"))) {
    it(`still has all of api/released/${name}`, () => {
      const kept = new Set(surface());
      const released = readFileSync(`api/released/${name}`, "utf8").trimEnd().split("\n");
      assert.deepEqual(
        released.filter((fact) => !kept.has(fact)),
        [],
      );
    });
  }
});

describe("the facts of a library", () => {
  const folder = scratchFolder();
  const RELEASED = `
    interface Base { id: string }
    export interface Job extends Omit<Base, "x"> { kind: Kind; stop(force?: boolean): void }
    export type Kind = "batch" | "stream";
    export function run(job: Job): void;
    export {};`;

  let released: string[] | undefined;

  function lostBy(old: string, replacement: string): string[] {
    const factsOf = (code: string): string[] => libraryFacts(folder.write("index.d.ts", code));
    const kept = factsOf(RELEASED.replaceAll(old, replacement));
    return (released ??= factsOf(RELEASED)).filter((fact) => !kept.includes(fact));
  }

  it("shrink by a lost export, member or choice, and by an argument that becomes needed", () => {
    assert.deepEqual(lostBy("export function", "declare function"), [
      "value run",
      "call run with 1",
    ]);
    assert.deepEqual(lostBy("id: string", ""), ["member Job.id"]);
    assert.deepEqual(lostBy(' | "stream"', ""), ['choice Kind "stream"']);
    assert.deepEqual(lostBy("force?", "force"), ["call Job.stop with 0"]);
  });

  it("outlast a new optional argument, and a new name for an inner type", () => {
    assert.deepEqual(lostBy("job: Job", "job: Job, quiet?: boolean"), []);
    assert.deepEqual(lostBy("Base", "Named"), []);
  });
});

describe("the types of a library", () => {
  const RELEASED = `
    interface Summary { rows: number }
    export interface Job { sink: string | URL; kind?: "batch" | "stream" }
    export interface Row { value: number }
    export declare function run(job: Job, tries?: number): Promise<Summary>;
    export declare class Reader { constructor(path: string); read(at: number | Date): string[] }
    export {};`;

  const brokenBy = (...changes: [old: string, replacement: string][]): string[] =>
    Object.keys(
      misfits(
        RELEASED,
        changes.reduce((text, change) => text.replaceAll(...change), RELEASED),
      ),
    );

  const BREAKS: [change: string, old: string, replacement: string, broken: string[]][] = [
    ["an argument of another type", "tries?: number", "tries?: string", ["run"]],
    ["a result that may be absent", "rows: number", "rows?: number", ["run"]],
    ["an option that takes less", "string | URL", "string", ["run"]],
    ["a new option that is needed", "{ sink", "{ id: string; sink", ["run"]],
    ["a method that takes less", "number | Date", "number", ["Reader"]],
    ["a constructor that needs more", "path: string", "path: string, at: number", ["Reader"]],
    ["a changed type that no function names", "value: number", "value: string", ["Row"]],
  ];
  for (const [change, old, replacement, broken] of BREAKS) {
    it(`do not fit after ${change}`, () => assert.deepEqual(brokenBy([old, replacement]), broken));
  }

  it("fit after a new result, optional argument, option and choice, and a new inner name", () => {
    const broken = brokenBy(
      ["rows: number", "rows: number; late: number"],
      ["value: number", "value: number; unit: string"],
      ["tries?: number", "tries?: number, quiet?: boolean"],
      ['"stream"', '"stream" | "recovery"; strict?: boolean'],
      ["Summary", "Counts"],
    );
    assert.deepEqual(broken, []);
  });
});
