import type { Plan } from "../plan/plan.js";
import type { Catalog } from "../plant/catalog.js";
import type { Metric } from "../plant/plant.js";
import { clipSpans } from "../spans.js";
import { ALL_TIME, type Span } from "../time.js";
import type { Era } from "./eras.js";
import type { SpansByName } from "./ledger.js";

/** Of a prediction's missed steps, those that can reach a row which the run was asked to write. */
export function owedOf(missed: readonly Span[], plan: Plan, metric: Metric): Span[] {
  if (missed.length === 0) return [];
  const { start, end } = plan.writtenPartOf(ALL_TIME);
  return clipSpans(missed, { start: start - plan.needOf(metric).reachMs, end });
}

/** Missed steps as changes, by metric id. They count where the rules of their time predict them. */
export function missedChanges(
  missed: SpansByName,
  eras: readonly Era[],
  catalogOf: (rules: string) => Catalog,
): SpansByName {
  return eras.flatMap((era) =>
    missed.flatMap(([prediction, spans]) => {
      const { id, origin } = catalogOf(era.rules).named(prediction);
      const within = origin === "predicted" ? clipSpans(spans, era) : [];
      return within.length > 0 ? [[id, within] as const] : [];
    }),
  );
}
