import { byClass } from "./classes.js";
import { unknownField } from "./dictionary.js";
import type { Element } from "./element.js";
import { readCells, readClasses, readContrasts, readModelType } from "./general-tables.js";
import type { MiningSchema } from "./mining-schema.js";
import type { Estimate } from "./model-kind.js";
import { cumulative, INVERSE_LINKS, softmax } from "./normalization.js";
import { constant, type Expression, mapValues, requireNumber, spreadRows } from "./program.js";
import { productOf, weightedSum } from "./regression.js";
import type { Scope } from "./scope.js";
import { finiteOrInvalid, INVALID } from "./values.js";

type Link = (score: number) => number;

const { logit, probit, cloglog, loglog, cauchit } = INVERSE_LINKS;
const CUMULATIVE_LINKS = { logit, probit, cloglog, loglog, cauchit };

const LINKS: Record<string, (model: Element) => Link> = {
  identity: () => Number,
  log: () => Math.exp,
  logc: () => (y) => -Math.expm1(y),
  logit: () => logit,
  probit: () => probit,
  cloglog: () => cloglog,
  loglog: () => loglog,
  cauchit: () => cauchit,
  negbin(model) {
    const spread = model.number("distParameter");
    return (y) => 1 / (spread * Math.expm1(-y));
  },
  power(model) {
    const power = model.number("linkParameter");
    return power === 0 ? Math.exp : (y) => y ** (1 / power);
  },
  oddspower(model) {
    const power = model.number("linkParameter");
    return power === 0 ? logit : (y) => 1 / (1 + (1 + power * y) ** (-1 / power));
  },
};

export function compileGeneralRegression(
  model: Element,
  scope: Scope,
  { target }: MiningSchema,
): Estimate {
  const { ofClasses, type } = readModelType(model);
  const parameters = compileParameters(model, scope);
  const cells = readCells(model, (cell) => parameterOf(cell, parameters));
  const offset = { factor: setting(model, scope, "offset", 0), coefficient: 1 };
  const scoreOf = (name?: string): Expression =>
    weightedSum(0, [
      ...cells.filter(({ category }) => !ofClasses || (category ?? name) === name),
      offset,
    ]);
  const link = (): Link => model.lookUp("linkFunction", LINKS)(model);

  if (!ofClasses) {
    // Some exporters state the identity on a plain linear model.
    if (type !== "generalizedLinear") model.choice("linkFunction", ["identity"], "identity");
    const inverse = type === "generalizedLinear" ? link() : Number;
    const mean = mapValues(scoreOf(), "double", (y) => finiteOrInvalid(inverse(y)));
    return { kind: "number", value: productOf([mean, setting(model, scope, "trials", 1)]) };
  }

  const { classes, reference, baseline } = readClasses(model, cells, target);
  scope.program.reserve(classes.length * cells.length, model);
  let scores = classes.map(scoreOf);
  let normalize = softmax;
  if (type === "ordinalMultinomial") {
    normalize = cumulative(model.lookUp("cumulativeLink", CUMULATIVE_LINKS));
  } else if (type === "multinomialLogistic") {
    model.choice("linkFunction", ["logit"], "logit");
    scores = scores.map((score, at) => (classes[at] === baseline ? constant(0) : score));
  } else {
    if (classes.length !== 2)
      throw model.malformed("is generalizedLinear, so it needs two classes");
    const event = classes[0] === reference ? 1 : 0;
    const inverse = link();
    normalize = (row) => {
      row[event] = inverse(row[event]);
      row[1 - event] = 1 - row[event];
    };
  }
  const columns = spreadRows(scope.program, scores, classes.length, (values, results) => {
    if (values.some(Number.isNaN)) return;
    results.set(values);
    normalize(results);
  });
  return { kind: "classes", probabilities: byClass(classes, columns) };
}

/** The offset or the number of trials: a field, or a fixed number. */
function setting(model: Element, scope: Scope, name: string, fallback: number): Expression {
  const fixed = model.number(`${name}Value`, fallback);
  if (model.optionalText(`${name}Variable`) === undefined) return constant(fixed);
  return requireNumber(scope.field(model, `${name}Variable`), model);
}

function parameterOf<Value>(cell: Element, parameters: ReadonlyMap<string, Value>): Value {
  const name = cell.text("parameterName");
  const parameter = parameters.get(name);
  if (parameter) return parameter;
  throw cell.malformed(`names an unknown parameter, ${JSON.stringify(name)}`);
}

/** A parameter is the product of its cells, so one with none is the intercept. */
function compileParameters(model: Element, scope: Scope): Map<string, Expression> {
  const factorsOf = new Map<string, Expression[]>();
  for (const parameter of model.child("ParameterList").all("Parameter")) {
    parameter.allow("label", "referencePoint");
    factorsOf.set(parameter.text("name"), []);
  }
  const predictors = (list: string): [string, Element][] =>
    (model.optionalChild(list)?.all("Predictor") ?? []).map((it) => [it.text("name"), it]);
  const factors = new Map(
    predictors("FactorList").map(([name, it]) => [name, readFactor(it, scope)]),
  );
  const covariates = new Map(predictors("CovariateList"));
  for (const cell of model.child("PPMatrix").all("PPCell")) {
    const name = cell.text("predictorName");
    const field = scope.field(cell, "predictorName");
    let factor = factors.get(name)?.(cell, field);
    if (!factor) {
      if (!covariates.has(name))
        throw unknownField(cell, name, [...factors.keys(), ...covariates.keys()]);
      const power = cell.number("value");
      factor = mapValues(requireNumber(field, cell), "double", (x) => finiteOrInvalid(x ** power));
    }
    parameterOf(cell, factorsOf).push(factor);
  }
  return new Map(
    [...factorsOf].map(([name, parts]) => [
      name,
      scope.program.store(productOf([constant(1), ...parts])),
    ]),
  );
}

/** A factor is 1 at its cell's value, unless a matrix of contrasts says otherwise. */
function readFactor(
  predictor: Element,
  { program, dictionary }: Scope,
): (cell: Element, field: Expression) => Expression {
  const { levels, rows } = readContrasts(predictor, dictionary);
  return (cell, field) => {
    const level = program.literal(cell.text("value"), field.type, cell);
    if (!rows) return mapValues(field, "double", (value) => Number(value === level));
    program.reserve(levels.length, cell);
    const codes = levels.map((text) => program.literal(text, field.type, predictor));
    const column = codes.indexOf(level);
    if (column < 0 || rows.some((row) => column >= row.length))
      throw cell.malformed("has no column of contrasts");
    return mapValues(field, "double", (value) => rows[codes.indexOf(value)]?.[column] ?? INVALID);
  };
}
