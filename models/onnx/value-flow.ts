import { quote } from "../../core/fault.js";
import { addTo } from "../../core/group-by.js";
import { graphsIn, subgraphsOf, type Graph, type GraphNode } from "../../proto/onnx.js";
import { Refusal } from "./refusal.js";

/** By operator, the inputs whose values decide a result's shape, or how much work is done. */
const SIZE_INPUTS = new Map(
  Object.entries({
    AffineGrid: [1],
    BlackmanWindow: [0],
    CenterCropPad: [1],
    Col2Im: [1, 2],
    Compress: [1],
    ConstantOfShape: [0],
    DFT: [1, 2],
    DynamicSlice: [1, 2, 3],
    Expand: [1],
    HammingWindow: [0],
    HannWindow: [0],
    If: [0],
    ImageDecoder: [0],
    Loop: [0, 1],
    MaxUnpool: [2],
    MelWeightMatrix: [0, 1],
    NonMaxSuppression: [0, 1, 2, 3, 4],
    NonZero: [0],
    OneHot: [1],
    Pad: [1, 3],
    Range: [0, 1, 2],
    Reshape: [1],
    Resize: [1, 2, 3],
    RoiAlign: [1],
    SequenceAt: [1],
    SequenceErase: [1],
    SequenceInsert: [2],
    Slice: [1, 2, 3, 4],
    Split: [1],
    SplitToSequence: [1],
    Squeeze: [1],
    STFT: [1, 3],
    StringNormalizer: [0],
    StringSplit: [0],
    Tile: [1],
    TopK: [1],
    Unique: [0],
    Unsqueeze: [1],
    Upsample: [1],
  }),
);

const READS_ONLY_SHAPE = new Set(["Shape", "Size", "SequenceLength"]);

/**
 * The names of the values that depend on what a row holds. Refuses a graph in which one of them
 * decides a size. So every batch of one size takes the memory and the steps that its trial took.
 */
export function valuesFromRows(graph: Graph, inputs: readonly string[]): ReadonlySet<string> {
  const nodes = graphsIn(graph).flatMap(({ nodes }) => nodes);
  const next = new Map<string | Flow, (string | Flow)[]>();
  for (const flow of nodes.flatMap(flowsOf)) {
    next.set(flow, flow.to.filter(Boolean));
    for (const name of flow.from) addTo(next, name, flow);
  }
  const reached = new Set<string | Flow>(inputs);
  for (const step of reached) next.get(step)?.forEach((later) => reached.add(later));

  const culprit = nodes.find((node) => sizesOf(node).some((name) => reached.has(name)));
  if (culprit) {
    throw new Refusal(
      `a row's values decide how much the operator ${quote(culprit.operator)} does, so the ` +
        "model's time and memory have no bound. Put it on a model server.",
    );
  }
  return new Set([...reached].filter((step) => typeof step === "string"));
}

/** Each of `to` may depend on each of `from`. An empty name is an absent value. */
interface Flow {
  readonly from: readonly string[];
  readonly to: readonly string[];
}

function flowsOf(node: GraphNode): Flow[] {
  if (READS_ONLY_SHAPE.has(node.operator)) return [];
  const bodies = subgraphsOf(node);
  if (node.operator === "Loop") return bodies.flatMap((body) => flowsOfLoop(node, body));
  const from = [...node.inputs, ...bodies.flatMap((body) => namesOf(body.outputs))];
  return [{ from, to: [...node.outputs, ...bodies.flatMap((body) => namesOf(body.inputs))] }];
}

/** Each carried value has a flow of its own, so that a counter is not taken for the state. */
function flowsOfLoop({ inputs, outputs }: GraphNode, body: Graph): Flow[] {
  return body.outputs.map(({ name }, at) => ({
    from: [name, inputs[at + 1] ?? ""],
    to: [body.inputs[at + 1]?.name ?? "", outputs[at - 1] ?? ""],
  }));
}

function sizesOf(node: GraphNode): string[] {
  const { operator, inputs } = node;
  const positions = operator.startsWith("Reduce") ? [1] : (SIZE_INPUTS.get(operator) ?? []);
  const conditions = operator === "Loop" ? subgraphsOf(node).map((body) => body.outputs[0]) : [];
  return [...positions.map((at) => inputs[at]), ...conditions.map((value) => value?.name)];
}

function namesOf(values: Graph["inputs"]): string[] {
  return values.map(({ name }) => name);
}
