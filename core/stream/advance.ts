import type { Chunk, Series } from "../chunk.js";
import { metricsOf } from "../formula/formula.js";
import { calculate, keepValid } from "../kernels/calculate.js";
import { History, type WatchRows } from "../kernels/confirm.js";
import { metricRows } from "../kernels/metric-rows.js";
import type { Predicted } from "../kernels/predict.js";
import { pieceOf } from "../kernels/rollup.js";
import { conditionsOf, findTransitions, nextChange, type Watcher } from "../kernels/watch.js";
import { inputsOf, type ComputedRule } from "../plant/graph.js";
import type { PredictionRule } from "../plant/plant.js";
import type { SpansByName } from "../recovery/ledger.js";
import { owedOf } from "../recovery/missed.js";
import type { RollupRow, RowBatch } from "../rows.js";
import type { Signals } from "../series.js";
import { Evidence } from "../silence/evidence.js";
import type { Tally } from "../tally.js";
import { ceilTo, type Span } from "../time.js";
import { watcherId, type StreamPlan } from "./plan.js";
import type { WatcherMark } from "./settings.js";
import type { Advance, Shard } from "./shard.js";
import type { Track } from "./track.js";

/** Scores predictions beside the other rules, so that a slow model holds back only its readers. */
export interface Scoring {
  /** The steps from the start of `span` on, if they are scored by now. If not, it sees to that. */
  poll(
    rule: PredictionRule,
    signals: Signals,
    span: Span,
  ): (Predicted & { endMs: number }) | undefined;
  /** Waits a little for what `poll` set going. False if there is nothing more to wait for. */
  wait(): Promise<boolean>;
}

export interface Outcome {
  readonly batches: readonly RowBatch[];
  readonly marks: readonly WatcherMark[];
  /** By prediction: the steps that a live stream gave up. Any other puts them in its tally. */
  readonly missed: SpansByName;
  readonly advance: Advance;
  /** The next time at which a rule that is not behind has something to do; else Infinity. */
  readonly dueMs: number;
}

/**
 * Brings a shard's rules up to `toMs`, with the kernels that a batch block uses. Each rule goes as
 * far as the rules that it reads have got. A computed metric is kept, not worked out again.
 */
export async function advanceShard(
  shard: Shard,
  toMs: number,
  scoring: Scoring,
  tally: Tally,
): Promise<Outcome> {
  const pass = new Pass(shard, shard.admit(toMs, tally), tally);
  do pass.compute(scoring);
  while (await scoring.wait());
  return pass.finish();
}

class Pass {
  private readonly plan: StreamPlan;
  /** How far each rule has got: computed ones by their metric's id, watchers by their own. */
  private readonly done = new Map<string, number>();
  private readonly batches: RowBatch[] = [];
  private readonly rollups: RollupRow[] = [];
  private readonly marks: WatcherMark[] = [];
  private readonly missed: [string, Span[]][] = [];
  private readonly entries: Chunk[] = [];
  private readonly reopened = new Set<Track>();
  /** A live stream has no end at which a rule could be found silent. */
  private readonly evidence?: Evidence;
  private dueMs = Infinity;

  constructor(
    private readonly shard: Shard,
    private readonly span: Span,
    private readonly tally: Tally,
  ) {
    this.plan = shard.plan;
    if (!this.plan.settings.live) this.evidence = new Evidence(tally, shard.signals);
    for (const rule of this.plan.rulesOf(shard.index).computed) {
      const { id } = this.plan.metricNamed(rule.name);
      this.done.set(id, shard.behind.get(id) ?? span.start);
    }
  }

  compute(scoring: Scoring): void {
    const { plan, shard } = this;
    for (const rule of plan.rulesOf(shard.index).computed) {
      const metric = plan.metricNamed(rule.name);
      const end = this.readyFor(inputsOf(rule));
      for (let start; (start = this.done.get(metric.id)!) < end;) {
        const span = plan.warmPartOf(rule, shard.signals, { start, end });
        if ("formula" in rule) {
          const raw = calculate(rule.formula, shard.signals, span);
          const series = keepValid(raw, metric);
          this.evidence?.ofCalculated(rule, raw, series, plan.writtenPartOf(span));
          if (plan.batch.writes("calculated")) {
            this.add(metricRows(metric, series, plan.writtenPartOf(span)));
          }
          this.tally.countResults(rule, series, plan.writtenPartOf(span));
          this.commit(rule, series, { start, end });
        } else if (ceilTo(span.start + 1, rule.stepMs) > end) {
          this.commit(rule, undefined, { start, end });
        } else {
          const scored = scoring.poll(rule, shard.signals, span);
          if (!scored) break;
          this.tally.countSteps(rule.name, scored.counts);
          const counted = plan.writtenPartOf({ start: span.start, end: scored.endMs });
          this.evidence?.ofPrediction(rule, scored.counts, counted);
          const owed = owedOf(scored.missed, plan.batch, metric);
          if (!plan.settings.live) this.tally.noteMissed(rule.name, owed);
          else if (owed.length > 0) this.missed.push([rule.name, owed]);
          for (const batch of plan.batch.writes("predictions") ? scored.batches : []) {
            this.add(metricRows(metric, keepValid(batch, metric), plan.writtenPartOf(span), batch));
          }
          this.commit(rule, keepValid(scored.series, metric), { start, end: scored.endMs });
        }
      }
    }
  }

