import type { Chunk, Series } from "../chunk.js";
import { groupBy } from "../group-by.js";
import type { BlockKey, Plan } from "../plan/plan.js";
import type { Metric } from "../plant/plant.js";
import { owedOf } from "../recovery/missed.js";
import type { RowBatch } from "../rows.js";
import { EMPTY_SERIES, type Signal, type Signals } from "../series.js";
import { Evidence } from "../silence/evidence.js";
import type { Tally } from "../tally.js";
import type { Span } from "../time.js";
import { calculate, keepValid } from "./calculate.js";
import { metricRows } from "./metric-rows.js";
import { namesIn, renames, type NameAt } from "./naming.js";
import { predict, type Score } from "./predict.js";
import { rollUp, type RollupPiece } from "./rollup.js";
import { settle } from "./settle.js";
import { findTransitions, type Transitions } from "./watch.js";

export type BlockOutput =
  | { readonly kind: "rows"; readonly batch: RowBatch }
  | { readonly kind: "pieces"; readonly window: Span; readonly pieces: readonly RollupPiece[] }
  | { readonly kind: "transitions"; readonly watcher: number; readonly transitions: Transitions };

/** What a block has of each metric, by id. Only one that came under several names has `nameAt`. */
type Known = Map<string, { metric: Metric; series: Series; nameAt?: NameAt }>;

/**
 * The kernel: one rule group's chunks for a span, with their look-back, to that span's results.
 * A computed metric is worked out again over its own look-back, so blocks never wait for each other.
 * It returns the signals that the rules read, unless none ran.
 */
export async function* computeBlock(
  plan: Plan,
  block: BlockKey,
  chunks: readonly Chunk[],
  score: Score,
  tally: Tally,
): AsyncGenerator<BlockOutput, Signals | undefined> {
  const group = plan.group(block.group);
  const known: Known = new Map();
  for (const [metric, parts] of byMetric(plan, chunks)) {
    const { series, ...counts } = settle(parts, block);
    const isRenamed =
      !plan.catalog.has(metric.id) && parts.some((part) => renames(part, metric.name));
    known.set(metric.id, { metric, series, nameAt: isRenamed ? namesIn(parts) : undefined });
    tally.count(counts);
  }
  if (!plan.matters(block)) return undefined;

  const signals: Signals = (name): Signal => {
    const metric = plan.catalog.named(name);
    const { times, values } = known.get(metric.id)?.series ?? EMPTY_SERIES;
    return { times, values, maxAgeMs: metric.maxAgeMs };
  };
  const written = plan.writtenPartOf(block);
  const evidence = new Evidence(tally, signals);

  for (const rule of group.computed) {
    const metric = plan.catalog.named(rule.name);
    const span = { start: block.start - plan.needOf(metric).reachMs, end: block.end };
    if ("formula" in rule) {
      const raw = calculate(rule.formula, signals, span);
      const series = keepValid(raw, metric);
      evidence.ofCalculated(rule, raw, series, written);
      known.set(metric.id, { metric, series });
      tally.countResults(rule, series, written);
      if (plan.writes("calculated")) yield* asOutput(metricRows(metric, series, written));
    } else {
      const predicted = await predict(rule, signals, span, written, score);
      const { series, batches, counts } = predicted;
      known.set(metric.id, { metric, series: keepValid(series, metric) });
      tally.countSteps(rule.name, counts);
      evidence.ofPrediction(rule, counts, written);
      tally.noteMissed(rule.name, owedOf(predicted.missed, plan, metric));
      for (const batch of plan.writes("predictions") ? batches : []) {
        yield* asOutput(metricRows(metric, keepValid(batch, metric), written, batch));
      }
    }
  }

  for (const watcher of group.watchers) {
    const transitions = findTransitions(plan.watchers[watcher], signals, block);
    evidence.ofWatcher(plan.watchers[watcher], transitions, block);
    if (transitions.times.length > 0) yield { kind: "transitions", watcher, transitions };
  }
  yield* rollups(plan, known, block);
  return signals;
}

function byMetric(plan: Plan, chunks: readonly Chunk[]): [Metric, Chunk[]][] {
  return [...groupBy(chunks, (chunk) => chunk.metricId)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([id, parts]) => [plan.catalog.withId(id, parts.find((part) => part.name)?.name), parts]);
}

function* asOutput(batches: Iterable<RowBatch>): Generator<BlockOutput> {
  for (const batch of batches) yield { kind: "rows", batch };
}

function* rollups(plan: Plan, known: Known, span: Span): Generator<BlockOutput> {
  const open = new Map<string, { window: Span; pieces: RollupPiece[] }>();
  for (const { metric, series, nameAt } of known.values()) {
    const result = rollUp(metric, series, plan.grids, span, nameAt);
    const rows = result.rows.filter((row) => plan.withinLimit(row.end));
    if (rows.length > 0) yield { kind: "rows", batch: { kind: "rollups", rows } };
    for (const { window, piece } of result.pieces) {
      if (!plan.withinLimit(window.end)) continue;
      const key = `${window.start} ${window.end}`;
      if (!open.has(key)) open.set(key, { window, pieces: [] });
      open.get(key)!.pieces.push(piece);
    }
  }
  for (const entry of open.values()) yield { kind: "pieces", ...entry };
}
