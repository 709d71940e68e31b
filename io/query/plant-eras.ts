import { defaultMetricId } from "../../core/metric-id.js";
import type { Metric, Plant } from "../../core/plant/plant.js";
import { areVersions, erasOf } from "../../core/recovery/eras.js";
import { ALL_TIME, type Span } from "../../core/time.js";
import type { RuleHistory } from "../archive/history.js";

/** A query's eras tile all of time, in order. There are none if no plant is known. */
export interface PlantEra extends Span {
  readonly plant: Plant;
  /** The same, with its model files at hand. */
  runnable(): Promise<Plant>;
}

export function oneEra(plant: Plant): PlantEra[] {
  return [{ ...ALL_TIME, plant, runnable: () => Promise.resolve(plant) }];
}

/** Several lines may share an archive. Only versions of the plant that lists the metric count. */
export async function recordedEras(history: RuleHistory, nameOrId: string): Promise<PlantEra[]> {
  const records = await history.records();
  if (records.length === 0) return [];
  const plants = new Map<string, Plant>();
  for (const { rules } of records) {
    if (!plants.has(rules)) plants.set(rules, await history.rulesOf(rules));
  }
  const lists = (plant: Plant): boolean => listedIn([plant], nameOrId) !== undefined;
  const own = [...plants.values()].findLast(lists);
  const counted = new Set(
    [...plants.values()].filter((plant) => !own || lists(plant) || areVersions(plant, own)),
  );
  const ownRecords = records.filter(({ rules }) => counted.has(plants.get(rules)!));
  return erasOf(ownRecords, ownRecords[0].rules).map(({ start, end, rules }) => ({
    start,
    end,
    plant: plants.get(rules)!,
    runnable: () => history.plantOf(rules),
  }));
}

/** A metric as the last plant that lists it has it. */
export function listedIn(plants: readonly Plant[], nameOrId: string): Metric | undefined {
  const id = defaultMetricId(nameOrId);
  const metrics = plants.flatMap((plant) => plant.metrics);
  return (
    metrics.findLast((one) => one.name === nameOrId) ?? metrics.findLast((one) => one.id === id)
  );
}