  finish(): Outcome {
    const { plan, shard, span } = this;
    const { computed, watchers } = plan.rulesOf(shard.index);
    for (const track of shard.tracks.values()) {
      // A rule that was removed while it was behind still owes its metric's rollups.
      const start = shard.behind.get(track.metricId) ?? span.start;
      if (!this.done.has(track.metricId)) this.rollUp(track, { start, end: span.end });
      this.noteRollupDue(track);
    }
    for (const rule of computed) {
      if ("stepMs" in rule) this.noteStepDue(rule);
      else if (rule.formula.kind === "stepped") this.noteStepEnd(rule, rule.formula.stepMs);
    }
    for (const watcher of watchers) this.watch(watcher);
    if (this.rollups.length > 0) this.batches.push({ kind: "rollups", rows: this.rollups });

    shard.behind = new Map([...this.done].filter(([, doneMs]) => doneMs < span.end));
    shard.trim();
    const advance: Advance = {
      frontierMs: span.end,
      behind: [...shard.behind],
      entries: this.entries,
      memories: this.marks.map(({ watcher, memory }) => [watcher, memory]),
      open: [...this.reopened].map(({ metricId, name, open }) => ({
        metricId,
        name,
        windows: open,
      })),
    };
    const dueMs = Math.max(span.end + 1, Math.min(this.dueMs, shard.pendingDueMs()));
    return { batches: this.batches, marks: this.marks, missed: this.missed, advance, dueMs };
  }

  private add(batches: Iterable<RowBatch>): void {
    for (const batch of batches) this.batches.push(batch);
  }

  /** How far all of these metrics are known. */
  private readyFor(names: readonly string[]): number {
    const doneOf = (name: string): number =>
      this.done.get(this.plan.metricNamed(name).id) ?? Infinity;
    return names.reduce((ready, name) => Math.min(ready, doneOf(name)), this.span.end);
  }

  private commit(rule: ComputedRule, series: Series | undefined, span: Span): void {
    const { id } = this.plan.metricNamed(rule.name);
    const track = this.shard.trackOf({ metricId: id, name: "" });
    if (series && series.times.length > 0) {
      track.tail.append(series);
      this.entries.push(track.chunkOf(series));
    }
    this.done.set(id, span.end);
    this.rollUp(track, span);
  }

  private rollUp(track: Track, span: Span): void {
    const { catalog, grids } = this.plan.batch;
    if (!grids.some((grid) => pieceOf(grid, span.start + 1).end <= span.end)) return;
    if (!this.shard.roleOf(track.metricId)?.isHome) return;
    const { open } = track;
    const written = this.plan.writtenPartOf(span);
    for (const row of track.rollUp(catalog, grids, span)) {
      if (row.end > written.start && row.end <= written.end) this.rollups.push(row);
    }
    if (track.open !== open) this.reopened.add(track);
  }

  private noteRollupDue(track: Track): void {
    const { shard, span } = this;
    const { grids } = this.plan.batch;
    const isBehind = (this.done.get(track.metricId) ?? span.end) < span.end;
    if (grids.length === 0 || isBehind || !shard.roleOf(track.metricId)?.isHome) return;
    this.dueMs = Math.min(this.dueMs, track.rollupDueMs(shard.metricOf(track), grids, span.end));
  }

  /** A step is due if an entry so far can be part of it, or still gives a value at it. */
  private noteStepDue(rule: PredictionRule): void {
    const stepMs = ceilTo(this.span.end + 1, rule.stepMs);
    for (const { times, values, maxAgeMs } of inputsOf(rule).map(this.shard.signals)) {
      const last = times.length - 1;
      if (last >= 0 && !Number.isNaN(values[last]) && times[last] + maxAgeMs > stepMs) {
        this.dueMs = Math.min(this.dueMs, stepMs);
      }
    }
  }

  /** A stepped formula is due if its current step holds an entry. */
  private noteStepEnd(rule: ComputedRule, stepMs: number): void {
    const endMs = ceilTo(this.span.end + 1, stepMs);
    for (const { times } of inputsOf(rule).map(this.shard.signals)) {
      if ((times.at(-1) ?? -Infinity) > endMs - stepMs) this.dueMs = Math.min(this.dueMs, endMs);
    }
  }

  private watch(watcher: Watcher): void {
    const { plan, shard } = this;
    const id = watcherId(watcher);
    const resumed = plan.resumedWatcher(id);
    const memory = shard.memories.get(id) ?? resumed.memory;
    const history = new History(watcher, memory);
    const end = this.readyFor(metricsOf(conditionsOf(watcher)));
    const start = Math.max(shard.behind.get(id) ?? this.span.start, resumed.asOfMs);
    this.done.set(id, end);

    if (start < end) {
      const rows: WatchRows = { states: [], alerts: [] };
      const transitions = findTransitions(watcher, shard.signals, { start, end });
      this.evidence?.ofWatcher(watcher, transitions, { start, end });
      history.take(transitions, rows);
      history.settle(end, rows);
      this.add(plan.batch.watchBatches(rows));
      const saved = history.save();
      // Rows show that the memory was another in between, so a restart must not begin there.
      const hasMoved = rows.states.length + rows.alerts.length > 0;
      if (saved && (hasMoved || JSON.stringify(saved) !== JSON.stringify(memory))) {
        shard.memories.set(id, saved);
        this.marks.push({ watcher: id, asOfMs: end, memory: saved });
      }
    }
    if (end < this.span.end) return;
    const changeMs = nextChange(watcher, shard.signals, Math.max(start, end));
    this.dueMs = Math.min(this.dueMs, history.dueMs(), changeMs);
  }
}
