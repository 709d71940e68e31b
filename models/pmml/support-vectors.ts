import { dot } from "../fitting/dot.js";
import { readVector } from "./arrays.js";
import { byClass, distinctClasses, greatestAt, textAt } from "./classes.js";
import type { Element } from "./element.js";
import { compileExpression } from "./expressions.js";
import { type Estimate, predictsClasses } from "./model-kind.js";
import { type Expression, mapValues, requireNumber, spreadRows } from "./program.js";
import type { Scope } from "./scope.js";
import { finiteOrInvalid } from "./values.js";

type Kernel = (row: Float64Array, vector: Float64Array) => number;

const KERNELS: Record<string, (element: Element) => Kernel> = {
  LinearKernelType: () => dot,
  PolynomialKernelType(element) {
    const [gamma, shift, degree] = ["gamma", "coef0", "degree"].map((it) => element.number(it, 1));
    return (row, vector) => (gamma * dot(row, vector) + shift) ** degree;
  },
  SigmoidKernelType(element) {
    const [gamma, shift] = ["gamma", "coef0"].map((it) => element.number(it, 1));
    return (row, vector) => Math.tanh(gamma * dot(row, vector) + shift);
  },
  RadialBasisKernelType(element) {
    const gamma = element.number("gamma", 1);
    return (row, vector) => {
      let sum = 0;
      for (let at = 0; at < row.length; at++) sum += (row[at] - vector[at]) ** 2;
      return Math.exp(-gamma * sum);
    };
  },
};

export function compileSupportVectors(model: Element, scope: Scope): Estimate {
  const { program } = scope;
  const machines = model.all("SupportVectorMachine");
  const scores = compileMachines(model, machines, scope);
  const threshold = model.number("threshold", 0);
  const sign = model.flag("maxWins", false) ? 1 : -1;
  const method = model.choice(
    "classificationMethod",
    ["OneAgainstAll", "OneAgainstOne"],
    "OneAgainstAll",
  );
  const thresholds = machines.map((machine) => machine.number("threshold", threshold));
  if (!predictsClasses(model)) {
    if (machines.length !== 1) throw model.malformed("needs exactly one <SupportVectorMachine>");
    return { kind: "number", value: scores[0] };
  }

  const other = model.optionalText("alternateBinaryTargetCategory");
  const rivalOf = (machine: Element): string | undefined =>
    machine.optionalText("alternateTargetCategory") ?? other;
  // Exporters of pairs often leave the method at its default.
  const isPairwise = method === "OneAgainstOne" || machines.some((it) => rivalOf(it) !== undefined);
  const sides = machines.map((machine) => {
    const own = machine.text("targetCategory");
    return isPairwise ? [own, rivalOf(machine) ?? machine.text("alternateTargetCategory")] : [own];
  });
  const classes = distinctClasses(sides.flat(), model);
  const positions = sides.map((names) => names.map((name) => classes.indexOf(name)));
  const columns = spreadRows(program, scores, classes.length + 1, (values, results) => {
    if (values.some(Number.isNaN)) return;
    results.fill(0);
    if (isPairwise) {
      positions.forEach(
        ([own, rival], at) => results[sign * (values[at] - thresholds[at]) > 0 ? own : rival]++,
      );
      for (let at = 0; at < classes.length; at++) results[at] /= machines.length;
    } else results[positions[greatestAt(values.map((value) => sign * value))][0]] = 1;
    results[classes.length] = greatestAt(results, classes.length);
  });
  return {
    kind: "classes",
    value: textAt(columns[classes.length], classes, program),
    probabilities: byClass(classes, columns),
  };
}

/** Each machine's decision value. They share their vectors, so each kernel is computed once. */
function compileMachines(model: Element, machines: readonly Element[], scope: Scope): Expression[] {
  const kernels = Object.keys(KERNELS).flatMap((name) => model.all(name));
  if (kernels.length !== 1) throw model.malformed("must hold exactly one kernel type");
  kernels[0].allow("description");
  const kernel = KERNELS[kernels[0].name](kernels[0]);
  const dictionary = model.child("VectorDictionary");
  dictionary.allow("numberOfVectors");
  const fields = dictionary
    .child("VectorFields")
    .all()
    .map((field) => compileField(field, scope));
  const instances = dictionary.all("VectorInstance");
  scope.program.reserve(instances.length * fields.length, dictionary);
  const vectors = instances.map((instance) => readVector(instance, fields.length));
  const positions = new Map(instances.map((instance, at) => [instance.text("id"), at]));
  const isDirect = model.lookUp(
    "svmRepresentation",
    { SupportVectors: false, Coefficients: true },
    "SupportVectors",
  );
  if (isDirect && kernel !== dot)
    throw model.malformed("has no support vectors, so needs a linear kernel");

  const sums = machines.map((machine) => {
    const list = machine.child("Coefficients");
    list.allow("numberOfCoefficients");
    const weights = Float64Array.from(list.all("Coefficient"), (it) => it.number("value", 0));
    const support = isDirect ? undefined : machine.child("SupportVectors");
    support?.allow("numberOfSupportVectors", "numberOfAttributes");
    const from = Int32Array.from(support?.all("SupportVector") ?? [], (vector) => {
      const position = positions.get(vector.text("vectorId"));
      if (position === undefined) throw vector.malformed("names no <VectorInstance>");
      return position;
    });
    const needed = isDirect ? fields.length : from.length;
    if (weights.length !== needed)
      throw list.malformed(`holds ${weights.length} values, where ${needed} belong`);
    return { from, weights, bias: list.number("absoluteValue", 0) };
  });
  const likeness = new Float64Array(vectors.length);
  return spreadRows(scope.program, fields, machines.length, (row, results) => {
    if (row.some(Number.isNaN)) return;
    for (let at = 0; at < vectors.length; at++) likeness[at] = kernel(row, vectors[at]);
    sums.forEach(({ from, weights, bias }, machine) => {
      let sum = isDirect ? dot(row, weights) : 0;
      for (let at = 0; at < from.length; at++) sum += weights[at] * likeness[from[at]];
      results[machine] = finiteOrInvalid(sum + bias);
    });
  });
}

function compileField(element: Element, scope: Scope): Expression {
  if (element.name === "FieldRef") return requireNumber(compileExpression(element, scope), element);
  if (element.name !== "CategoricalPredictor") throw element.unsupported();
  const field = scope.field(element, "name");
  const category = scope.program.literal(element.text("value"), field.type, element);
  const coefficient = element.number("coefficient", 1);
  return mapValues(field, "double", (value) => (value === category ? coefficient : 0));
}
