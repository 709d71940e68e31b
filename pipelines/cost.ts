import { ELEMENT_OVERHEAD_BYTES, sum } from "../core/cost/accounting.js";
import { billOf, type BillLine } from "../core/cost/bill.js";
import { madeUpSample, warmUpMs, type Sample } from "../core/cost/sample.js";
import { UsageError } from "../core/errors.js";
import { OUTPUTS } from "../core/plan/spec.js";
import { between } from "../core/series.js";
import { checkedSettings, type StreamChoices } from "../core/stream/check-settings.js";
import { StreamPlan } from "../core/stream/plan.js";
import type { Carrier } from "../core/stream/settings.js";
import { DAY_MS, SECOND_MS, ceilTo, floorTo, type Span } from "../core/time.js";
import { schemeOf } from "../io/modes.js";
import { readSample } from "../io/stream/read-sample.js";
import { sampleStream } from "../io/stream/sample-stream.js";
import type { Charge } from "../sdk/direct/meter.js";
import { runDirect } from "../sdk/run.js";
import { RULES_STEP } from "../transforms/stream/rules.js";
import { currentPlant, type RunOptions } from "./run.js";
import { rehearsalPipeline } from "./stream.js";

export interface CostOptions extends Pick<RunOptions, "plant" | "config">, StreamChoices {
  /** Files to take a sample of. Without any, each metric that the plant names runs at 1 Hz. */
  readonly sources?: readonly string[];
}

/** What a live stream shuffles and stores, in bytes a day. */
export interface Cost {
  readonly bytes: number;
  readonly byCharge: Readonly<Record<Charge["kind"], number>>;
  /** They add up to `bytes`, less what the stream spends on recording its own progress. */
  readonly lines: readonly BillLine[];
  readonly carrier: Carrier;
  readonly delayMs: number;
  /** The part of the sample that was counted. */
  readonly measured: Span & { readonly readings: number; readonly metrics: number };
}

/** Runs the live job on a sample, with its real coders, and counts what a managed runner bills. */
export async function measureCost(options: CostOptions): Promise<Cost> {
  const { sources = [], config } = options;
  if (sources.some((uri) => schemeOf(uri) !== "file")) {
    throw new UsageError("cost takes its sample from files. Give a path, such as the archive's.");
  }
  const settings = checkedSettings(options, { live: true, rulesChange: config !== undefined });
  const spec = { plant: await currentPlant(options), outputs: OUTPUTS };
  const plan = new StreamPlan(spec, { ...settings, live: false });
  const sample =
    sources.length > 0 ? await readSample(sources, plan.batch) : madeUpSample(plan.batch);
  if (sample.chunks.length === 0) {
    throw new UsageError(
      "The plant names no measured metric, so there is no sample. Give --source.",
    );
  }

  const span = measuredPartOf(sample, plan);
  const perDay = DAY_MS / (span.end - span.start);
  const byCharge = { element: 0, write: 0, read: 0, timer: 0 };
  const shards = new Map<number, number>();
  await playSample(sample, plan, span, ({ step, key, kind, bytes }) => {
    const daily = (bytes + ELEMENT_OVERHEAD_BYTES) * perDay;
    byCharge[kind] += daily;
    if (!step.startsWith(RULES_STEP)) return;
    shards.set(key as number, (shards.get(key as number) ?? 0) + daily);
  });

  const counts = sample.chunks
    .map((chunk) => [chunk.metricId, between(chunk, span.start, span.end).times.length] as const)
    .filter(([, count]) => count > 0);
  const seconds = (span.end - span.start) / SECOND_MS;
  const rates = new Map(counts.map(([id, count]) => [id, count / seconds]));
  return {
    bytes: sum(Object.values(byCharge)),
    byCharge,
    lines: billOf(plan, { shards, rates }),
    carrier: settings.carrier,
    delayMs: 2 * settings.tickMs,
    measured: { ...span, readings: sum(counts.map(([, count]) => count)), metrics: counts.length },
  };
}

/** Whole ticks after the warm-up, which may take half of the sample at most. */
function measuredPartOf(sample: Sample, plan: StreamPlan): Span {
  const { tickMs } = plan.settings;
  const skippedMs = Math.min(warmUpMs(plan.batch), (sample.end - sample.start) / 2);
  const span = {
    start: ceilTo(sample.start + skippedMs, tickMs),
    end: floorTo(sample.end, tickMs),
  };
  if (span.end - span.start >= 2 * tickMs) return span;
  throw new UsageError("The sample is too short to measure. Give more data, or a shorter --delay.");
}

async function playSample(
  sample: Sample,
  plan: StreamPlan,
  counted: Span,
  onCharge: (charge: Charge) => void,
): Promise<void> {
  const { settings } = plan;
  const { spec } = plan.batch;
  let isCounted = false;
  const source = sampleStream({
    sample,
    plan,
    onTick: (nowMs) => (isCounted = nowMs > counted.start && nowMs <= counted.end),
  });
  await runDirect(
    (root) => rehearsalPipeline(root, { spec, settings, source }),
    (charge) => isCounted && onCharge(charge),
  );
}
