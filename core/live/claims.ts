import { grouped } from "../counted.js";
import { defaultMetricId, isUuid } from "../metric-id.js";
import { inputsOf } from "../plant/graph.js";
import { LIMITS } from "../plant/limits.js";
import type { Metric, Plant } from "../plant/plant.js";
import { normalName, type Entry, type Heading } from "./entry.js";

/** An entry that holds its name and its id alone. */
export interface Claim extends Entry {
  readonly id: string;
}

/** Gives each name and id, and the room left under a plant's limits, to the first that asks. */
export class Claims {
  private readonly plantByName: ReadonlyMap<string, Metric>;
  private readonly plantById: ReadonlyMap<string, Metric>;
  /** By name and by id. A name that is a UUID is its metric's id, so the two cannot be confused. */
  private readonly holders = new Map<string, Claim>();
  /** The names and ids of metrics that the plant lacks. */
  private readonly added = new Set<string>();
  private metricCount: number;
  private ruleCount: number;

  constructor(base: Plant) {
    this.plantByName = new Map(base.metrics.map((metric) => [metric.name, metric]));
    this.plantById = new Map(base.metrics.map((metric) => [metric.id, metric]));
    this.metricCount = base.metrics.length;
    this.ruleCount = [base.calculated, base.predictions, base.detectors, base.alerts].flat().length;
  }

  /** Returns the reason if the entry cannot have its place. */
  claim(entry: Entry): Claim | string {
    const { name } = entry;
    const claim = {
      ...entry,
      id: entry.id ?? this.plantByName.get(name)?.id ?? defaultMetricId(name),
    };
    const clash = this.clashOfName(claim) ?? this.clashOfId(claim);
    if (clash !== undefined) return clash;

    const fresh = new Set(
      inputsOf(entry.rule)
        .map(normalName)
        .filter((each) => !this.knows(each)),
    );
    if (!this.knows(name) && !this.knows(claim.id)) fresh.add(name);
    if (this.ruleCount >= LIMITS.rules) return full(LIMITS.rules, "rules");
    if (this.metricCount + fresh.size > LIMITS.metrics) return full(LIMITS.metrics, "metrics");
    this.ruleCount++;
    this.metricCount += fresh.size;
    for (const each of [...fresh, name, claim.id]) this.added.add(each);
    this.holders.set(name, claim).set(claim.id, claim);
    return claim;
  }

  /** The names and ids by which rules would have read a refused entry, and which mean no other. */
  orphanedBy({ name, id }: Heading): string[] {
    const orphans: string[] = [];
    if (name !== undefined && this.clashOfName({ name, id }) === undefined) {
      orphans.push(name);
      id ??= this.plantByName.get(name)?.id ?? defaultMetricId(name);
    }
    if (id !== undefined && this.clashOfId({ name, id }) === undefined) orphans.push(id);
    return orphans;
  }

  /** The name of the metric that a rule means, if the plant or a claim has that metric. */
  nameOf(nameOrId: string): string | undefined {
    const named = this.holders.get(nameOrId) ?? this.plantByName.get(nameOrId);
    if (named && !isUuid(nameOrId)) return named.name;
    const id = defaultMetricId(nameOrId);
    return (this.holders.get(id) ?? this.plantById.get(id))?.name;
  }

  isInPlant(name: string): boolean {
    return this.plantByName.has(name);
  }

  private knows(nameOrId: string): boolean {
    return this.added.has(nameOrId) || this.isInPlant(nameOrId) || this.plantById.has(nameOrId);
  }

  private clashOfName({ name, id }: { name: string; id?: string }): string | undefined {
    const holder = this.holders.get(name);
    if (holder)
      return `an earlier entry, ${holder.label}, gives the same metric. Rename or remove one.`;
    if (isUuid(name) && (id ?? name) !== name) {
      return "a metric that is named by a UUID has that UUID as its id. Give it a name.";
    }
    const metric = this.plantByName.get(name);
    if (metric === undefined) return undefined;
    if (metric.origin !== "measured") return COMPUTED_BY_PLANT;
    // An id that was only made from the name gives way to the entry's.
    if ((id ?? metric.id) === metric.id || metric.id === defaultMetricId(name)) return undefined;
    return `the plant gives this name the id ${metric.id}. Use that id, or another name.`;
  }

  private clashOfId({ name, id }: { name?: string; id: string }): string | undefined {
    const holder = this.holders.get(id);
    if (holder) return `an earlier entry, ${holder.label}, has the same id. Give each its own.`;
    const metric = this.plantById.get(id);
    if (metric === undefined) return undefined;
    // A metric that the plant knows only by its UUID takes the entry's name.
    if (metric.name === name || isUuid(metric.name)) {
      return metric.origin === "measured" ? undefined : COMPUTED_BY_PLANT;
    }
    return `the plant's ${JSON.stringify(metric.name)} has the same id. Use that name, or another id.`;
  }
}

const COMPUTED_BY_PLANT = "a rule of the plant gives the same metric. Rename or remove one.";

function full(most: number, what: string): string {
  return `a plant has at most ${grouped(most)} ${what}, live ones included. Remove some.`;
}
