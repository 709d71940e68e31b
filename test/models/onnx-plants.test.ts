import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { openModel } from "../../models/open.js";
import { buildTemplates } from "../../pipelines/dataflow/build-templates.js";
import { loadPlant } from "../../pipelines/load-plant.js";
import { millrace, ndjson, succeeding, valuesIn } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { node, onnx, weightedSum, type Part } from "./onnx-graphs.js";

const DIGITS = [1e5, 1e4, 1e3, 100, 10, 1];

describe("an ONNX model in a plant", () => {
  const folder = scratchFolder();

  function plantWith(body: Part, input: object = { features: { b: "speed", a: "heat" } }): string {
    folder.write("m.onnx", onnx(body));
    const predictions = [{ name: "p", step: "10s", ...input, model: { file: "m.onnx" } }];
    return folder.write("plant.json", JSON.stringify({ max_age: "5s", predictions }));
  }

  async function printed(script: string, cwd = join(__dirname, "../..")): Promise<unknown> {
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const args = [
      "-e",
      `(async () => { ${script} })().then((it) => console.log(JSON.stringify(it)))`,
    ];
    return JSON.parse(
      (await promisify(execFile)(process.execPath, [...args, folder.path("m.onnx")], { cwd, env }))
        .stdout,
    );
  }

  it("takes unnamed features in their written order", async () => {
    plantWith(weightedSum([10, 1]));
    folder.write("in.ndjson", ndjson({ speed: "1@10 3@20", heat: "2@10 4@20" }));
    await succeeding(folder.path(), "run plant.json --source in.ndjson --sink out");
    assert.equal(valuesIn(folder.path("out"), "p"), "12@10 34@20");
  });

  it("takes a window with its inputs first, or with time first", async () => {
    const window = { shape: [1, 2, 3], data: Float64Array.of(1, 2, 3, 7, 8, 9) };
    for (const [rowShape, expected] of [
      [[6], 123789],
      [[2, 3], 123789],
      [[3, 2], 172839],
    ] as const) {
      const path = folder.write("m.onnx", onnx(weightedSum(DIGITS, [...rowShape])));
      const model = await openModel({ kind: "file", path });
      assert.deepEqual([...(await model.score(window)).values], [expected]);
      model.close();
    }
  });

  it("is refused a window of its size but not its shape", async () => {
    const plant = plantWith(weightedSum(DIGITS, [2, 3]), { inputs: ["speed"], window: "6s" });
    await assert.rejects(loadPlant(plant), /shaped \[2, 3\], but the window has 1 inputs of 6/);
  });

  it("fails `check` if the runtime refuses it", async () => {
    plantWith({ ...weightedSum([10, 1]), node: [node("y = Frobnicate x")] });
    const { code, stderr } = await millrace(folder.path(), "check plant.json");
    assert.match(stderr, /^[^\n]*m\.onnx: the ONNX runtime refuses the model: .*Frobnicate.*\n$/);
    assert.equal(code, 2);
  });

  it("loads the runtime only to score, and turns its telemetry off first", async () => {
    plantWith(weightedSum([10, 1]));
    // The script sets the variable back, so that no fault of the product lets the runtime report.
    const script = `
      const isLoaded = () => Object.keys(require.cache).some((it) => it.includes("onnxruntime"));
      const model = require("./models/file.js").readPredictor(process.argv[1]);
      delete process.env.ORT_DISABLE_TELEMETRY;
      require("./models/onnx/runtime.js").checkRuntime();
      const setting = process.env.ORT_DISABLE_TELEMETRY;
      process.env.ORT_DISABLE_TELEMETRY = "1";
      await model.ready();
      const wasLoaded = isLoaded();
      await model.predict([["1"], ["2"]], 1);
      return [setting, wasLoaded, isLoaded()];`;
    assert.deepEqual(await printed(script), ["1", false, true]);
  });

  it("gives the install command where the runtime is absent", async () => {
    plantWith(weightedSum([10, 1]));
    const filter = (path: string) => !/\.(ts|map)$/.test(path);
    for (const room of ["core", "models", "proto"]) {
      cpSync(join(__dirname, "../..", room), folder.path(room), { recursive: true, filter });
    }
    mkdirSync(folder.path("node_modules"));
    for (const name of readdirSync("node_modules").filter((it) => it !== "onnxruntime-node")) {
      symlinkSync(resolve("node_modules", name), folder.path(`node_modules/${name}`));
    }
    const script = `return require("./models/file.js").readPredictor(process.argv[1]).ready().catch(String);`;
    assert.match(
      String(await printed(script, folder.path())),
      /^UsageError: .*m\.onnx: .*: npm install --ignore-scripts onnxruntime-node$/,
    );
  });

  it("has its runtime installed in the workers' image", async () => {
    const plant = plantWith(weightedSum([10, 1]));
    await buildTemplates({
      plant,
      image: "us-docker.pkg.dev/acme-plant/images/millrace:1",
      out: folder.path("out"),
    });
    const text = readFileSync(folder.path("out/worker/package/package.json"), "utf8");
    const lists = Object.entries(JSON.parse(text) as Record<string, object>);
    const listing = lists.filter(([, list]) => Object.hasOwn(list, "onnxruntime-node"));
    assert.deepEqual(
      listing.map(([name]) => name),
      ["dependencies", "allowScripts"],
    );
  });
});
