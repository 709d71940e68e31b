import { escapeMarkup } from "../../core/markup.js";
import { wallTime } from "../../core/wall-time.js";
import type { MetricFigures, Picture, StateStretch, TrendPoint } from "../../core/report/report.js";
import { stretchesWithin } from "../../core/report/timeline.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, ceilTo, type Span } from "../../core/time.js";
import { windowGrid } from "../../core/windows.js";
import { numberAxis, type Axis } from "../axis.js";

/** Shapes are drawn in a square of this side, which is stretched to fit. Text is never stretched. */
const SIDE = 1000;
const SQUARE = `viewBox="0 0 ${SIDE} ${SIDE}" preserveAspectRatio="none"`;

const MAX_TIME_TICKS = 4;
const TIME_STEPS_MS = [
  ...[SECOND_MS, MINUTE_MS].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_MS),
];
/** A step in time this many times the usual one is a silence, which the line does not cross. */
const SILENCE = 3;

type Scale = (value: number) => number;

function timeScale({ start, end }: Span): Scale {
  return (timeMs) =>
    end === start ? SIDE / 2 : Math.round(((timeMs - start) / (end - start)) * SIDE);
}

function percent(place: number): string {
  return `${place / (SIDE / 100)}%`;
}

export function timeLabels(span: Span, timezone: string): string {
  const roughMs = (span.end - span.start) / MAX_TIME_TICKS;
  const stepMs = TIME_STEPS_MS.find((ms) => ms >= roughMs) ?? ceilTo(roughMs, DAY_MS);
  const grid = windowGrid(stepMs, 0, timezone);
  const x = timeScale(span);
  const ticks: number[] = [];
  for (let at = grid.windowOf(span.start).end; at <= span.end; at = grid.windowOf(at + 1).end) {
    ticks.push(at);
  }
  const labels = (ticks.length > 0 ? ticks : [span.start]).map((at) => {
    const wall = wallTime(at, timezone);
    const isDate = stepMs >= DAY_MS || (stepMs >= HOUR_MS && wall.endsWith("00:00:00"));
    const label = isDate ? wall.slice(5, 10) : wall.slice(11, stepMs < MINUTE_MS ? 19 : 16);
    const anchor = x(at) < 60 ? "start" : x(at) > SIDE - 60 ? "end" : "middle";
    const place = percent(x(at));
    return `<line x1="${place}" x2="${place}" y2="4"/><text x="${place}" y="15" text-anchor="${anchor}">${label}</text>`;
  });
  return `<svg class="times" aria-hidden="true">${labels.join("")}</svg>`;
}

/** A trend, and beside it a histogram on the same scale, so that each limit is one line through both. */
export function metricChart(
  figures: MetricFigures,
  picture: Picture,
  extent: Span,
  timezone: string,
): string {
  const { low, high, ticks } = numberAxis("", [picture.low, picture.high]);
  const y: Scale = (value) =>
    Math.round(SIDE * Math.max(0, Math.min(1, (high - value) / (high - low))));
  const rule = (value: number | undefined, className: string): string =>
    value === undefined ? "" : `<path class="${className}" d="M0 ${y(value)}H${SIDE}"/>`;
  const { lower, upper, target } = figures;
  const beyond = [
    upper === undefined ? "" : `M0 0H${SIDE}V${y(upper)}H0z`,
    lower === undefined ? "" : `M0 ${SIDE}H${SIDE}V${y(lower)}H0z`,
  ].join("");
  const shade = beyond && `<path class="beyond" d="${beyond}"/>`;
  const grid = `<path class="grid" d="${ticks.map(([at]) => `M0 ${y(at)}H${SIDE}`).join("")}"/>`;
  const limits = rule(target, "target") + rule(lower, "limit") + rule(upper, "limit");
  const panel = (className: string, label: string, marks: string): string =>
    `<svg class="${className}" ${SQUARE} role="img" aria-label="${label} of ${escapeMarkup(figures.metric)}">` +
    `${shade}${grid}${marks}${limits}</svg>`;
  const labels = valueLabels(ticks);
  const widest = labels.reduce((most, { text }) => Math.max(most, text.length), 5);
  return [
    `<div class="chart"><svg class="values" width="${7 * widest + 6}" aria-hidden="true">`,
    ...labels.map(
      ({ at, text }) => `<text x="100%" y="${percent(y(at))}" dx="-5" dy="4">${text}</text>`,
    ),
    "</svg>",
    panel("trend", "Trend", trendMarks(picture.trend, timeScale(extent), y)),
    panel("histogram", "Histogram", histogramMarks(picture, y)),
    timeLabels(extent, timezone),
    "</div>",
  ].join("");
}

