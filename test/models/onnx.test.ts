import assert from "node:assert/strict";
import fc from "fast-check";
import { fileModelOf } from "../../models/file-model.js";
import { loadPredictor } from "../../models/formats.js";
import type { InputColumn, Predictor } from "../../models/predictor.js";
import {
  attribute,
  BOOL,
  classifier,
  DOUBLE,
  FLOAT,
  graph,
  INT64,
  metadata,
  node,
  onnx,
  STRING,
  tensor,
  value,
  weightedSum,
  type Part,
} from "./onnx-graphs.js";

const GRADES = { classlabels_strings: attribute.texts("good", "scrap") };

/** 10 for PVC or 20 for NA, plus the speed, the die and 1 if it is hot. Other resins fail. */
const BY_RESIN = graph(
  [
    value("resin", STRING, null),
    value("speed", FLOAT, null, 1),
    value("die", INT64, null, 1),
    value("hot", BOOL, null, 1),
  ],
  [
    node("flags = ml.OneHotEncoder resin", {
      cats_strings: attribute.texts("PVC", "NA"),
      zeros: attribute.int(0),
    }),
    node("base = MatMul flags w"),
    node("d = Cast die", { to: attribute.int(FLOAT) }),
    node("h = Cast hot", { to: attribute.int(FLOAT) }),
    node("y = Sum base speed d h"),
  ],
  [value("y", FLOAT, null, 1)],
  [tensor("w", FLOAT, [2, 1], [10, 20])],
);

