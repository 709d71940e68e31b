import { quote } from "../../core/fault.js";
import { cellName } from "../../core/plant/input-fields.js";
import { sizeOf } from "../../core/plant/row-shape.js";
import { badRequest } from "../http/http-error.js";
import { isList, isObject } from "../http/json.js";
import { groupsOf, type ServedModel } from "../models/served-model.js";
import { DATATYPES } from "./datatypes.js";
import { checkRowShape, frameOfColumns, unwrapped, type Column, type Frame } from "./frame.js";

interface Tensor {
  readonly name: string;
  readonly shape: readonly number[];
  /** By its place in row-major order. */
  cell(at: number): unknown;
}

const MAX_RANK = 8;

/** The rows in an inference request's `inputs`: a tensor for each field, or one for all. */
export function frameOfTensors(inputs: unknown, model: ServedModel, keyColumn: string): Frame {
  if (!isList(inputs)) throw badRequest('The request needs "inputs", a list of tensors.');
  const groups = new Map(groupsOf(model.inputs).map(({ name, width }) => [name, width]));
  const fields = new Set(model.inputs.map(({ name }) => name));
  const tensors = inputs.map(tensorOf);
  const values = tensors.filter(({ name }) => name !== keyColumn || fields.has(name));
  const isNamed = ({ name }: Tensor): boolean => fields.has(name) || groups.has(name);
  const lone = values.length === 1 && !isNamed(values[0]) ? values[0] : undefined;
  const isInOrder = model.isPositional && values.length === fields.size;

  let rows: number | undefined;
  const columns = tensors.flatMap((tensor): [string, Column][] => {
    const { name } = tensor;
    const isWhole = tensor === lone && !isSpareColumn(tensor, model);
    const width = isWhole ? fields.size : (groups.get(name) ?? 1);
    if (!isWhole && !isInOrder && !isNamed(tensor) && name !== keyColumn)
      return [[name, () => undefined]];
    // One row may come with no dimension for the batch.
    const isBare = tensor.shape.length === 0 || (width > 1 && tensor.shape.length === 1);
    const [count, ...rowShape] = isBare ? [1, ...tensor.shape] : tensor.shape;
    if (isWhole) checkRowShape(rowShape, model);
    else if (sizeOf(rowShape) !== width) {
      const shapes = `[rows, ${width}], but it is [${tensor.shape.join(", ")}]`;
      throw badRequest(`The input ${quote(name)} must be shaped ${shapes}.`);
    }
    if (count !== (rows ??= count)) {
      throw badRequest(`The input ${quote(name)} has ${count} rows, but another has ${rows}.`);
    }
    if (!isWhole && width === 1) return [[name, (row) => tensor.cell(row)]];
    const first = isWhole ? 0 : model.inputs.findIndex((field) => field.name === cellName(name, 0));
    return model.inputs
      .slice(first, first + width)
      .map((field, at) => [field.name, (row) => tensor.cell(row * width + at)]);
  });
  // With no tensor, there is one row, for the key in the parameters.
  return frameOfColumns(rows ?? 1, columns);
}

/** One value a row cannot be all of a wider model's fields, so it is a field with a wrong name. */
function isSpareColumn({ shape }: Tensor, { inputs }: ServedModel): boolean {
  const isOneRow = shape.length === 1 && shape[0] === inputs.length;
  return inputs.length > 1 && sizeOf(shape.slice(1)) === 1 && !isOneRow;
}

function tensorOf(input: unknown, position: number): Tensor {
  if (!isObject(input) || typeof input.name !== "string") {
    throw badRequest(`Input ${position} must be an object with a name, shape, datatype and data.`);
  }
  const { name, shape, datatype, data } = input;
  const refusal = (complaint: string): Error =>
    badRequest(`The input ${quote(name)} ${complaint}.`);
  const isSize = (size: unknown): size is number => Number.isSafeInteger(size) && Number(size) >= 0;
  if (!isList(shape) || shape.length > MAX_RANK || !shape.every(isSize)) {
    throw refusal(`needs a "shape": a list of up to ${MAX_RANK} whole numbers, none negative`);
  }
  const read = typeof datatype === "string" ? DATATYPES.get(datatype) : undefined;
  if (!read) throw refusal(`needs a "datatype", one of ${[...DATATYPES.keys()].join(", ")}`);
  if (data === undefined) throw refusal('has no "data"');
  const cells = flatCells(isList(data) ? data : [data], shape);
  if (!cells) throw refusal(`has data that do not fill its shape, [${shape.join(", ")}]`);
  return { name, shape, cell: (at) => (cells[at] === null ? null : read(cells[at])) };
}

/** Undefined unless the data are flat, or nested as the shape says. */
function flatCells(
  data: readonly unknown[],
  shape: readonly number[],
): readonly unknown[] | undefined {
  if (data.length === sizeOf(shape) && !data.some(isList)) return data;
  const cells: unknown[] = [];
  const gather = (list: unknown, depth: number): boolean => {
    if (!isList(list)) return false;
    const isFlat = list.length === sizeOf(shape.slice(depth));
    if (!isFlat) return list.length === shape[depth] && list.every((it) => gather(it, depth + 1));
    for (const cell of list) cells.push(unwrapped(cell));
    return true;
  };
  return gather(data, 0) ? cells : undefined;
}
