import { RunError } from "../../core/errors.js";
import { modelsOf } from "../../core/plant/model-sources.js";
import type { Plant, PredictionRule } from "../../core/plant/plant.js";
import { sizeOf } from "../../core/plant/row-shape.js";
import { loadPlant, type LoadedPlant } from "../../pipelines/load-plant.js";
import { Scorer } from "../../transforms/scorer.js";
import { servedPrediction } from "../../web/models/plant-prediction.js";
import type { ServedModel } from "../../web/models/served-model.js";
import { Shelf } from "../../web/models/shelf.js";
import { Reloading } from "../../web/reloading.js";
import { printError } from "../terminal.js";

/** A plant's predictions, kept up with the plant file and the files of its models and tables. */
export class PlantSupply extends Shelf {
  private readonly file: Reloading<LoadedPlant>;

  private constructor(private readonly path: string) {
    super();
    const pathsOf = (loaded?: LoadedPlant): string[] => [
      path,
      ...(loaded?.tableFiles ?? []),
      ...modelsOf(loaded?.plant.predictions ?? []).flatMap((one) =>
        one.kind === "file" ? one.path : [],
      ),
    ];
    this.file = new Reloading(path, pathsOf, () => this.load());
  }

  static async open(path: string): Promise<PlantSupply> {
    const supply = new PlantSupply(path);
    await supply.file.start();
    return supply;
  }

  get plant(): Plant {
    return this.file.value!.plant;
  }

  async refresh(): Promise<void> {
    if (await this.file.refresh()) printError(`Loaded ${this.path} again.`);
  }

  private async load(): Promise<LoadedPlant> {
    const loaded = await loadPlant(this.path);
    const { plant, warnings } = loaded;
    warnings.forEach(printError);
    const models: ServedModel[] = [];
    try {
      // One that waits for the model stream has no model of its own.
      for (const rule of plant.predictions.filter((one) => modelsOf([one]).length > 0)) {
        const scorer = new Scorer();
        const model = servedPrediction(rule, scorer.score, () => void scorer.close());
        models.push(model);
        await openFiles(scorer, rule, model.rowShape!);
      }
    } catch (error) {
      for (const model of models) model.close?.();
      throw error;
    }
    this.expect(plant.predictions);
    this.stock(models);
    return loaded;
  }
}

/** A scorer reads a file when it first scores, and by the first request the file may be broken. */
async function openFiles(
  scorer: Scorer,
  rule: PredictionRule,
  rowShape: readonly number[],
): Promise<void> {
  const data = new Float64Array(sizeOf(rowShape));
  const zeros = { ends: Float64Array.of(Date.now()), shape: [1, ...rowShape], data };
  for (const model of modelsOf([rule]).filter(({ kind }) => kind === "file")) {
    // With no name, this call counts toward no prediction's statistics.
    await scorer.score({ ...rule, name: "", model }, zeros).catch((error: unknown) => {
      if (!(error instanceof RunError)) throw error;
    });
  }
}
