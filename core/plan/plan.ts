import { metricsOf } from "../formula/formula.js";
import { longestPieceMs, rollupGrids, type SizedGrid } from "../kernels/rollup.js";
import type { WatchRows } from "../kernels/trackers.js";
import { conditionsOf, type Watcher } from "../kernels/watch.js";
import { Catalog } from "../plant/catalog.js";
import { computedInOrder, inputsOf, type ComputedRule } from "../plant/graph.js";
import type { Metric, Plant, StateAlert } from "../plant/plant.js";
import type { RowBatch } from "../rows.js";
import { DAY_MS, type Span } from "../time.js";
import { blockSizeMs } from "./block-size.js";
import { Components } from "./components.js";
import { NO_PAST, Needs, rollupNeed, widest, type Need } from "./needs.js";
import type { Output, PlanSpec } from "./spec.js";

/** Rules that share metrics. With a block of time, it is the unit of parallel work. */
export interface RuleGroup {
  /** In dependency order. */
  readonly computed: readonly ComputedRule[];
  /** Indexes into `Plan.watchers`. */
  readonly watchers: readonly number[];
}

export interface BlockKey extends Span {
  readonly group: number;
}

/** Where a measured metric's chunks go. */
export interface Route extends Need {
  readonly group: number;
  readonly blockMs: number;
  /** A counter looks past gaps, so its latest reading is carried as well as its latest entry. */
  readonly carriesReading: boolean;
}

/** Metrics that no rule reads share this many groups, by a hash of the id. */
const LOOSE_GROUPS = 32;
const NO_RULES: RuleGroup = { computed: [], watchers: [] };

/** The work that a plant needs for some outputs. Every worker derives the same plan from a spec. */
export class Plan {
  readonly catalog: Catalog;
  readonly watchers: readonly Watcher[];
  /** Empty unless rollups are written. */
  readonly grids: readonly SizedGrid[];
  private readonly needs: Needs;
  private readonly groups: (RuleGroup & { blockMs: number })[] = [];
  private readonly groupByMetric = new Map<string, number>();
  private readonly routes = new Map<string | number, Route | undefined>();
  private readonly piecesMs: readonly number[];
  private readonly limit: Span;

  constructor(readonly spec: PlanSpec) {
    const { plant } = spec;
    this.catalog = new Catalog(plant);
    this.needs = new Needs(this.catalog);
    this.limit = { start: spec.from ?? -Infinity, end: spec.to ?? Infinity };
    this.grids = this.writes("rollups") ? rollupGrids(plant) : [];
    this.piecesMs = this.grids.map((grid) => longestPieceMs(grid.sizeMs));
    this.watchers = watchersOf(plant, this.writes("states"), this.writes("alerts"));
    this.formGroups(this.traceNeeds());
  }

  writes(output: Output): boolean {
    return this.spec.outputs.includes(output);
  }

  withinLimit(timeMs: number): boolean {
    return timeMs > this.limit.start && timeMs <= this.limit.end;
  }

  writtenPartOf(span: Span): Span {
    const start = Math.max(span.start, this.limit.start);
    return { start, end: Math.max(start, Math.min(span.end, this.limit.end)) };
  }

  /** Whether a block can affect a row within the limit. For a watcher, any block can. */
  matters(block: BlockKey): boolean {
    if (this.group(block.group).watchers.length > 0) return true;
    const longestWindowMs = this.grids.length === 0 ? 0 : this.grids.at(-1)!.sizeMs + DAY_MS;
    return block.start < this.limit.end && block.end + longestWindowMs > this.limit.start;
  }

  get ruleGroups(): readonly RuleGroup[] {
    return this.groups;
  }

  /** Those of a watcher's rows that are written. */
  watchBatches({ states, alerts }: WatchRows): RowBatch<"states" | "alerts">[] {
    const wanted = (row: { ts: number }): boolean => this.withinLimit(row.ts);
    const batches: RowBatch<"states" | "alerts">[] = [
      { kind: "states", rows: this.writes("states") ? states.filter(wanted) : [] },
      { kind: "alerts", rows: alerts.filter(wanted) },
    ];
    return batches.filter((batch) => batch.rows.length > 0);
  }

  group(id: number): RuleGroup {
    return id < LOOSE_GROUPS ? NO_RULES : this.groups[id - LOOSE_GROUPS];
  }

