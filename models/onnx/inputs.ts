import { grouped } from "../../core/counted.js";
import { quote } from "../../core/fault.js";
import { LIMITS } from "../../core/plant/limits.js";
import { sizeOf } from "../../core/plant/row-shape.js";
import type { OnnxModel, ValueInfo } from "../../proto/onnx.js";
import type { Field } from "../predictor.js";
import { ELEMENT_TYPES, type ElementType } from "./elements.js";
import { namesIn } from "./metadata.js";
import { Refusal } from "./refusal.js";

export const MAX_ROW_CELLS = LIMITS.windowCells;

export interface InputTensor {
  readonly name: string;
  readonly element: ElementType;
  readonly rowShape: readonly number[];
  /** The cells of one row. */
  readonly width: number;
}

export interface Inputs {
  readonly tensors: readonly InputTensor[];
  /** Each tensor's cells in turn. */
  readonly fields: readonly Field[];
  readonly isPositional: boolean;
  readonly takesOneRow: boolean;
}

export function inputsOf(model: OnnxModel): Inputs {
  // Older exporters list their weights as inputs too.
  const stored = new Set(model.graph.initializers.map(({ name }) => name));
  const values = model.graph.inputs.filter(({ name }) => !stored.has(name));
  if (values.length === 0) throw new Refusal("the model has no input. Export it again.");
  const tensors = values.map(tensorOf);
  const cells = tensors.reduce((sum, { width }) => sum + width, 0);
  if (cells > MAX_ROW_CELLS) {
    const most = grouped(MAX_ROW_CELLS);
    throw new Refusal(`a row has more than ${most} cells. Put the model on a model server.`);
  }

  const given = namesIn(model, "feature_names");
  if (given && given.length !== cells) {
    throw new Refusal(
      `the metadata "feature_names" has ${given.length} names, but the model takes ${cells} ` +
        "cells. Give each cell one name.",
    );
  }
  const isPositional = !given && tensors.length === 1;
  const names = given ?? tensors.flatMap((tensor) => cellNames(tensor, isPositional));
  if (new Set(names).size < names.length) {
    throw new Refusal("two of the model's inputs have one name. Give each its own.");
  }
  const types = tensors.flatMap(({ element, width }) => Array<ElementType>(width).fill(element));
  return {
    tensors,
    fields: names.map((name, at) => ({ name, type: types[at].field })),
    isPositional,
    takesOneRow: values.some(({ shape }) => shape[0] === 1),
  };
}

function tensorOf({ name, elementType, shape }: ValueInfo): InputTensor {
  const element = ELEMENT_TYPES.get(elementType);
  const input = `the input ${quote(name)}`;
  if (!element) {
    throw new Refusal(
      `${input} is not a tensor of float, double, integers, booleans or text. Export it as one.`,
    );
  }
  const [rows, ...rowShape] = shape;
  if (shape.length === 0 || !rowShape.every((size) => size !== undefined)) {
    throw new Refusal(`${input} leaves a row's size open. Export it with one, as in [None, 4].`);
  }
  if (rows !== undefined && rows !== 1) {
    throw new Refusal(`${input} takes exactly ${rows} rows. Export it with None or 1 for them.`);
  }
  return { name, element, rowShape, width: sizeOf(rowShape) };
}

/** x0, x1, … is what scikit-learn calls columns that have no names. */
function cellNames({ name, width }: InputTensor, isAlone: boolean): string[] {
  if (width === 1) return [name];
  return Array.from({ length: width }, (_, at) => (isAlone ? `x${at}` : `${name}[${at}]`));
}
