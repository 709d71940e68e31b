import { defaultMetricId, isUuid } from "../metric-id.js";
import { DAY_MS } from "../time.js";
import { withoutAbsent } from "../without-absent.js";
import type { ComputedRule } from "./graph.js";
import { maxAges } from "./max-age.js";
import type { Place } from "./place.js";
import type { Metric } from "./plant.js";
import { INLINE_SETTINGS, type MetricEntry } from "./schema.js";
import { checkSpecifications } from "./specification.js";

type InlineKey = keyof typeof INLINE_SETTINGS;

interface Draft {
  origin: Metric["origin"];
  settings: MetricEntry;
  /** The entry under `metrics`, or else the rule. Absent for a metric that is only read. */
  readonly place?: Place;
  idPlace?: Place;
  id?: string;
}

/** Gathers each metric's settings from the places that may give them. Call in the order below. */
export class MetricTable {
  private readonly drafts = new Map<string, Draft>();
  private readonly namesById = new Map<string, string>();

  declare(name: string, settings: MetricEntry, place: Place): void {
    if (!settings.counter)
      place.refuseKeys(["max_gap", "rollover"], "without counter: true, a metric");
    checkSpecifications(settings, place);
    if ((settings.valid?.min ?? -Infinity) > (settings.valid?.max ?? Infinity)) {
      place.at("valid").error('"min" is greater than "max", so no reading would be valid.');
    }
    const idPlace = settings.id === undefined ? place.key : place.at("id");
    this.drafts.set(name, { origin: "measured", settings, place, idPlace });
  }

  compute(
    entry: { name: string } & Pick<MetricEntry, InlineKey>,
    origin: Metric["origin"],
    place: Place,
  ): void {
    const draft = this.drafts.get(entry.name) ?? { origin, settings: {}, place };
    draft.origin = origin;
    draft.idPlace = entry.id === undefined ? (draft.idPlace ?? place.at("name")) : place.at("id");
    for (const key of Object.keys(INLINE_SETTINGS) as InlineKey[]) {
      const [inline, declared] = [entry[key], draft.settings[key]];
      if (inline === undefined) continue;
      if (declared !== undefined && declared !== inline) {
        place.at(key).error(`this metric has another "${key}" under metrics. Keep one of them.`);
      }
      draft.settings = { ...draft.settings, [key]: inline };
    }
    this.drafts.set(entry.name, draft);
  }

  /**
   * Gives every metric its id, and adds those that are only read.
   * Returns the true name of each undeclared name or UUID that stands for another metric.
   */
  resolve(undeclared: Iterable<string>): Map<string, string> {
    for (const [name, draft] of this.drafts) {
      draft.id = draft.settings.id?.toLowerCase() ?? defaultMetricId(name);
      const owner = this.namesById.get(draft.id);
      if (owner !== undefined) {
        const both = `${JSON.stringify(owner)} and ${JSON.stringify(name)}`;
        draft.idPlace?.error(`${both} have the same id. Give each metric its own.`);
      } else if (isUuid(name) && name.toLowerCase() !== draft.id) {
        draft.idPlace?.error("a metric that is named by a UUID has that UUID as its id.");
      }
      this.namesById.set(draft.id, name);
    }
    const trueNames = new Map<string, string>();
    // Names come first, so that a UUID finds the name from which it was made.
    for (const written of [...undeclared].sort((a, b) => Number(isUuid(a)) - Number(isUuid(b)))) {
      const id = defaultMetricId(written);
      const name = this.namesById.get(id) ?? (isUuid(written) ? id : written);
      if (name !== written) trueNames.set(written, name);
      if (this.namesById.has(id)) continue;
      this.namesById.set(id, name);
      this.drafts.set(name, { origin: "measured", settings: {}, id });
    }
    return trueNames;
  }

  /** `computed` is in dependency order, because a rule's default age follows its inputs'. */
  metrics(computed: readonly ComputedRule[], defaultMaxAgeMs: number): Metric[] {
    const ownMaxAgeOf = (name: string): number | undefined =>
      this.drafts.get(name)?.settings.max_age;
    const maxAgeOf = maxAges(computed, ownMaxAgeOf, defaultMaxAgeMs);
    return [...this.drafts].map(([name, draft]) => metricOf(name, draft, maxAgeOf(name)));
  }
}

function metricOf(name: string, { id, origin, settings, place }: Draft, maxAgeMs: number): Metric {
  const { hold = false, counter, max_gap: maxGapMs = DAY_MS, rollover, products } = settings;
  return withoutAbsent<Metric>({
    name,
    id: id ?? defaultMetricId(name),
    origin,
    maxAgeMs,
    hasOwnMaxAge: settings.max_age === undefined ? undefined : true,
    hold,
    isLow: settings.priority === "low" ? true : undefined,
    counter: counter ? withoutAbsent({ maxGapMs, rollover }) : undefined,
    valid: settings.valid,
    unit: settings.unit,
    lower: settings.lower,
    upper: settings.upper,
    target: settings.target,
    products: products && [...products].map(([product, own]) => ({ product, ...own })),
    lineId: place?.at("line_id").text,
    machineId: place?.at("machine_id").text,
    deviceId: place?.at("device_id").text,
  });
}
