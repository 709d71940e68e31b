import type { Chunk } from "../chunk.js";
import { addTo } from "../group-by.js";
import { computeBlock, type BlockOutput } from "../kernels/block.js";
import type { Score } from "../kernels/predict.js";
import { Plan } from "../plan/plan.js";
import type { Output } from "../plan/spec.js";
import { Catalog } from "../plant/catalog.js";
import { inputsOf, type ComputedRule } from "../plant/graph.js";
import type { Plant } from "../plant/plant.js";
import { clipSpans, cutSpans, mergeSpans, widenedTo } from "../spans.js";
import type { Tally } from "../tally.js";
import { DAY_MS, type Span } from "../time.js";

/** All of a plant's readings, the late ones included. */
export interface Readings {
  /** Merged spans outside which these metrics have no entry in `span`. */
  coverage(metricIds: readonly string[], span: Span): Promise<Span[]>;
  read(metricIds: readonly string[], span: Span): Promise<Chunk[]>;
}

export interface Means {
  readonly readings: Readings;
  readonly score: Score;
  /** Gets each prediction's counts, and with them its failures. */
  readonly tally: Tally;
}

/** Cuts a plant down to what some metrics need, at a cost that does not grow with the plant. */
export class Pruner {
  readonly catalog: Catalog;
  private readonly rules: ReadonlyMap<string, ComputedRule>;

  constructor(readonly plant: Plant) {
    this.catalog = new Catalog(plant);
    const rules = [...plant.calculated, ...plant.predictions];
    this.rules = new Map(rules.map((rule) => [rule.name, rule]));
  }

  /** These metrics, and all that they are computed from. */
  ancestry(names: readonly string[]): string[] {
    const found = new Set(names);
    for (const name of found) {
      const rule = this.rules.get(name);
      for (const input of rule ? inputsOf(rule) : []) found.add(input);
    }
    return [...found];
  }

  /** It has no detector and no alert. */
  plantFor(names: readonly string[]): Plant {
    const needed = this.ancestry(names);
    const rules = needed.flatMap((name) => this.rules.get(name) ?? []);
    return {
      ...this.plant,
      // One that is known by its UUID alone takes its name from its readings.
      metrics: needed
        .map((name) => this.catalog.named(name))
        .filter(({ id }) => this.catalog.has(id)),
      calculated: rules.filter((rule) => "formula" in rule),
      predictions: rules.filter((rule) => "stepMs" in rule),
      detectors: [],
      alerts: [],
    };
  }
}

/** Runs the batch kernel on stored readings, for one rule group or for metrics with no rule. */
export class Recomputer {
  readonly metricIds: readonly string[];
  /** How far back a block reads. */
  readonly reachMs: number;
  private readonly plan: Plan;
  private readonly group: number;
  private readonly idsByReach = new Map<number, string[]>();

  /** @param measured The names or ids of the measured metrics to read. */
  constructor(
    plant: Plant,
    outputs: readonly Output[],
    measured: readonly string[],
    private readonly means: Means,
  ) {
    const plan = (this.plan = new Plan({ plant, outputs, countEveryMetric: true }));
    const metrics = measured.map((name) => plan.catalog.named(name));
    this.metricIds = metrics.map(({ id }) => id);
    this.group = plan.routeOf(metrics[0])!.group;
    for (const metric of metrics) {
      addTo(this.idsByReach, plan.needOf(metric).reachMs, metric.id);
    }
    this.reachMs = Math.max(...this.idsByReach.keys());
  }

  /**
   * The results for a span, a UTC day at a time, past the days that no reading reaches. A rollup is
   * whole only if its window lies within the span.
   */
  async *outputsIn(span: Span): AsyncGenerator<BlockOutput> {
    const { readings, score, tally } = this.means;
    const sinceMs = span.start - this.reachMs;
    const reached = (await readings.coverage(this.metricIds, { ...span, start: sinceMs })).map(
      ({ start, end }) => widenedTo({ start, end: end + this.reachMs }, DAY_MS),
    );
    for (const block of cutSpans(clipSpans(mergeSpans(reached), span), DAY_MS)) {
      const chunks: Chunk[][] = [];
      for (const [reachMs, ids] of this.idsByReach) {
        chunks.push(await readings.read(ids, { ...block, start: block.start - reachMs }));
      }
      yield* computeBlock(this.plan, { ...block, group: this.group }, chunks.flat(), score, tally);
    }
  }
}
