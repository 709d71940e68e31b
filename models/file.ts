import { readFileSync, statSync } from "node:fs";
import { sha256Of } from "../core/digest.js";
import { messageOf, UsageError } from "../core/errors.js";
import type { ModelFile } from "../core/plant/plant.js";
import { withConfidence } from "./confidence.js";
import { fileModelOf, type FileModel } from "./file-model.js";
import { loadPredictor } from "./formats.js";
import type { Predictor } from "./predictor.js";

export const MAX_MODEL_BYTES = 256 * 2 ** 20;

/** The model of a plant's file, which is read and compiled once for all of its outputs. */
export function loadFileModel(source: Omit<ModelFile, "kind">): FileModel {
  const { path, format, output, confidence = [] } = source;
  const ifAbsent = "Check the path, which is relative to the plant file.";
  const predictor = readPredictor(path, format, ifAbsent);
  const [model, ...gauges] = [output, ...confidence].map((one) =>
    fileModelOf(predictor, path, one, source),
  );
  return gauges.length === 0 ? model : { ...model, score: withConfidence(model, gauges) };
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
