import assert from "node:assert/strict";
import { blockWith } from "../manual/pages.js";
import { INSTALL_TIMEOUT_MS, machineOfUser } from "./install.js";
import { NPX, assertImports, assertRuns } from "./use-cases.js";

describe("Millrace, installed by a git URL", function () {
  this.timeout(INSTALL_TIMEOUT_MS);
  const machine = machineOfUser();
  let project: string;

  before(async () => {
    project = machine.project("project", blockWith("docs/install.md", "overrides").text);
    await machine.follow(project, blockWith("docs/install.md", "git+file:"));
  });

  it("runs a plant", () => assertRuns(machine, project, NPX));

  it("gives a typed library to ES modules and CommonJS", () => assertImports(machine, project));

  it("has none of the SDK's old gRPC, with the manual's override", async () => {
    const found = await machine.run(project, "npm", "query", '[name="@grpc/grpc-js"]');
    const versions = (JSON.parse(found) as { version: string }[]).map(({ version }) => version);
    assert.match(versions.join(), /^1\.[1-9]\d\.\d+$/);
  });
});
