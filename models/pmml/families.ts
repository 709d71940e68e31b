import { createRequire } from "node:module";
import type { Element } from "./element.js";
import type { MiningSchema } from "./mining-schema.js";
import type { ModelCompiler, Scored } from "./model-kind.js";
import { compileOutputs } from "./outputs.js";
import type { Scope } from "./scope.js";
import { compilePrediction } from "./targets.js";

const load = createRequire(__filename);

/** A family's code loads when a file has such a model. */
const MODEL_ELEMENTS = new Map<string, () => ModelCompiler>([
  [
    "RegressionModel",
    () => (load("./regression.js") as typeof import("./regression.js")).compileRegression,
  ],
  ["TreeModel", () => (load("./tree.js") as typeof import("./tree.js")).compileTree],
  [
    "MiningModel",
    () => (model, scope, schema) =>
      (load("./mining-model.js") as typeof import("./mining-model.js")).compileMiningModel(
        model,
        scope,
        schema,
        compileModel,
      ),
  ],
  [
    "GeneralRegressionModel",
    () =>
      (load("./general-regression.js") as typeof import("./general-regression.js"))
        .compileGeneralRegression,
  ],
  [
    "NeuralNetwork",
    () =>
      (load("./neural-network.js") as typeof import("./neural-network.js")).compileNeuralNetwork,
  ],
  ["NaiveBayesModel", () => (load("./bayes.js") as typeof import("./bayes.js")).compileBayes],
  [
    "ClusteringModel",
    () => (load("./clustering.js") as typeof import("./clustering.js")).compileClustering,
  ],
  [
    "SupportVectorMachineModel",
    () =>
      (load("./support-vectors.js") as typeof import("./support-vectors.js")).compileSupportVectors,
  ],
  ["RuleSetModel", () => (load("./rule-set.js") as typeof import("./rule-set.js")).compileRuleSet],
  ["Scorecard", () => (load("./scorecard.js") as typeof import("./scorecard.js")).compileScorecard],
]);

export function compilerOf(model: Element): ModelCompiler {
  const compile = MODEL_ELEMENTS.get(model.name);
  if (compile) return compile();
  throw model.error(
    `<${model.name}> is not supported. A model file can hold: ` +
      `${[...MODEL_ELEMENTS.keys()].join(", ")}. Put any other model on a model server.`,
  );
}

/** A file's model, or a segment's. */
export function compileModel(model: Element, scope: Scope, schema: MiningSchema): Scored {
  const compile = compilerOf(model);
  if (!model.flag("isScorable", true)) {
    throw model.error(
      `<${model.name}> has isScorable="false": its exporter meant it to be read, not scored. Export a scorable model.`,
    );
  }
  model.allow("modelName");
  const estimate = compile(model, scope, schema);
  const prediction = compilePrediction(model, estimate, schema.target, scope.program);
  return { prediction, outputs: compileOutputs(model, prediction, schema.target, scope) };
}
