import type { Plant } from "../core/plant/plant.js";
import { loadPlant } from "../pipelines/load-plant.js";
import { printError } from "./terminal.js";

/** Loads a plant file, and prints its warnings. */
export async function openPlant(...args: Parameters<typeof loadPlant>): Promise<Plant> {
  const { plant, warnings } = await loadPlant(...args);
  warnings.forEach(printError);
  return plant;
}
