import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { scratchFolder } from "../scratch-folder.js";
import { libraryFacts } from "./library-facts.js";
import { COMMANDS, LIBRARY, ROUTES, makeReports, surface } from "./reports.js";

describe("the public API", () => {
  let reports: Record<string, string>;
  before(function () {
    this.timeout(300_000);
    reports = makeReports();
  });

  for (const path of [LIBRARY, COMMANDS, ROUTES]) {
    it(`is as ${path} reports it; if the change is meant, run \`npm run api\``, () => {
      assert.equal(reports[path], readFileSync(path, "utf8"));
    });
  }

  for (const name of readdirSync("api/released")) {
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
