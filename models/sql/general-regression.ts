import type { Element } from "../pmml/element.js";
import { readCells, readClasses, readContrasts, readModelType } from "../pmml/general-tables.js";
import { minus } from "./arithmetic.js";
import { byClass } from "./classes.js";
import { cumulative, CUMULATIVE_LINKS, generalLink, type Normalization, softmax } from "./links.js";
import { cases, compare, num, ONE } from "./logic.js";
import type { Schema } from "./mining-schema.js";
import type { Estimate } from "./model-kind.js";
import { normalized, powerOf, productOf, weightedSum } from "./regression.js";
import type { Scope } from "./scope.js";
import { computed, constant, equalTo, literal, type Value } from "./value.js";

export function translateGeneralRegression(model: Element, scope: Scope, schema: Schema): Estimate {
  const { plan } = scope;
  const { ofClasses, type } = readModelType(model);
  const parameters = readParameters(model, scope);
  const cells = readCells(model, (cell) =>
    productOf(plan, parameters.get(cell.text("parameterName"))!),
  );
  const setting = (name: string, fallback: number): Value => {
    const fixed = constant(model.number(`${name}Value`, fallback));
    const isField = model.optionalText(`${name}Variable`) !== undefined;
    return isField ? scope.field(model, `${name}Variable`) : fixed;
  };
  const offset = { factor: setting("offset", 0), coefficient: 1 };
  const scoreOf = (name?: string): Value =>
    weightedSum(plan, 0, [
      ...cells.filter((it) => !ofClasses || (it.category ?? name) === name),
      offset,
    ]);

  if (!ofClasses) {
    if (type !== "generalizedLinear") model.choice("linkFunction", ["identity"], "identity");
    const score = scoreOf();
    const mean = type === "generalizedLinear" ? generalLink(model)(plan, score.sql) : score.sql;
    return {
      value: productOf(plan, [computed(plan, "double", mean, [score]), setting("trials", 1)]),
    };
  }

  const { classes, reference, baseline } = readClasses(model, cells, schema.target);
  const scores = classes.map((name) =>
    type === "multinomialLogistic" && name === baseline ? constant(0) : scoreOf(name),
  );
  let normalize: Normalization = softmax;
  if (type === "multinomialLogistic") model.choice("linkFunction", ["logit"], "logit");
  else if (type === "ordinalMultinomial")
    normalize = cumulative(model.lookUp("cumulativeLink", CUMULATIVE_LINKS));
  else {
    const event = classes[0] === reference ? 1 : 0;
    normalize = (_, sqls) => {
      const share = generalLink(model)(plan, sqls[event]);
      return sqls.map((_, at) => (at === event ? share : minus(plan, ONE, share)));
    };
  }
  return { probabilities: byClass(classes, normalized(plan, scores, normalize)) };
}

/** The factors of each parameter. One with none is the intercept. */
function readParameters(model: Element, scope: Scope): Map<string, Value[]> {
  const parameters = new Map<string, Value[]>();
  for (const parameter of model.child("ParameterList").all("Parameter")) {
    parameter.allow("label", "referencePoint");
    parameters.set(parameter.text("name"), []);
  }
  for (const it of model.optionalChild("CovariateList")?.all("Predictor") ?? []) it.allow("name");
  const predictors = model.optionalChild("FactorList")?.all("Predictor") ?? [];
  const factors = new Map(predictors.map((it) => [it.text("name"), readFactor(it, scope)]));
  for (const cell of model.child("PPMatrix").all("PPCell")) {
    const field = scope.field(cell, "predictorName");
    const factor =
      factors.get(cell.text("predictorName"))?.(field, cell.text("value")) ??
      powerOf(scope.plan, field, cell.number("value"));
    parameters.get(cell.text("parameterName"))!.push(factor);
  }
  return parameters;
}

/** A factor is 1 at its cell's level, unless a matrix of contrasts says otherwise. */
function readFactor(predictor: Element, scope: Scope): (field: Value, level: string) => Value {
  const { plan, dictionary } = scope.file;
  const { levels, rows } = readContrasts(predictor, dictionary);
  if (!rows) return (field, level) => equalTo(plan, field, level);
  return (field, level) => {
    const literals = levels.map((name) => literal(name, field.type));
    const column = literals.indexOf(literal(level, field.type));
    const contrast = cases(
      literals.map((it, at) => [compare(field.sql, "=", it), num(rows[at][column])]),
    );
    return computed(plan, "double", contrast, [field]);
  };
}