describe("an ONNX model", () => {
  const opened: Predictor[] = [];
  afterEach(() => opened.splice(0).forEach((model) => model.close?.()));

  function load(body: Part, rest?: Part): Predictor {
    opened.push(loadPredictor(onnx(body, rest), "m"));
    return opened.at(-1)!;
  }
  const predict = (model: Predictor, ...columns: InputColumn[]) =>
    model.predict(columns, columns[0].length);
  const namesOf = (fields: Predictor["inputs"]) => fields.map(({ name }) => name);
  const numbers = (...values: number[]) => Float64Array.from(values);

  it("makes up names for one tensor's cells, unless the metadata has them", () => {
    const plain = load(weightedSum([1, 10]));
    assert.deepEqual([namesOf(plain.inputs), plain.isPositional], [["x0", "x1"], true]);
    for (const feature_names of ['["speed", "°C"]', "speed, °C"]) {
      const named = load(weightedSum([1, 10]), metadata({ feature_names }));
      assert.deepEqual([namesOf(named.inputs), named.isPositional], [["speed", "°C"], false]);
    }
  });

  it("takes no weight for an input", () => {
    const body = weightedSum([1, 10]);
    const input = [...(body.input as Part[]), value("w", DOUBLE, 2, 1)];
    assert.deepEqual(namesOf(load({ ...body, input }).inputs), ["x0", "x1"]);
  });

  it("gives each row its own result or fault, however many rows there are", async () => {
    const model = load(BY_RESIN);
    const resin = fc.oneof(
      { weight: 60, arbitrary: fc.constantFrom("PVC", "NA") },
      fc.constant("?"),
    );
    const row = fc.tuple(resin, fc.nat(99), fc.nat(9), fc.boolean());
    const table = fc.array(row, { maxLength: 600, size: "max" });
    const property = fc.asyncProperty(table, async (rows) => {
      const texts = [0, 1, 2, 3].map((at) => rows.map((cells) => String(cells[at])));
      const { columns, faults } = await predict(model, ...texts);
      const expected = rows.map(([resin, speed, die, hot]) =>
        resin === "?" ? null : (resin === "PVC" ? 10 : 20) + speed + die + Number(hot),
      );
      assert.deepEqual(columns, [expected]);
      assert.deepEqual(
        [...faults!.keys()],
        [...rows.keys()].filter((at) => expected[at] === null),
      );
      for (const fault of faults!.values()) assert.match(fault, /OneHotEncoder: Unknown Category/);
    });
    await fc.assert(property, { seed: 5, numRuns: 12 });
    assert.deepEqual([model.knows!("NA"), model.knows!("N/A")], [true, false]);
  });

  it("refuses a cell that its tensor cannot hold, in that row alone", async () => {
    const { columns, refused } = await predict(
      load(BY_RESIN),
      Array<string>(7).fill("PVC"),
      ["fast", "1e39", "1", "1", "1", "1", "1"],
      ["1", "1", "2.5", "", "1e19", "1", "2"],
      ["1", "1", "1", "1", "1", "2", "TRUE"],
    );
    assert.deepEqual([...refused], [2, 2, 3, 3, 3, 4, 0]);
    assert.deepEqual(columns, [[null, null, null, null, null, null, 14]]);
  });

  it("takes an output's width from its last steps, where the file misstates it", async () => {
    const nodes = [node("sum = MatMul x w"), node("y = Add sum b")];
    for (const offsets of [[10], [10, 20]]) {
      const stored = [
        tensor("w", DOUBLE, [2, 1], [2, 3]),
        tensor("b", DOUBLE, [offsets.length], offsets),
      ];
      const body = graph(
        [value("x", DOUBLE, null, 2)],
        nodes,
        [value("y", DOUBLE, null, 7)],
        stored,
      );
      const { columns } = await loadPredictor(onnx(body), "m.onnx").predict([["1"], ["1"]], 1);
      assert.deepEqual(columns.flat(), offsets.length === 1 ? [15] : [15, 15, 25]);
    }
  });

  it("reads a ZipMap as a probability for each class", async () => {
    const model = load(classifier(GRADES));
    assert.deepEqual(namesOf(model.outputs), [
      "prediction",
      "probability(good)",
      "probability(scrap)",
    ]);
    const { columns } = await predict(model, numbers(Math.log(3), 0), numbers(0, Math.log(4)));
    const rounded = columns.flat().map((it) => (typeof it === "number" ? it.toFixed(6) : it));
    assert.deepEqual(rounded, ["good", "scrap", "0.750000", "0.200000", "0.250000", "0.800000"]);
  });

  it("does not call a margin a probability", () => {
    const { outputs } = load(classifier(GRADES, "NONE"));
    assert.deepEqual(namesOf(outputs), ["prediction", "score(good)", "score(scrap)"]);
  });

  it("gives no class where the probabilities are not finite", async () => {
    const model = load(classifier({ classlabels_ints: attribute.ints(3, 7) }));
    const { columns, faults } = await predict(model, ["", "0"], ["1", "1"]);
    assert.deepEqual(columns[0], [null, 7]);
    assert.deepEqual([...faults!], [[0, "the model gives no finite result for it"]]);
    assert.deepEqual(
      await model.numeric()([numbers(NaN, 2), numbers(1, 1)], 2),
      numbers(Infinity, 3),
    );
  });

  it("predicts the likeliest class of a softmax", async () => {
    const body = graph(
      [value("x", FLOAT, null, 2)],
      [node("y = Softmax x")],
      [value("y", FLOAT, null, 2)],
    );
    const rows = [numbers(5, 0), numbers(1, 1)];
    assert.deepEqual(await load(body).numeric()(rows, 2), numbers(0, 1));
    const named = load(body, metadata({ classes: "good,scrap" }));
    assert.deepEqual((await predict(named, ...rows)).columns[0], ["good", "scrap"]);
  });

  it("gives a plant one number, and says which it can have", async () => {
    const grades = load(classifier(GRADES));
    assert.throws(
      () => grades.numeric(),
      /class is text.*: "probability\(good\)", "probability\(scrap\)"\./,
    );
    assert.throws(
      () => grades.numeric("probability(scarp)"),
      /Did you mean "probability\(scrap\)"/,
    );
    assert.deepEqual(
      await grades.numeric("probability(scrap)")([numbers(1), numbers(1)], 1),
      numbers(0.5),
    );
    assert.throws(() => load(BY_RESIN).numeric(), /m: the field "resin" takes text/);

    const pair = load(
      graph([value("x", DOUBLE, null, 2)], [node("y = Neg x")], [value("y", DOUBLE, null, 2)]),
    );
    assert.throws(() => pair.numeric(), /several values.*: "y\[0\]", "y\[1\]"\./);
    assert.deepEqual(await pair.numeric("y[1]")([numbers(1), numbers(2)], 1), numbers(-2));
  });

  it("parts a plant's rows among its tensors, and refuses only the row that one cannot hold", async () => {
    const body = graph(
      [value("pair", FLOAT, null, 2), value("code", STRING, null), value("die", INT64, null, 1)],
      [
        node("flags = ml.OneHotEncoder code", { cats_strings: attribute.texts("1", "2") }),
        node("d = Cast die", { to: attribute.int(FLOAT) }),
        node("all = Concat pair flags d", { axis: attribute.int(1) }),
        node("y = MatMul all w"),
      ],
      [value("y", FLOAT, null, 1)],
      [tensor("w", FLOAT, [5, 1], [1, 10, 100, 200, 1000])],
    );
    opened.push(loadPredictor(onnx(body), "m"));
    const data = Float64Array.from(
      [
        [1, 2, 1, 3],
        [1, 2, 1, 0.5],
        [4, 5, 2, 6],
      ].flat(),
    );
    const { values } = await fileModelOf(opened[0], "m").score({ shape: [3, 4], data });
    assert.deepEqual([...values], [3121, NaN, 6254]);
  });

  it("gives a plant the same bits in any batch", async () => {
    const weights = Array.from({ length: 9 }, (_, at) => Math.sin(at + 1));
    const body = weightedSum(weights);
    const nodes = [node("sum = MatMul x w"), node("y = Exp sum")];
    const score = load({ ...body, node: nodes }).numeric();
    const columns = weights.map((_, at) =>
      Float64Array.from({ length: 64 }, (_, row) => Math.cos(row * 9 + at)),
    );
    const alone = [...columns[0].keys()].map(
      async (row) =>
        (
          await score(
            columns.map((it) => it.slice(row, row + 1)),
            1,
          )
        )[0],
    );
    assert.deepEqual(await score(columns, 64), numbers(...(await Promise.all(alone))));
  });

  for (const [what, rows] of [
    ["says so", 1],
    ["does not say so", null],
  ] as const) {
    it(`scores many rows where the graph takes one, and ${what}`, async () => {
      const body = graph(
        [value("x", DOUBLE, rows, 2)],
        [node("y = ReduceSum x")],
        [value("y", DOUBLE, rows, 1)],
      );
      const counts = Float64Array.from({ length: 20 }, (_, row) => row);
      const { columns } = await predict(load(body), counts, counts);
      assert.deepEqual(columns, [[...counts].map((row) => 2 * row)]);
    });
  }

  it("ends the calls that began before it was closed", async () => {
    const model = load(weightedSum([1, 10]));
    await predict(model, numbers(0), numbers(0));
    const calls = [1, 2].map((x) =>
      predict(model, new Float64Array(40).fill(x), new Float64Array(40).fill(1)),
    );
    model.close!();
    const results = (await Promise.all(calls)).map(({ columns }) => [...new Set(columns[0])]);
    assert.deepEqual(results, [[11], [12]]);
  });
});
