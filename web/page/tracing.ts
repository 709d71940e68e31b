import { Tracer, type Trace } from "../../core/chart/trace.js";
import { keepValid } from "../../core/kernels/calculate.js";
import type { Metric } from "../../core/plant/plant.js";
import { countUpTo, sliceOf } from "../../core/series.js";
import { clipSpans } from "../../core/spans.js";
import { ALL_TIME, DAY_MS, hullOf, type Span } from "../../core/time.js";
import type { Values } from "../../io/browse/sink-view.js";
import type { Chart } from "./answers.js";
import type { Floor, Inventory } from "./floor.js";

/** What a chart is drawn from, and for. */
export interface Canvas {
  readonly floor: Floor;
  readonly inventory: Inventory;
  readonly span: Span;
  readonly pixels: number;
  /** The ids of the metrics whose charts are beside this one. */
  readonly peers: readonly string[];
  /** Of all the data. Rows that trail it are not drawn. */
  readonly extent: Span;
}

export interface Traced {
  readonly trace: Trace;
  readonly last?: Chart["last"];
  /** The size of the first rollups that gave anything, or 0 for single values. */
  readonly windowMs?: number;
  /** There were too many single values, and no rollups for the rest. */
  readonly isCut: boolean;
}

/** Rollups are fine enough for a span that holds this many. */
const MIN_WINDOWS = 150;
const SINGLE_VALUES = 0;
/** How far beyond the span a reading is looked for, by which the line enters or leaves. */
const MAX_REACH_MS = 7 * DAY_MS;
/** With no plant, a silence is a gap once it lasts this many of the metric's usual steps. */
const MISSED_STEPS = 2.5;
const PACE_STEPS = 1000;

/**
 * Draws from the coarsest rollups that are fine enough. What they leave at either end, such as a
 * stream's open window, comes from finer ones and then from single values. Where none of those is
 * kept, the finest rollups stand in.
 */
export async function traceOf(metric: Metric, canvas: Canvas): Promise<Traced> {
  const { span, extent, inventory } = canvas;
  const fitting = inventory.windowsMs.filter((ms) => MIN_WINDOWS * ms <= span.end - span.start);
  const standIn = fitting.length === 0 ? inventory.windowsMs.slice(0, 1) : [];
  const drawing = new Drawing(metric, canvas);
  const [wanted] = clipSpans([span], extent) as (Span | undefined)[];
  let [covered, windowMs]: [Span?, number?] = [];
  for (const sizeMs of wanted ? [...fitting.reverse(), SINGLE_VALUES, ...standIn] : []) {
    const before = covered;
    const ends = before && [
      { start: -Infinity, end: before.start },
      { start: before.end, end: Infinity },
    ];
    for (const bounds of ends ?? [ALL_TIME]) {
      const [part] = clipSpans([wanted!], bounds) as (Span | undefined)[];
      if (!part || (before && part.end - part.start < sizeMs)) continue;
      const drawn = await (sizeMs === SINGLE_VALUES
        ? drawing.addValues(part, bounds)
        : drawing.addWindows(sizeMs, part, bounds));
      if (drawn) covered = hullOf([drawn, covered ?? drawn]);
    }
    if (covered) windowMs ??= sizeMs;
  }
  const heldUpToMs = metric.hold && wanted ? wanted.end : undefined;
  const isCut = drawing.isCut && inventory.windowsMs.length === 0;
  const { tracer } = drawing;
  return { trace: tracer.trace(heldUpToMs), last: tracer.lastReading(), windowMs, isCut };
}

/** Each step draws a `part`, within `bounds` that are still blank, and gives what it covered. */
class Drawing {
  readonly tracer: Tracer;
  isCut = false;

  constructor(
    private readonly metric: Metric,
    private readonly canvas: Canvas,
  ) {
    this.tracer = new Tracer(canvas.span, canvas.pixels);
  }

  async addWindows(sizeMs: number, part: Span, bounds: Span): Promise<Span | undefined> {
    const { metric } = this;
    const { floor, inventory, extent, peers } = this.canvas;
    const wanted = { metricId: metric.id, peers };
    const stored = (await floor.sink?.windows(wanted, sizeMs, part, inventory.plant)) ?? [];
    const windows = stored.filter(({ start, end }) => start >= bounds.start && end <= bounds.end);
    // A metric that holds has a window wherever it has a value.
    const lastsMs = metric.hold ? 0 : this.maxAgeMs(windows.map(({ end }) => end)) - 1;
    for (const window of windows) {
      const [start, end] = [Math.max(window.start, part.start), Math.min(window.end, part.end)];
      const shown = end - start < sizeMs ? { ...window, start, end } : window;
      this.tracer.addWindow(shown, Math.min(lastsMs, extent.end - end));
    }
    return hullOf(windows);
  }

  async addValues(part: Span, bounds: Span): Promise<Span | undefined> {
    const { metric } = this;
    const { floor, extent, peers } = this.canvas;
    const reachMs = Math.min(metric.maxAgeMs, MAX_REACH_MS);
    const wide = {
      start: Math.max(part.start - reachMs, bounds.start),
      end: Math.min(part.end + (metric.hold ? 0 : reachMs), bounds.end, extent.end),
    };
    const read = (span: Span): Promise<Values> | undefined =>
      metric.origin === "measured"
        ? floor.archive?.values(metric.id, span)
        : floor.sink?.values({ metricId: metric.id, peers }, span);
    const lacksStart = ({ isCut, covered }: Values): boolean =>
      isCut && (covered?.start ?? Infinity) > part.start;
    let values = await read(wide);
    // A store keeps the latest of too many values, and those after the part must not crowd it out.
    if (values && lacksStart(values) && wide.end > part.end) {
      values = await read({ start: wide.start, end: part.end });
    }
    if (!values) return undefined;
    const { series, covered } = values;
    const from = Math.max(0, countUpTo(series.times, part.start) - 1);
    const near = keepValid(sliceOf(series, from, countUpTo(series.times, part.end) + 1), metric);
    this.tracer.addReadings(near, this.maxAgeMs(near.times));
    this.isCut ||= lacksStart(values);
    return covered && clipSpans([covered], part).at(0);
  }

  /** With no plant, it is judged from the metric's pace. */
  private maxAgeMs(times: ArrayLike<number>): number {
    const { maxAgeMs } = this.metric;
    if (this.canvas.inventory.hasPlant || times.length < 2) return maxAgeMs;
    const length = Math.min(times.length - 1, PACE_STEPS);
    const stepsMs = Float64Array.from({ length }, (_, i) => times[i + 1] - times[i]).sort();
    return Math.max(maxAgeMs, MISSED_STEPS * stepsMs[(length - 1) >>> 1]);
  }
}
