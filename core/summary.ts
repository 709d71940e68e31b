import { grouped } from "./counted.js";
import { VERDICTS, type Verdict } from "./kernels/lab-join.js";
import type { StepCounts } from "./kernels/predict.js";
import { missingMetrics, type MissingMetric } from "./missing-metrics.js";
import type { DeliverySummary } from "./notify/counts.js";
import type { PlanSpec } from "./plan/spec.js";
import type { Plant } from "./plant/plant.js";
import type { RejectedRow } from "./rows.js";
import { silentRules, type SilentRule } from "./silence/silent-rules.js";
import type { Tally } from "./tally.js";

/** What a run did, as `summary.json` holds it. read = readings + duplicates + late + rejected. */
export interface Summary {
  readonly read: number;
  readonly readings: number;
  readonly duplicates: number;
  readonly late: number;
  readonly rejected: number;
  /** The instants at which a metric had different values. */
  readonly conflicts: number;
  readonly sources: number;
  readonly metrics: number;
  readonly first_ts: number | null;
  readonly last_ts: number | null;
  readonly rows: Readonly<Record<"metrics" | "rollups" | "states" | "alerts", number>>;
  /** The readings and gaps that were passed on as rows, if any were. */
  readonly forwarded?: number;
  readonly firings: readonly { readonly alert: string; readonly count: number }[];
  /** Only of a live stream whose routed alerts have fired. */
  readonly delivery?: DeliverySummary;
  readonly predictions: readonly (StepCounts & { readonly name: string })[];
  /** The model stream's descriptors that could not be used, if there were any. */
  readonly refused_descriptors?: number;
  /** What became of each monitor's lab results, if there were any. */
  readonly monitors?: readonly ({ readonly name: string } & Readonly<Record<Verdict, number>>)[];
  /** The commonest cause comes first. */
  readonly rejections: readonly {
    readonly cause: string;
    readonly count: number;
    readonly first: RejectedRow;
  }[];
  /** Metrics that a rule reads and the input lacks, each with the nearest name that it has. */
  readonly missing: readonly MissingMetric[];
  /** The rules that gave no row, if the run has an end and there were any. */
  readonly silent?: readonly SilentRule[];
}

export type Rejection = Summary["rejections"][number];

/** For a run that has reached the end of its input, so that a rule with no row will have none. */
export function summariseFinished(tally: Tally, spec: PlanSpec): Summary {
  const summary = summarise(tally, spec.plant, spec.refusedDescriptors);
  // With no reading at all, no rule is to blame.
  if (summary.readings === 0) return summary;
  const missing = summary.missing.map(({ metric }) => metric);
  const silent = silentRules(tally, spec, missing);
  return silent.length > 0 ? { ...summary, silent } : summary;
}

export function summarise(tally: Tally, plant: Plant, refusedDescriptors = 0): Summary {
  const count = (name: string): number => tally.table("counts").get(name) ?? 0;
  const rows = (kind: string): number => tally.table("rows").get(kind) ?? 0;
  const spans = tally.spans();
  const monitors = byKey(tally.table("results")).map(([name, counts]) => {
    const entries = VERDICTS.map((verdict, index) => [verdict, counts[index]]);
    return { name, ...(Object.fromEntries(entries) as Record<Verdict, number>) };
  });
  return {
    read: count("read"),
    readings: count("readings"),
    duplicates: count("duplicates"),
    late: count("late"),
    rejected: rows("rejected"),
    conflicts: count("conflicts"),
    sources: tally.table("sources").size,
    metrics: tally.table("metrics").size,
    first_ts: spans.length === 0 ? null : spans[0].start + 1,
    last_ts: spans.at(-1)?.end ?? null,
    rows: {
      metrics: rows("metrics"),
      rollups: rows("rollups"),
      states: rows("states"),
      alerts: rows("alerts"),
    },
    ...(rows("readings") > 0 && { forwarded: rows("readings") }),
    firings: byKey(tally.table("firings")).map(([alert, count]) => ({ alert, count })),
    predictions: byKey(tally.table("steps")).map(([name, counts]) => ({ name, ...counts })),
    ...(refusedDescriptors > 0 && { refused_descriptors: refusedDescriptors }),
    ...(monitors.length > 0 && { monitors }),
    rejections: rejectionsOf(tally),
    missing: missingMetrics(tally.table("metrics"), plant),
  };
}

/** The commonest cause comes first. */
export function rejectionsOf(tally: Tally): Rejection[] {
  return byKey(tally.table("rejections"))
    .map(([cause, rejections]) => ({ cause, ...rejections }))
    .sort((a, b) => b.count - a.count);
}

/** A table's rows have no line. */
export function rejectionText({
  cause,
  count,
  first: { source, line, reason },
}: Rejection): string {
  const place = line > 0 ? `first at ${source}:${line}` : `in ${source}`;
  return `${grouped(count)} × ${cause}, ${place}${reason.slice(cause.length)}`;
}

function byKey<T>(table: ReadonlyMap<string, T>): [string, T][] {
  return [...table].sort(([a], [b]) => (a < b ? -1 : 1));
}
