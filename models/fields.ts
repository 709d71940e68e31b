import { createRequire } from "node:module";
import { UsageError } from "../core/errors.js";
import { modelsOf } from "../core/plant/model-sources.js";
import type { PredictionRule } from "../core/plant/plant.js";
import { flawOfAxes, rowShapeOf } from "../core/plant/row-shape.js";
import type { FileModel } from "./file-model.js";

/** With `isPositional`, the names are made up, and features fill the fields in written order. */
export type FieldNames = string[] & { readonly isPositional?: boolean };

/**
 * The fields that a model file takes, in order. Checks all that `openModel` does, and throws a
 * `UsageError` unless the model can turn sensor values into the number that `output` names.
 */
export function modelFields(absolutePath: string, output?: string, format?: string): FieldNames {
  const model = load(absolutePath, output, format);
  model.close();
  return namesOf(model);
}

/** The model files of one plant, kept from its parsing until the checks that have to wait. */
export class PlantModels {
  private readonly waiting = new Map<string, FileModel>();

  readonly fields: typeof modelFields = (path, output, format) => {
    const key = JSON.stringify([path, output, format]);
    const model = this.waiting.get(key) ?? load(path, output, format);
    if (model.ready) this.waiting.set(key, model);
    return namesOf(model);
  };

  /** Rejects with a `UsageError` for a model that its runtime refuses, or a window that it does. */
  async check(rules: readonly PredictionRule[]): Promise<void> {
    if (this.waiting.size === 0) return;
    for (const rule of rules) {
      for (const source of modelsOf([rule])) {
        if (source.kind !== "file") continue;
        const model = this.waiting.get(JSON.stringify([source.path, source.output, source.format]));
        await model?.ready?.();
        const flaw = flawOfAxes(rowShapeOf(rule.input), model?.rowShape);
        if (flaw) throw new UsageError(`${source.path}: ${flaw}`);
      }
    }
  }

  close(): void {
    for (const model of this.waiting.values()) model.close();
  }
}

function load(path: string, output?: string, format?: string): FileModel {
  // Loaded here, since `import()` cannot be awaited and most plants name no model file.
  const { loadFileModel } = createRequire(__filename)("./file.js") as typeof import("./file.js");
  return loadFileModel({ path, output, format });
}

function namesOf({ fields, isPositional }: FileModel): FieldNames {
  return isPositional ? Object.assign([...fields], { isPositional }) : [...fields];
}
