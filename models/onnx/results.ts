import { sizeOf } from "../../core/plant/row-shape.js";
import type { Cell } from "../predictor.js";
import type { OutputField, OutputTensor } from "./outputs.js";
import type { Program } from "./program.js";
import type { PlainTensor } from "./runtime.js";

/** What is wrong with the shapes of a batch's results, if anything. */
export function flawOfShapes(
  tensors: readonly OutputTensor[],
  shapes: readonly (readonly number[])[],
  rows: number,
): string | undefined {
  const at = tensors.findIndex(({ width }, at) => {
    const cells = sizeOf(shapes[at]);
    return cells !== rows * width || (rows > 1 && shapes[at][0] !== rows);
  });
  if (at < 0) return undefined;
  const { name, width } = tensors[at];
  return `its output ${JSON.stringify(name)} is shaped [${shapes[at].join(", ")}], not [${rows}, ${width}]`;
}

/** One row's fields. Undefined if any is not finite, since a class is then chosen among NaNs. */
export function cellsOf(
  outputs: Program["outputs"],
  results: readonly PlainTensor[],
  row: number,
): Cell[] | undefined {
  const cells = outputs.fields.map((field) => cellOf(outputs, field, results[field.tensor], row));
  return cells.includes(null) ? undefined : cells;
}

function cellOf(
  { tensors, classes }: Program["outputs"],
  { type, tensor, cell }: OutputField,
  { data }: PlainTensor,
  row: number,
): Cell {
  const { width } = tensors[tensor];
  const first = row * width;
  if (cell === undefined) {
    let best = 0;
    for (let at = 1; at < width; at++) if (data[first + at] > data[first + best]) best = at;
    return classes[best];
  }
  const value = data[first + cell];
  if (typeof value === "string") return value;
  if (type === "boolean") return value === 1;
  return Number.isFinite(Number(value)) ? Number(value) : null;
}
