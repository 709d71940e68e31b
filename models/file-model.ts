import { parse } from "node:path";
import { RunError } from "../core/errors.js";
import type { ModelShape } from "../core/model-stream/swap.js";
import type { ModelFile } from "../core/plant/plant.js";
import { flawOfAxes, isTimeFirst, sizeOf } from "../core/plant/row-shape.js";
import type { Model, Scores, Tensor } from "./model.js";
import type { Predictor, RowScorer } from "./predictor.js";

export interface FileModel extends Model, ModelShape {
  /** Where loading has a part that waits. Rejects with a `UsageError`. */
  readonly ready?: () => Promise<void>;
}

/** A predictor as a plant uses it. `path` names it in messages. */
export function fileModelOf(
  predictor: Predictor,
  path: string,
  output?: string,
  { name, version }: Pick<ModelFile, "name" | "version"> = {},
): FileModel {
  const scoreRows = predictor.numericByRows?.(output) ?? byColumns(predictor, output);
  const fields = predictor.inputs.map((input) => input.name);

  async function score({ shape, data }: Tensor): Promise<Scores> {
    const [rows, ...rowShape] = shape;
    const width = sizeOf(rowShape);
    if (width !== fields.length || data.length !== rows * width) {
      throw new RunError(
        `${path}: the model takes ${fields.length} values a row, but got ${data.length} values ` +
          `shaped [${shape.join(", ")}]. Give it one feature or window cell for each field.`,
      );
    }
    const flaw = flawOfAxes(rowShape, predictor.rowShape);
    if (flaw) throw new RunError(`${path}: ${flaw}`);
    const ordered = isTimeFirst(rowShape, predictor.rowShape) ? timeFirst(data, rowShape) : data;
    const values = await scoreRows(ordered, rows);
    return version === undefined ? { values } : { values, version };
  }

  return {
    name: name ?? predictor.name ?? parse(path).name,
    fields,
    isPositional: predictor.isPositional,
    rowShape: predictor.rowShape,
    ready: predictor.ready?.bind(predictor),
    score,
    close: () => predictor.close?.(),
  };
}

/** Turns [rows, inputs, cells] into [rows, cells, inputs]. */
function timeFirst(data: Float64Array, [inputs, cells]: readonly number[]): Float64Array {
  const turned = new Float64Array(data.length);
  for (let start = 0, at = 0; start < data.length; start = at) {
    for (let input = 0; input < inputs; input++) {
      for (let cell = 0; cell < cells; cell++) turned[start + cell * inputs + input] = data[at++];
    }
  }
  return turned;
}

function byColumns(predictor: Predictor, output?: string): RowScorer {
  const scoreColumns = predictor.numeric(output);
  return (data, rows) => scoreColumns(transposed(data, rows, predictor.inputs.length), rows);
}

/** Four columns at a time, since each row of a wide tensor is in another page of memory. */
function transposed(data: Tensor["data"], rows: number, width: number): Float64Array[] {
  const columns = Array.from({ length: width }, () => new Float64Array(rows));
  let first = 0;
  for (; first + 4 <= width; first += 4) {
    const [a, b, c, d] = columns.slice(first, first + 4);
    for (let row = 0, at = first; row < rows; row++, at += width) {
      a[row] = data[at];
      b[row] = data[at + 1];
      c[row] = data[at + 2];
      d[row] = data[at + 3];
    }
  }
  for (; first < width; first++) {
    for (let row = 0; row < rows; row++) columns[first][row] = data[row * width + first];
  }
  return columns;
}
