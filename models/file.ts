import { readFileSync, statSync } from "node:fs";
import { parse } from "node:path";
import { sha256Of } from "../core/digest.js";
import { messageOf, RunError, UsageError } from "../core/errors.js";
import type { ModelShape } from "../core/model-stream/swap.js";
import type { ModelFile } from "../core/plant/plant.js";
import { flawOfAxes, isTimeFirst } from "../core/plant/row-shape.js";
import { loadPredictor } from "./formats.js";
import type { Model, Scores, Tensor } from "./model.js";
import type { Predictor } from "./predictor.js";

export const MAX_MODEL_BYTES = 256 * 2 ** 20;

export interface FileModel extends Model, ModelShape {
  /** Where loading has a part that waits. Rejects with a `UsageError`. */
  readonly ready?: () => Promise<void>;
}

export function loadFileModel(
  path: string,
  output?: string,
  settings: Pick<ModelFile, "name" | "version" | "format"> = {},
): FileModel {
  const ifAbsent = "Check the path, which is relative to the plant file.";
  return fileModelOf(readPredictor(path, settings.format, ifAbsent), path, output, settings);
}

/** A predictor as a plant uses it. `path` names it in messages. */
export function fileModelOf(
  predictor: Predictor,
  path: string,
  output?: string,
  { name, version }: Pick<ModelFile, "name" | "version"> = {},
): FileModel {
  const scoreColumns = predictor.numeric(output);
  const fields = predictor.inputs.map((input) => input.name);

  async function score({ shape, data }: Tensor): Promise<Scores> {
    const [rows, ...rowShape] = shape;
    const width = rowShape.reduce((product, size) => product * size, 1);
    if (width !== fields.length || data.length !== rows * width) {
      throw new RunError(
        `${path}: the model takes ${fields.length} values a row, but got ${data.length} values ` +
          `shaped [${shape.join(", ")}]. Give it one feature or window cell for each field.`,
      );
    }
    const flaw = flawOfAxes(rowShape, predictor.rowShape);
    if (flaw) throw new RunError(`${path}: ${flaw}`);
    const [inputs, cells] = isTimeFirst(rowShape, predictor.rowShape) ? rowShape : [1, width];
    const byCell = transposed(data, rows, width);
    const columns = fields.map(
      (_, field) => byCell[(field % inputs) * cells + Math.floor(field / inputs)],
    );
    const values = await scoreColumns(columns, rows);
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

export function readPredictor(
  path: string,
  format?: string,
  ifAbsent = "Check the path.",
): Predictor {
  return loadPredictor(readModelFile(path, ifAbsent), path, format);
}

export function readModelFile(path: string, ifAbsent = "Check the path."): Buffer {
  let problem: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_MODEL_BYTES) return readFileSync(path);
    problem = stats.isFile()
      ? `the model is over the limit of ${MAX_MODEL_BYTES / 2 ** 20} MiB. Put it on a model server.`
      : "this is not a file. Name the model's file.";
  } catch (error) {
    problem =
      (error as NodeJS.ErrnoException).code === "ENOENT"
        ? `there is no such model file. ${ifAbsent}`
        : `the model file cannot be read (${messageOf(error)}). Check its path and permissions.`;
  }
  throw new UsageError(`${path}: ${problem}`);
}

/** The version of a model that was given none: the start of its file's digest. */
export function defaultVersion(bytes: Uint8Array): string {
  return sha256Of(bytes, 12);
}