  needOf(metric: Metric): Need {
    const forRules = this.needs.of(metric.name) ?? NO_PAST;
    if (this.grids.length === 0) return forRules;
    const { blockMs } = this.spec;
    const straddling = this.piecesMs.filter((pieceMs) => blockMs && blockMs % pieceMs !== 0);
    return widest(forRules, rollupNeed(metric, Math.max(0, ...straddling)));
  }

  /** Undefined if the metric need not be shuffled at all. */
  routeOf(metric: Metric): Route | undefined {
    const need = this.needOf(metric);
    const carriesReading = metric.counter !== undefined;
    const index = this.groupByMetric.get(metric.name);
    if (index !== undefined) {
      const { blockMs } = this.groups[index];
      return { ...need, group: LOOSE_GROUPS + index, blockMs, carriesReading };
    }
    if (this.grids.length === 0 && !this.spec.countEveryMetric) return undefined;
    const blockMs = blockSizeMs(need, 1, this.piecesMs, this.spec.blockMs);
    return { ...need, group: hashOf(metric.id) % LOOSE_GROUPS, blockMs, carriesReading };
  }

  /** As `routeOf`, but it remembers. Metrics that the plant does not list differ only in group. */
  routeOfId(id: string): Route | undefined {
    const key = this.catalog.has(id) ? id : hashOf(id) % LOOSE_GROUPS;
    if (!this.routes.has(key)) this.routes.set(key, this.routeOf(this.catalog.withId(id)));
    return this.routes.get(key);
  }

  /** Works back from the outputs, and returns the computed rules that they need. */
  private traceNeeds(): ComputedRule[] {
    for (const watcher of this.watchers) this.needs.addFormulas(conditionsOf(watcher), 0);
    const needed: ComputedRule[] = [];
    for (const rule of computedInOrder(this.spec.plant).toReversed()) {
      const written = this.writes("formula" in rule ? "calculated" : "predictions");
      if (!written && this.grids.length === 0 && !this.needs.of(rule.name)) continue;
      this.needs.addRule(rule, this.needOf(this.catalog.named(rule.name)));
      needed.push(rule);
    }
    return needed.reverse();
  }

  private formGroups(computed: readonly ComputedRule[]): void {
    const watched = this.watchers.map((watcher) => metricsOf(conditionsOf(watcher)));
    const components = new Components();
    for (const rule of computed) components.join([...inputsOf(rule), rule.name]);
    for (const metrics of watched) components.join(metrics);

    const indexByRoot = new Map<string, number>();
    const drafts: {
      computed: ComputedRule[];
      watchers: number[];
      needs: Need[];
    }[] = [];
    for (const name of components.names()) {
      const root = components.rootOf(name);
      if (!indexByRoot.has(root)) {
        indexByRoot.set(root, drafts.push({ computed: [], watchers: [], needs: [] }) - 1);
      }
      const index = indexByRoot.get(root)!;
      this.groupByMetric.set(name, index);
      drafts[index].needs.push(this.needOf(this.catalog.named(name)));
    }
    for (const rule of computed) drafts[this.groupByMetric.get(rule.name)!].computed.push(rule);
    watched.forEach(([name], index) => drafts[this.groupByMetric.get(name)!].watchers.push(index));

    for (const { needs, ...rules } of drafts) {
      const need = needs.reduce(widest);
      const blockMs = blockSizeMs(need, needs.length, this.piecesMs, this.spec.blockMs);
      this.groups.push({ ...rules, blockMs });
    }
  }
}

export function watchersOf(plant: Plant, states: boolean, alerts: boolean): Watcher[] {
  const alertsByDetector = new Map(plant.detectors.map(({ name }) => [name, [] as StateAlert[]]));
  const conditions: Watcher[] = [];
  for (const alert of alerts ? plant.alerts : []) {
    if (alert.kind === "state") alertsByDetector.get(alert.detector)!.push(alert);
    else conditions.push({ kind: "condition", alert });
  }
  const detectors = plant.detectors.flatMap((detector): Watcher[] => {
    const its = alertsByDetector.get(detector.name)!;
    return states || its.length > 0 ? [{ kind: "detector", detector, alerts: its }] : [];
  });
  return [...detectors, ...conditions];
}

/** FNV-1a over the whole id, since ids given by people can differ in any one digit. */
export function hashOf(id: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 16)) >>> 0;
}
