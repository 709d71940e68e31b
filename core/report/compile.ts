import type { Series } from "../chunk.js";
import { grouped } from "../counted.js";
import { UsageError } from "../errors.js";
import { addTo } from "../group-by.js";
import { Catalog } from "../plant/catalog.js";
import type { Metric } from "../plant/plant.js";
import { specificationOf } from "../plant/specification.js";
import type { StateRow } from "../rows.js";
import { between, withoutGaps } from "../series.js";
import type { Summary } from "../summary.js";
import { MIN_TIME_MS, hullOf } from "../time.js";
import { lossesOf, notesOn, whyEmpty } from "./notes.js";
import { FigureTaker, worstFirst } from "./figures.js";
import { PictureTaker } from "./picture.js";
import { Products } from "./products.js";
import { REPORT_LIMITS } from "./report.js";
import type { LineReport, MetricFigures, Report, Run, RunReport, StateStretch } from "./report.js";
import { runsOf } from "./runs.js";
import { metricsOn, type ReportLine, type ReportScope } from "./scope.js";
import { activityIn, stretchesOf } from "./timeline.js";

/** What the rules made of a source. */
export interface History {
  readonly summary: Summary;
  /** Readings too early to change a figure may have been left unread. */
  readonly skipsPast: boolean;
  /** Those that have an entry, by name. */
  readonly metrics: readonly Metric[];
  /** In order of time, a part at a time. Each call reads them anew. */
  seriesOf(metricId: string): Iterable<Series>;
  /** In order of time. */
  changesOf(detector: string): readonly StateRow[];
}

interface LinePlan {
  readonly line: ReportLine;
  readonly metrics: readonly Metric[];
  readonly stretches: readonly StateStretch[];
  readonly runs: readonly Run[];
}

/** It holds one part of one metric at a time, so memory follows the report's size alone. */
export function compileReport(scope: ReportScope, history: History): Report {
  const plans = scope.lines
    .map((line) => planLine(line, scope, history))
    .filter(({ line, metrics, runs }) => runs.length > 0 && !(line.isRest && metrics.length === 0));
  checkSize(plans.map(({ runs, metrics }) => ({ runs: runs.length, metrics: metrics.length })));
  const lines = plans.map((plan) => ({ name: plan.line.name, runs: measure(plan, history) }));
  const pictured = withPictures(lines, history);
  return {
    timezone: scope.plant.timezone,
    period: scope.period,
    basis: scope.basis.kind,
    lines: pictured,
    whyEmpty: whyEmpty(lines, scope, history),
    losses: lossesOf(history.summary),
    notes: notesOn(lines, scope, history),
  };
}

/** Throws a `UsageError` if lines of these sizes are too much for one report. */
export function checkSize(lines: readonly { runs: number; metrics: number }[]): void {
  const sizes = {
    runs: lines.reduce((sum, { runs }) => sum + runs, 0),
    rows: lines.reduce((sum, { runs, metrics }) => sum + runs * metrics, 0),
  };
  for (const what of ["runs", "rows"] as const) {
    if (sizes[what] <= REPORT_LIMITS[what]) continue;
    throw new UsageError(
      `The report would have ${grouped(sizes[what])} ${what}, and the limit is ` +
        `${grouped(REPORT_LIMITS[what])}. Narrow it with --from, --to, --line or --metric.`,
    );
  }
}

function planLine(line: ReportLine, scope: ReportScope, history: History): LinePlan {
  const lastMs = history.summary.last_ts ?? MIN_TIME_MS;
  const metrics = metricsOn(line, scope, history.metrics);
  const changes = line.detector === undefined ? [] : history.changesOf(line.detector);
  const stretches = stretchesOf(changes, line.down, lastMs);
  const code =
    line.product === undefined ? undefined : new Catalog(scope.plant).named(line.product);
  const products = code ? Products.of(code, history.seriesOf(code.id)) : new Products();
  const series = (function* () {
    for (const { id } of metrics) yield* history.seriesOf(id);
  })();
  const runs = runsOf({ line, stretches, products, series, lastMs }, scope);
  return { line, metrics, stretches, runs };
}

/** Hands each run its readings, in order. The runs are in order of their start, and may overlap. */
function deal<Hand extends { readonly run: Run; readonly taker: { take(part: Series): void } }>(
  parts: Iterable<Series>,
  hands: readonly Hand[],
): void {
  let open: Hand[] = [];
  let next = 0;
  for (const entries of parts) {
    const part = withoutGaps(entries);
    const lastMs = part.times.at(-1);
    if (lastMs === undefined) continue;
    while (next < hands.length && hands[next].run.readings.start < lastMs) open.push(hands[next++]);
    for (const { run, taker } of open) {
      const own = between(part, run.readings.start, run.readings.end);
      if (own.times.length > 0) taker.take(own);
    }
    open = open.filter(({ run }) => run.readings.end > lastMs);
    if (open.length === 0 && next === hands.length) return;
  }
}

function measure({ line, metrics, stretches, runs }: LinePlan, history: History): RunReport[] {
  const takersByMetric = metrics.map((metric) => {
    const hands = runs.map((run) => ({
      run,
      taker: new FigureTaker(metric, specificationOf(metric, run.product)),
    }));
    deal(history.seriesOf(metric.id), hands);
    return hands.map(({ taker }) => taker);
  });
  return runs.map((run, at) => {
    const takers = takersByMetric.map((ofMetric) => ofMetric[at]);
    const hasStates = line.detector !== undefined;
    return {
      ...run,
      activity: hasStates ? activityIn(run, stretches, line.down.length > 0) : undefined,
      extent: hullOf(takers.flatMap(({ extent }) => extent ?? [])),
      metrics: takers.map((taker) => taker.figures()).sort(worstFirst),
    };
  });
}

/** Each run's worst metric comes before any run's second worst, and later runs before earlier. */
function withPictures(lines: readonly LineReport[], history: History): LineReport[] {
  const chosen = lines
    .flatMap(({ runs }) => runs)
    .flatMap((run) =>
      run.metrics.filter(({ count }) => count > 0).map((figures, rank) => ({ run, figures, rank })),
    )
    .sort((a, b) => a.rank - b.rank || b.run.start - a.run.start)
    .slice(0, REPORT_LIMITS.pictures)
    .sort((a, b) => a.run.readings.start - b.run.readings.start);
  const takers = new Map<MetricFigures, PictureTaker>();
  const handsByMetric = new Map<string, { run: Run; taker: PictureTaker }[]>();
  for (const { run, figures } of chosen) {
    const taker = PictureTaker.of(figures, run.extent!);
    if (!taker) continue;
    takers.set(figures, taker);
    addTo(handsByMetric, figures.metricId, { run, taker });
  }
  for (const [metricId, hands] of handsByMetric) deal(history.seriesOf(metricId), hands);
  const pictured = (figures: MetricFigures): MetricFigures =>
    takers.has(figures) ? { ...figures, picture: takers.get(figures)!.picture() } : figures;
  return lines.map(({ name, runs }) => ({
    name,
    runs: runs.map((run) => ({ ...run, metrics: run.metrics.map(pictured) })),
  }));
}
