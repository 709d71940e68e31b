import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { CustomPredictor } from "../../models/custom-format.js";
import { formatOf, loadPredictor, registerModelFormat } from "../../models/formats.js";
import { openModel } from "../../models/open.js";
import { millrace, ndjson, succeeding, valuesIn } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { Served } from "../web/served.js";
import { onnx, weightedSum } from "./onnx-graphs.js";
import { pmml } from "./pmml-text.js";

const ROWS = [Float64Array.of(1, 2)];

describe("the formats of model files", () => {
  it("are told from the content", () => {
    const files = [onnx(weightedSum([1])), Buffer.from(pmml())];
    assert.deepEqual(
      files.map((bytes) => formatOf(bytes, "model.bin")),
      ["onnx", "pmml"],
    );
    assert.throws(() => loadPredictor(files[0], "m", "onx"), /m: .*"onx"\. Did you mean "onnx"/);
  });

  describe("that a program registers", () => {
    function load(predict: CustomPredictor["predict"], rest: Partial<CustomPredictor> = {}) {
      const [inputs, outputs] = ["x", "prediction"].map((name) => [
        { name, type: "double" as const },
      ]);
      registerModelFormat("Mine", {
        recognises: (_, place) => place === "m" || assert.fail("it stumbles on other files"),
        load: () => ({ inputs, outputs, predict, ...rest }),
      });
      return loadPredictor(new Uint8Array(), "m");
    }

    // The registry outlasts this file, and other files' models are named "m" too.
    afterEach(() =>
      registerModelFormat("Mine", { recognises: () => false, load: () => assert.fail() }),
    );

    it("fail on a row whose number is infinite", async () => {
      const model = load(() => ({ columns: [Float64Array.of(Infinity, 4)] }));
      assert.deepEqual((await model.predict(ROWS, 2)).columns, [[null, 4]]);
      assert.deepEqual(await model.numeric()(ROWS, 2), Float64Array.of(Infinity, 4));
      assert.equal(formatOf(Buffer.from(pmml()), "other"), "pmml");
    });

    it("fail on a result of the wrong shape or type, and name the file", async () => {
      const faults: [CustomPredictor["predict"], RegExp][] = [
        [() => ({ columns: [[1]] }), /^m: the model did not give 1 columns of 2 rows/],
        [() => ({ columns: [[1, "2"]] }), /^m: the model gave a string for the double/],
        [() => assert.fail("no licence"), /^m: no licence/],
      ];
      for (const [predict, message] of faults) {
        await assert.rejects(load(predict).predict(ROWS, 2), { name: "RunError", message });
      }
      const short = load(faults[0][0], { numeric: () => () => Float64Array.of(1) });
      await assert.rejects(async () => short.numeric()(ROWS, 2), /did not give 2 values/);
    });

    it("load and close a file once, however many of its outputs give a confidence", async () => {
      const outputs = ["prediction", "a", "b"].map((name) => ({ name, type: "double" as const }));
      const events: string[] = [];
      registerModelFormat("Mine", {
        recognises: () => false,
        load() {
          events.push("load");
          const predict = () => ({ columns: [[7], [0.25], [0.75]] });
          return { inputs: outputs.slice(2), outputs, predict, close: () => events.push("close") };
        },
      });
      const source = { path: __filename, format: "Mine", confidence: ["a", "b"] };
      const model = await openModel({ kind: "file", ...source });
      const scores = await model.score({ shape: [1, 1], data: Float64Array.of(0) });
      model.close();
      assert.deepEqual(scores, { values: Float64Array.of(7), confidences: Float64Array.of(0.75) });
      assert.deepEqual(events, ["load", "close"]);
    });

    it("are refused if they do not load", async () => {
      const predict = () => ({ columns: [[1, 2]] });
      assert.throws(() => load(predict, { outputs: [] }), {
        name: "UsageError",
        message: /^m: its format's/,
      });
      const unready = load(predict, { ready: () => Promise.reject(new Error("no device")) });
      await assert.rejects(unready.predict(ROWS, 2), {
        name: "UsageError",
        message: "m: no device",
      });
    });
  });

  describe("of the manual's module, named in the environment,", () => {
    const folder = scratchFolder();
    beforeEach(() => {
      const [, code] = /```js\n(.*?)```/s.exec(readFileSync("docs/models.md", "utf8"))!;
      process.env.MILLRACE_MODEL_FORMATS = folder.write("weights.cjs", code);
      folder.write("line.weights", '{"speed": 2, "heat": 0.5}');
      folder.write("rows.csv", "heat,speed\n10,1\n,1\n4,3\n");
    });
    afterEach(() => delete process.env.MILLRACE_MODEL_FORMATS);

    it("score a table", async () => {
      const { stdout } = await succeeding(folder.path(), "score line.weights rows.csv");
      assert.equal(stdout, 'prediction\n7\n""\n8\n');
    });

    it("score a plant", async () => {
      const predictions = [{ name: "p", step: "10s", model: { file: "line.weights" } }];
      folder.write("plant.json", JSON.stringify({ max_age: "5s", predictions }));
      folder.write("in.ndjson", ndjson({ speed: "1@10 3@20", heat: "10@10 4@20" }));
      await succeeding(folder.path(), "run plant.json --source in.ndjson --sink out");
      assert.equal(valuesIn(folder.path("out"), "p"), "7@10 8@20");
    });

    it("are served, beside ONNX", async () => {
      const served = new Served();
      try {
        served.write("sum.onnx", onnx(weightedSum([10, 1])));
        await served.start(`${folder.path("line.weights")} sum.onnx`);
        assert.deepEqual(await served.score("line", [{ heat: 10, speed: 1 }]), [7]);
        assert.deepEqual(await served.score("sum", [{ x1: 2, x0: 1 }]), [12]);
      } finally {
        await served.remove();
      }
    });

    it("reach a worker thread", async () => {
      const script = `
        const { parentPort, workerData: [library, path] } = require("node:worker_threads");
        require(library).openModel({ kind: "file", path })
          .then((model) => model.score({ shape: [1, 2], data: Float64Array.of(1, 10) }))
          .then(({ values }) => parentPort.postMessage([...values]));`;
      const workerData = [join(__dirname, "../../models/open.js"), folder.path("line.weights")];
      assert.deepEqual(await once(new Worker(script, { eval: true, workerData }), "message"), [
        [7],
      ]);
    });

    it("are an error if it exports none", async () => {
      folder.write("weights.cjs", "");
      const { code, stderr } = await millrace(folder.path(), "score line.weights rows.csv");
      assert.match(
        stderr,
        /MILLRACE_MODEL_FORMATS: .*weights\.cjs cannot be used: it does not export/,
      );
      assert.equal(code, 2);
    });
  });
});
