import { isDeepStrictEqual } from "node:util";
import { stepsOf } from "../../core/kernels/model-inputs.js";
import { predict, spansOfSteps, type Predicted } from "../../core/kernels/predict.js";
import { ModelTroubles } from "../../core/panel/troubles.js";
import type { PredictionRule } from "../../core/plant/plant.js";
import { EMPTY_SERIES, type Signals } from "../../core/series.js";
import type { Scoring } from "../../core/stream/advance.js";
import type { StreamPlan } from "../../core/stream/plan.js";
import { MINUTE_MS, SECOND_MS, type Span } from "../../core/time.js";
import type { Scorer } from "../scorer.js";

/** Steps wait this long for a model that fails. Older ones are given up, which bounds memory. */
export const MAX_SCORING_LAG_MS = 10 * MINUTE_MS;
const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 8 * SECOND_MS;

interface Flight {
  readonly span: Span;
  outcome?: PromiseSettledResult<Predicted>;
}

/**
 * The calls to models that are under way. They outlast a bundle and need no state: a rule's progress
 * is stored only once its answer is, so a call that is lost is made again.
 */
export class Flights {
  private readonly flights = new Map<string, Flight>();
  private readonly retries = new Map<string, { readonly atMs: number; readonly pauseMs: number }>();
  private readonly troubles = new ModelTroubles();
  private plan: StreamPlan | undefined;

  constructor(private readonly scorer: Pick<Scorer, "score" | "keepOnly">) {}

  /** For one advance of a shard. A live one waits for half a tick at most, and any other for all. */
  scoring(plan: StreamPlan): Scoring {
    if (plan !== this.plan) this.follow(plan);
    const { live, tickMs } = plan.settings;
    const deadline = performance.now() + tickMs / 2;
    let started: Promise<void>[] = [];
    return {
      poll: (rule, signals, span) => {
        const flight = this.flights.get(rule.name);
        if (flight?.span.start === span.start) return this.land(rule, flight, signals, span, plan);
        if (Date.now() < (this.retries.get(rule.name)?.atMs ?? 0)) return undefined;
        const flying = this.start(rule, signals, span, plan.writtenPartOf(span));
        // A live stream picks up a shadow's answer at a later advance.
        if (!live || !rule.isShadow) started.push(flying);
        return undefined;
      },
      wait: async () => {
        const waitMs = deadline - performance.now();
        if (started.length === 0 || (live && waitMs <= 0)) return false;
        const all = Promise.all(started);
        started = [];
        await (live ? within(waitMs, all) : all);
        return true;
      },
    };
  }

  /** A rule that has changed is asked anew and at once: an answer to the old one is not its own. */
  private follow(plan: StreamPlan): void {
    const before = this.plan?.batch.spec.plant.predictions ?? [];
    const { predictions } = (this.plan = plan).batch.spec.plant;
    const after = new Map(predictions.map((rule) => [rule.name, rule]));
    for (const rule of before) {
      const { name } = rule;
      if (isDeepStrictEqual(rule, after.get(name))) continue;
      this.flights.delete(name);
      this.retries.delete(name);
      if (after.has(name)) this.troubles.changed(name);
      else this.troubles.end(name);
    }
    this.scorer.keepOnly(predictions);
  }

  private async start(
    rule: PredictionRule,
    signals: Signals,
    span: Span,
    counted: Span,
  ): Promise<void> {
    const flight: Flight = { span };
    this.flights.set(rule.name, flight);
    [flight.outcome] = await Promise.allSettled([
      predict(rule, signals, span, counted, this.scorer.score),
    ]);
  }

  private land(
    rule: PredictionRule,
    { outcome, span: flown }: Flight,
    signals: Signals,
    span: Span,
    plan: StreamPlan,
  ): ReturnType<Scoring["poll"]> {
    if (!outcome) return undefined;
    this.flights.delete(rule.name);
    if (outcome.status === "rejected") throw outcome.reason;
    const { counts, isAwaited } = outcome.value;
    const { live } = plan.settings;
    const cause = counts.error ?? counts.warning;
    const fail = (outlook: string): void =>
      this.troubles.failed(rule, stepsOf(rule, signals, flown), `${cause} ${outlook}`);
    if (!live || !isAwaited) {
      this.retries.delete(rule.name);
      if (live && cause !== undefined) fail("Its steps go on.");
      else this.troubles.passed(rule, outcome.value.series.times, flown.end);
      return { ...outcome.value, endMs: flown.end };
    }

    const pauseMs = this.retries.get(rule.name)?.pauseMs ?? FIRST_PAUSE_MS;
    const retry = { atMs: Date.now() + pauseMs, pauseMs: Math.min(MAX_PAUSE_MS, 2 * pauseMs) };
    this.retries.set(rule.name, retry);
    fail("Its steps wait, and other rules go on.");
    // A span includes its end, and a step that has waited just that long still waits.
    const endMs = span.end - MAX_SCORING_LAG_MS - 1;
    if (endMs <= span.start) return undefined;
    const given = { start: span.start, end: endMs };
    const failed = stepsOf(rule, signals, plan.writtenPartOf(given)).length;
    return {
      series: EMPTY_SERIES,
      batches: [],
      counts: { ...counts, scored: 0, skipped: 0, failed },
      missed: spansOfSteps(stepsOf(rule, signals, given)),
      isAwaited: false,
      endMs,
    };
  }
}

async function within(waitMs: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, waitMs)))]);
  clearTimeout(timer);
}
