// What a `GeneralRegressionModel` states, for the scorer and the SQL translation alike.
import { readNumbers } from "./arrays.js";
import { distinctClasses } from "./classes.js";
import type { DataField, Dictionary } from "./dictionary.js";
import type { Element } from "./element.js";
import { predictsClasses } from "./model-kind.js";

const NUMBER_TYPES = ["regression", "generalLinear", "generalizedLinear"] as const;
const CLASS_TYPES = ["generalizedLinear", "multinomialLogistic", "ordinalMultinomial"] as const;

type ModelType = (typeof NUMBER_TYPES | typeof CLASS_TYPES)[number];

interface Cell<Factor> {
  readonly factor: Factor;
  readonly coefficient: number;
  /** Absent in a term of every class. */
  readonly category?: string;
}

export function readModelType(model: Element): { ofClasses: boolean; type: ModelType } {
  model.allow("targetVariableName", "distribution", "distParameter", "linkParameter", "modelDF");
  const ofClasses = predictsClasses(model);
  return { ofClasses, type: model.choice("modelType", ofClasses ? CLASS_TYPES : NUMBER_TYPES) };
}

export function readCells<Factor>(
  model: Element,
  factorOf: (cell: Element) => Factor,
): Cell<Factor>[] {
  const cells = model.child("ParamMatrix").all("PCell");
  return cells.map((cell) => {
    cell.allow("df");
    const factor = factorOf(cell);
    return {
      factor,
      coefficient: cell.number("beta"),
      category: cell.optionalText("targetCategory"),
    };
  });
}

/** `baseline` is the reference class, unless that has terms of its own. */
export function readClasses(
  model: Element,
  cells: readonly Cell<unknown>[],
  target?: DataField,
): { classes: string[]; reference?: string; baseline?: string } {
  const fitted = new Set(cells.flatMap(({ category }) => category ?? []));
  const stated = model.optionalText("targetReferenceCategory");
  const classes = distinctClasses(
    [...(target?.values.valid ?? []), ...fitted, ...(stated === undefined ? [] : [stated])],
    model,
  );
  if (classes.length < 2) throw model.malformed("needs two or more classes");
  const reference = stated ?? classes.findLast((name) => !fitted.has(name));
  const isFitted = reference !== undefined && fitted.has(reference);
  return { classes, reference, baseline: isFitted ? undefined : reference };
}

/** A factor's levels, and a row of contrasts for each if it has a matrix. */
export function readContrasts(
  predictor: Element,
  dictionary: Dictionary,
): { levels: readonly string[]; rows?: Float64Array[] } {
  predictor.allow("contrastMatrixType");
  const categories = predictor.optionalChild("Categories")?.all("Category");
  const levels =
    categories?.map((it) => it.text("value")) ??
    dictionary.get(predictor.text("name"))?.values.valid ??
    [];
  const matrix = predictor.optionalChild("Matrix");
  if (!matrix) return { levels };
  matrix.choice("kind", ["any"], "any");
  matrix.allow("nbRows", "nbCols");
  const rows = matrix.all("Array").map((row) => readNumbers(row));
  if (rows.length !== levels.length) throw matrix.malformed("needs an <Array> for each category");
  return { levels, rows };
}
