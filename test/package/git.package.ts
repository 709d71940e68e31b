import { pathToFileURL } from "node:url";
import { INSTALL_TIMEOUT_MS, machineOfUser } from "./install.js";
import { NPX, assertImports, assertRuns } from "./use-cases.js";

describe("Millrace, installed by a git URL", function () {
  this.timeout(INSTALL_TIMEOUT_MS);
  const machine = machineOfUser();
  let project: string;

  before(async () => {
    project = machine.folder("project");
    const url = `git+${pathToFileURL(machine.clone).href}`;
    await machine.run(project, "npm", "install", "--prefix", ".", url);
  });

  it("runs a plant", () => assertRuns(machine, project, NPX));

  it("gives a typed library to ES modules and CommonJS", () => assertImports(machine, project));
});