/** All with the same decimals, unless exponents are shorter. */
function valueLabels(ticks: Axis["ticks"]): { at: number; text: string }[] {
  const decimals = Math.max(0, ...ticks.map(([, text]) => text.split(".").at(1)?.length ?? 0));
  const plain = ticks.map(([at, text]) => (text.includes("e") ? text : at.toFixed(decimals)));
  const exponential = ticks.map(([at, text]) => (at === 0 ? "0" : Number(text).toExponential()));
  const widthOf = (texts: string[]): number => Math.max(0, ...texts.map(({ length }) => length));
  const texts = widthOf(plain) > Math.max(7, widthOf(exponential)) ? exponential : plain;
  return ticks.map(([at], index) => ({ at, text: texts[index] }));
}

function trendMarks(trend: readonly TrendPoint[], x: Scale, y: Scale): string {
  const stepsMs = trend.slice(1).map(({ ts }, at) => ts - trend[at].ts);
  const usualMs = stepsMs.toSorted((a, b) => a - b)[stepsMs.length >> 1];
  const strokes: TrendPoint[][] = [];
  trend.forEach((point, at) => {
    if (at === 0 || stepsMs[at - 1] > SILENCE * usualMs) strokes.push([]);
    strokes.at(-1)!.push(point);
  });
  const path = (points: readonly TrendPoint[], field: keyof TrendPoint): string =>
    points.map((point) => `${x(point.ts)} ${y(point[field])}`).join(" ");
  const bands = strokes
    .filter((points) => points.some(({ min, max }) => min < max))
    .map((points) => `M${path(points, "max")} ${path(points.toReversed(), "min")}z`);
  const lines = strokes.map((points) => `M${path(points, "mean")}h0`);
  const dots = strokes.flatMap((points) =>
    points.length === 1 || trend.length < 30 ? points : [],
  );
  return [
    `<path class="band" d="${bands.join("")}"/><path class="mean" d="${lines.join("")}"/>`,
    `<path class="mean dots" d="${dots.map((dot) => `M${path([dot], "mean")}h0`).join("")}"/>`,
  ].join("");
}

function histogramMarks({ low, high, bins }: Picture, y: Scale): string {
  const most = Math.max(...bins.map(({ inside, outside }) => inside + outside));
  // One reading in a million still shows.
  const length = (count: number): number => count && Math.max(30, Math.round((930 * count) / most));
  const edge = (at: number): number => y(low + ((high - low) * at) / bins.length);
  const bar = (at: number, from: number, count: number): string =>
    count === 0 ? "" : `M${from} ${edge(at)}h${length(count)}V${edge(at + 1) + 4}H${from}z`;
  const insides = bins.map(({ inside }, at) => bar(at, 0, inside));
  const outsides = bins.map(({ inside, outside }, at) => bar(at, length(inside), outside));
  return `<path class="inside" d="${insides.join("")}"/><path class="outside" d="${outsides.join("")}"/>`;
}

/** Stops are drawn last and never thinner than a line, so that a short one shows. */
export function stateStrip(
  stretches: readonly StateStretch[],
  span: Span,
  colourOf: (state: string) => string,
): string {
  const x = timeScale(span);
  const byState = new Map<string, [from: number, to: number][]>();
  const shown = stretchesWithin(stretches, span).sort(
    (a, b) => Number(a.isStop) - Number(b.isStop),
  );
  for (const { state, start, end } of shown) {
    const bars = byState.get(state) ?? [];
    const to = Math.max(x(end), x(start) + 2);
    if (bars.length > 0 && x(start) <= bars.at(-1)![1]) bars.at(-1)![1] = to;
    else bars.push([x(start), to]);
    byState.set(state, bars);
  }
  const paths = [...byState].map(([state, bars]) => {
    const path = bars.map(([from, to]) => `M${from} 0H${to}V${SIDE}H${from}z`).join("");
    return `<path class="${colourOf(state)}" d="${path}"/>`;
  });
  return `<svg class="strip" ${SQUARE} role="img" aria-label="The line's states">${paths.join("")}</svg>`;
}
