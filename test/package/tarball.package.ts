import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { rowsIn } from "../cli/command.js";
import { blockWith } from "../manual/pages.js";
import { eventually } from "../web/served.js";
import { INSTALL_TIMEOUT_MS, machineOfUser } from "./install.js";
import { NPX, assertImports, assertRuns } from "./use-cases.js";

const EXAMPLE = resolve("examples/extrusion/plant.yaml");

describe("Millrace, packed in a fresh clone", function () {
  this.timeout(INSTALL_TIMEOUT_MS);
  const machine = machineOfUser();
  let [tarball, project, installed] = ["", "", ""];
  const millrace = (words: string, ...more: string[]): Promise<string> =>
    machine.run(project, ...NPX, ...words.split(" "), ...more);

  before(async () => {
    // As an earlier build would leave it, of a source that has since been removed.
    mkdirSync(join(machine.clone, "dist"));
    writeFileSync(join(machine.clone, "dist/removed.js"), "");
    project = machine.project("project");
    installed = join(project, "node_modules/millrace");
    const printed = await machine.follow(project, blockWith("docs/install.md", "npm pack"));
    [tarball] = printed.match(/^millrace-.*\.tgz$/m)!;
  });

  it("holds the product, source maps that carry their sources, and nothing else", async () => {
    const listing = await machine.run(project, "tar", "-tzf", tarball);
    const names = listing.match(/(?<=^package\/).+/gm)!;
    const rooms = "cli|coders|core|io|models|pipelines|proto|sdk|transforms|web";
    const built = RegExp(
      `^dist/(index|is-primitive|(${rooms})/[\\w/-]+)\\.(m?js(\\.map)?|d\\.ts)$`,
    );
    const copied = /^(proto\/\w+\.proto|templates\/\w+\/\w[\w.-]*)$/;
    assert.deepEqual(names.filter((name) => !built.test(name) && !copied.test(name)).sort(), [
      "LICENSE",
      "README.md",
      "package.json",
      "plant.schema.json",
    ]);
    for (const name of names.filter((one) => /\.m?js$/.test(one))) {
      const text = readFileSync(join(installed, `${name}.map`), "utf8");
      assert.equal((JSON.parse(text) as { sourcesContent: string[] }).sourcesContent.length, 1);
    }
    const ofClone = await machine.run(machine.clone, "git", "ls-files", "templates", "*.proto");
    assert.deepEqual(names.filter((name) => copied.test(name)).sort(), ofClone.match(/.+/g));
  });

  it("runs a plant", () => assertRuns(machine, project, NPX));

  it("gives a typed library to ES modules and CommonJS", () =>
    assertImports(machine, project, "node16"));

  it("gives an ES module every name that it gives CommonJS", async () => {
    const script = `for (const entry of ["millrace", "millrace/beam"]) import(entry).then((names) =>
      console.log(Object.keys(require(entry)).filter((name) => !(name in names))));`;
    assert.equal(await machine.run(project, "node", "--eval", script), "[]\n[]\n");
  });

  it("loads every module with the dependencies that a user gets", async () => {
    const entryPoints = /(main|launcher|worker|trial-process)\.js$/;
    const modules = readdirSync(join(installed, "dist"), { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".js") && !entryPoints.test(name))
      .map((name) => join(installed, "dist", name));
    const script = `require(${JSON.stringify(join(installed, "dist/index.js"))});
      console.log(${JSON.stringify(modules)}.map(require).length);`;
    writeFileSync(join(project, "all.cjs"), script);
    assert.equal(await machine.run(project, "node", "all.cjs"), `${modules.length}\n`);
  });

  it("checks a plant with a model, and builds Dataflow's templates of it", async () => {
    assert.match(await millrace("check", EXAMPLE), /is valid: .* 1 prediction/);
    await millrace("template build --image example.com/plant:1 --out dataflow", EXAMPLE);
    const image = join(project, "dataflow/worker");
    for (const name of ["Dockerfile", "boot", "package/dist/cli/worker.js"]) {
      assert.ok(existsSync(join(image, name)), name);
    }
    assert.ok(!existsSync(join(image, "package/dist/code-cache")));
  });

  it("reports and forecasts", async () => {
    await millrace("report plant.yaml --source in.ndjson --out report.html");
    assert.match(readFileSync(join(project, "report.html"), "utf8"), /speed[^]*<svg/);
    await millrace("forecast --source in.ndjson --step 1h --horizon 3h --sink ahead");
    const forecasts = rowsIn(join(project, "ahead"), "forecasts");
    assert.deepEqual(
      forecasts.map(({ value }) => value.toFixed(6)),
      Array(3).fill("49.500000"),
    );
  });

  it("serves the live page with its scripts and styles", async () => {
    const command = join(project, "node_modules/.bin/millrace");
    const server = spawn(command, "serve --sink out --listen 0".split(" "), { cwd: project });
    const closed = once(server, "close");
    try {
      let log = "";
      server.stderr.on("data", (part: Buffer) => (log += part.toString()));
      const address = /http:\/\/127\.0\.0\.1:\d+/;
      await eventually(() => address.test(log) || server.exitCode !== null);
      const url = address.exec(log)?.[0] ?? assert.fail(log);
      const page = await (await fetch(url)).text();
      const assets = page.match(/(?<=(src|href)=")[^"]*page\/[^"]+/g)!;
      assert.ok(assets.some((path) => path.endsWith(".mjs")));
      for (const path of assets) assert.equal((await fetch(new URL(path, url))).status, 200, path);
    } finally {
      server.kill();
      await closed;
    }
  });

  it("runs a plant when installed globally", async () => {
    await machine.follow(project, blockWith("docs/install.md", "--global ./millrace"));
    await assertRuns(machine, machine.project("elsewhere"), [join(machine.bin, "millrace")]);
  });

  it("is installed by the clone's path, in a project and globally", async () => {
    const linked = machine.project("linked");
    await machine.follow(linked, blockWith("docs/install.md", "npm install /path"));
    await assertRuns(machine, linked, NPX);
    await assertImports(machine, linked);
    await machine.follow(linked, blockWith("docs/install.md", "--global /path"));
    const command = join(machine.bin, "millrace");
    assert.equal(realpathSync(command), join(machine.clone, "dist/cli/main.js"));
    assert.match(await machine.run(linked, command, "check", "plant.yaml"), /is valid/);
  });
});
