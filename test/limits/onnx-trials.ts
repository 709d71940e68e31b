import { Writer, loadSync } from "protobufjs";
import {
  BOOL,
  FLOAT,
  INT64,
  attribute,
  graph,
  metadata,
  node,
  onnx,
  tensor,
  value,
  weightedSum,
  type Part,
} from "../models/onnx-graphs.js";
import { field } from "./inputs.js";
import { model } from "./model-trials.js";
import type { Trial } from "./trial.js";

const MIB = 2 ** 20;
const UINT8 = 2;
const [X, Y] = ["x", "y"].map((name) => value(name, FLOAT, null, 1));
const FROM_X = metadata({ feature_names: "x" });

function ofX(nodes: Part[], constants: Part[] = [], output = Y): Uint8Array {
  return onnx(graph([X], nodes, [output], constants), FROM_X);
}

function whole(name: string, ...values: number[]): Part {
  return tensor(name, INT64, [values.length], values);
}

/** Passes x on, from inside `depth` graphs. */
function branching(depth: number, name: string): Part {
  if (depth === 0) return node(`${name} = Identity x`);
  const branch = (below: number, inner: string): Part =>
    attribute.graph(graph([], [branching(below, inner)], [value(inner, FLOAT, null, 1)]));
  return node(`${name} = If yes`, {
    then_branch: branch(depth - 1, `${name}t`),
    else_branch: branch(0, `${name}e`),
  });
}

function looping(turns: number): Uint8Array {
  const body = graph(
    [value("turn", INT64), value("go", BOOL), value("v", FLOAT, null, 1)],
    [node("more = Identity go"), node("next = Abs v")],
    [{ name: "more" }, value("next", FLOAT, null, 1)],
  );
  return ofX(
    [node("y = Loop turns yes x", { body: attribute.graph(body) })],
    [tensor("turns", INT64, [], [turns]), tensor("yes", BOOL, [], [1])],
  );
}

function integer(number: number, int: number): Uint8Array {
  return Writer.create()
    .uint32(number << 3)
    .uint32(int)
    .finish();
}

/** Stumps that give 7 for a positive x. The first is the only root. */
function forest(nodes: number): Uint8Array {
  const NodeProto = loadSync("proto/onnx.proto").lookupType("NodeProto");
  const tree = node("y = ml.TreeEnsemble x", {
    n_targets: attribute.int(1),
    tree_roots: attribute.ints(0),
    leaf_targetids: attribute.ints(0, 0),
    leaf_weights: { type: 4, t: tensor("", FLOAT, [2], [0, 7]) },
  });
  // protobufjs takes gigabytes to write lists this long, so these are written by their field numbers.
  const long = (name: string, type: number, content: Uint8Array) =>
    field(5, field(1, Buffer.from(`nodes_${name}`)), integer(20, type), content);
  const zeros = (name: string, type: number, bytes: number) =>
    long(
      name,
      4,
      field(5, integer(1, nodes), integer(2, type), field(9, Buffer.alloc(bytes * nodes))),
    );
  const lists = { featureids: 0, truenodeids: 0, trueleafs: 1, falsenodeids: 1, falseleafs: 1 };
  const attributes = [
    zeros("modes", UINT8, 1),
    zeros("splits", FLOAT, 4),
    ...Object.entries(lists).map(([name, int]) =>
      long(name, 7, field(8, Buffer.alloc(nodes, int))),
    ),
  ];
  const opsetImport = [{ version: 21 }, { domain: "ai.onnx.ml", version: 5 }];
  return Buffer.concat([
    onnx(graph([X], [], [Y]), { ...FROM_X, irVersion: 10, opsetImport }),
    field(7, field(1, NodeProto.encode(NodeProto.fromObject(tree)).finish(), ...attributes)),
  ]);
}

export const ONNX_TRIALS: readonly Trial[] = [
  model(
    "An ONNX file",
    (size) => {
      const withNote = (bytes: number) =>
        onnx(weightedSum([1, 0]), metadata({ note: "x".repeat(bytes) }));
      return withNote(2 * (size - 1000) - withNote(size - 1000).length + 1000);
    },
    /more than 64 MiB/,
  ),
  model(
    "Nodes, attributes",
    (size) => {
      // x and y count three each, the metadata one, and a node itself and its names.
      const links = Math.floor((size - 7) / 100) - 1;
      const link = (at: number, inputs: number): Part =>
        node(
          `${at === links ? "y" : `v${at}`} = Max${` ${at ? `v${at - 1}` : "x"}`.repeat(inputs)}`,
        );
      const chain = Array.from({ length: links }, (_, at) => link(at, 98));
      return ofX([...chain, link(links, size - 9 - 100 * links)]);
    },
    /more than 200,000 parts/,
  ),
  model("Values in one list", forest, /more than 4,000,000 values in one list/),
  model(
    "Graphs inside each",
    (size) => ofX([branching(size - 1, "y")], [tensor("yes", BOOL, [], [1])]),
    /more than 8 graphs inside each other/,
  ),
  {
    limit: "Cells of one row",
    shape: "in",
    async play(size, rig, isPast) {
      rig.write({ "m.onnx": onnx(weightedSum(Array<number>(size).fill(1))) });
      return rig.run("model publish m.onnx --for p --to models", {}, isPast ? 2 : 0);
    },
    works: /\.pb\b/,
    past: /a row has more than 250,000 cells/,
  },
  model(
    "Cells of one row",
    (size) =>
      ofX([node("y = Expand x size")], [whole("size", 1, size)], value("y", FLOAT, null, size)),
    /too many values for a row/,
    { shape: "out", works: (limit) => new RegExp(`^(?:7,){${limit}}7$`, "m") },
  ),
  // No model takes a set time or memory, so these two stand well to either side of the limit.
  model(
    "The trial's processor",
    (ms) => looping(ms > 10_000 ? 2 ** 50 : 500_000),
    /took more than 10 s of processor time/,
  ),
  model(
    "The trial's memory",
    (bytes) =>
      ofX(
        [node("all = Expand x size"), node("y = ReduceMax all axes")],
        [whole("size", 1, (bytes - 200 * MIB) / 4), whole("axes", 1)],
      ),
    /took more than 1024 MiB of memory/,
    { step: 250 * MIB },
  ),
];
