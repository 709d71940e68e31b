import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { parse } from "csv-parse/sync";
import { readPredictor } from "../../models/file.js";
import type { Cell } from "../../models/predictor.js";
import { rowsIn, succeeding } from "../cli/command.js";
import { blockWith } from "../manual/pages.js";
import { inTimeOrder } from "../reference/compare.js";

const PYTHON = resolve(".cache/onnx/bin/python");
const TOLERANCES = { single: 1e-5, double: 1e-9 };

const IN_BOTH_PRECISIONS =
  "linear two-targets pls logistic poisson gamma mlp mlp-classes bayes bayes-counts k-means";
const IN_SINGLE_PRECISION =
  "tree tree-classes forest forest-classes extra-trees boosting boosting-classes svr svc " +
  "svc-binary linear-svc xgboost xgboost-classes lightgbm lightgbm-classes one-hot-ignore " +
  "one-hot-error imputed named forest-two manual";

/** The tolerance is relative, and absolute below 1. */
function assertNear(actual: readonly Cell[], expected: readonly Cell[], tolerance: number): void {
  assert.ok(expected.length > 0);
  const near = actual.map((cell, row) => {
    const wanted = expected[row];
    if (typeof cell !== "number" || typeof wanted !== "number") return cell;
    return Math.abs(cell - wanted) <= tolerance * Math.max(1, Math.abs(wanted)) ? wanted : cell;
  });
  assert.deepEqual(near, expected);
}

describe("models exported to ONNX", () => {
  let folder: string;
  const read = (name: string) => readFileSync(join(folder, name), "utf8");
  const answersOf = (name: string) => JSON.parse(read(`${name}.json`)) as Record<string, Cell[]>;

  before(async function () {
    this.timeout(300_000);
    folder = mkdtempSync(join(tmpdir(), "millrace-onnx-"));
    const env = { ...process.env, OMP_NUM_THREADS: "1", TF_CPP_MIN_LOG_LEVEL: "2" };
    const samples = {
      sklearn: blockWith("docs/models.md", "skl2onnx.to_onnx"),
      keras: blockWith("docs/models.md", "tf2onnx.convert"),
    };
    await Promise.all(
      Object.entries(samples).map(([name, { text }]) => {
        writeFileSync(join(folder, `${name}_sample.py`), text);
        const script = resolve(`test/services/onnx_${name}_models.py`);
        return promisify(execFile)(PYTHON, [script, folder], { env, cwd: folder });
      }),
    );
  });
  after(() => rmSync(folder, { recursive: true }));

  for (const [families, precision] of [
    [`${IN_BOTH_PRECISIONS} ${IN_SINGLE_PRECISION}`, "single"],
    [IN_BOTH_PRECISIONS, "double"],
  ] as const) {
    for (const family of families.split(" ")) {
      it(`gives the numbers of ${family}, in ${precision} precision`, async () => {
        const name = `${family}-${precision}`;
        const model = readPredictor(join(folder, `${name}.onnx`));
        const [header, ...rows] = parse(read(`${name}.csv`));
        const inputs = model.inputs.map((field, at) =>
          rows.map((row) => row[model.isPositional ? at : header.indexOf(field.name)]),
        );
        const { columns } = await model.predict(inputs, rows.length);
        model.close!();
        const names = model.outputs.map((field) => field.name);
        for (const [field, expected] of Object.entries(answersOf(name))) {
          assert.ok(names.includes(field), `${field} is not among ${names.join()}`);
          assertNear(columns[names.indexOf(field)], expected, TOLERANCES[precision]);
        }
      });
    }
  }

  it("names the operator that the runtime lacks in double precision", async () => {
    const model = readPredictor(join(folder, "imputed-double.onnx"));
    await assert.rejects(model.ready!(), { name: "UsageError", message: /Imputer.*single prec/ });
  });

  for (const name of ["forest-classes-single", "one-hot-error-single"]) {
    it(`prints the classes of ${name} with \`score\``, async () => {
      const { stdout } = await succeeding(folder, `score ${name}.onnx ${name}.csv`);
      const classes = parse(stdout).map(([prediction]) => prediction || null);
      assert.deepEqual(classes, ["prediction", ...answersOf(name).prediction]);
    });
  }

  for (const mode of ["", " --streaming"]) {
    it(`gives TensorFlow's numbers for windows with \`run${mode}\``, async () => {
      const names = ["convolution", "tensile"];
      const window = { inputs: ["speed", "heat"], window: "30s", step: "10s" };
      const predictions = names.map((name) => ({
        name,
        ...window,
        model: { file: `${name}.onnx` },
      }));
      writeFileSync(join(folder, "plant.json"), JSON.stringify({ max_age: "1s", predictions }));
      const sink = `out${mode.trim()}`;
      await succeeding(folder, `run plant.json --source readings.csv --sink ${sink}${mode}`);
      for (const name of names) {
        const rows = inTimeOrder(
          rowsIn(join(folder, sink), "metrics").filter((row) => row.metric === name),
        );
        const { ts, value } = answersOf(name);
        assert.deepEqual(
          rows.map((row) => row.ts),
          ts,
        );
        assertNear(
          rows.map((row) => row.value),
          value,
          TOLERANCES.single,
        );
      }
    });
  }
});
