import { timeInStates } from "../../core/chart/stretches.js";
import { counted, grouped } from "../../core/counted.js";
import { escapeMarkup, oneLine } from "../../core/markup.js";
import { wallDate } from "../../core/wall-time.js";
import { CPK_BOUNDS, gradeOf, hasLimit } from "../../core/report/figures.js";
import type { Activity, LineReport, MetricFigures } from "../../core/report/report.js";
import type { Report, RunReport } from "../../core/report/report.js";
import { metricChart, stateStrip, timeLabels } from "./charts.js";
import { withoutOpeningInstant } from "./opening-instant.js";
import { STATE_COLOURS, STYLESHEET } from "./stylesheet.js";
import { NONE, durationText, limitsText, lineTitle, outsideText } from "./wording.js";
import { spanText, titleOf, uptimeText, valueText, verdictText, worstOf } from "./wording.js";

/** A browser is slow with more. The JSON form has every row. */
const PAGE_LIMITS = { detailedRuns: 500, metricRows: 10_000 };

const BASES: Record<Report["basis"], string> = {
  file: "from the list of runs",
  state: "from the lines' states",
  days: "by day",
};

const HOW_TO_READ = `<footer><h2>How to read this</h2>
<p><b>Cpk</b> is the distance from the mean to the nearer limit, in units of three sample deviations:
<span class="cpk poor">under ${CPK_BOUNDS.marginal}</span> <span class="cpk marginal">under ${CPK_BOUNDS.capable}</span> <span class="cpk capable">${CPK_BOUNDS.capable} or more</span>.
A value that never moves has none, and shows as <span class="cpk poor">out</span> if it is beyond a limit.
The figures take every reading of a run, also those during stops.
<b>Uptime</b> is the share of the time with a known state in which the line was not stopped.</p>
<p>A chart's line is the mean and its band the range, from the run's first reading to its last.
The histogram beside it has the same scale. Limits are dashed, and the target is dotted.
A reading far off the scale is drawn at its edge.</p></footer>`;

interface Layout {
  readonly report: Report;
  /** The anchor of each run that has a section. */
  readonly anchors: ReadonlyMap<RunReport, string>;
  readonly rowsPerRun: number;
}

/** A user's text, which can neither be markup nor turn the direction of what follows. */
export function shown(text: string): string {
  return escapeMarkup(oneLine(text));
}

/** A page that needs no other file, and runs no script. */
export function reportPage(whole: Report): string {
  const report = withoutOpeningInstant(whole);
  const runs = report.lines.flatMap((line) => line.runs);
  const detailed = runs
    .filter(({ extent }) => extent)
    .sort((a, b) => a.start - b.start)
    .slice(-PAGE_LIMITS.detailedRuns);
  const layout = {
    report,
    anchors: new Map(detailed.map((run, at) => [run, `run-${at + 1}`])),
    rowsPerRun: Math.floor(PAGE_LIMITS.metricRows / Math.max(1, detailed.length)),
  };
  const notes = [...report.losses, ...report.notes, ...omissions(runs, layout)];
  const overviews = report.lines.map((line) => overview(line, layout));
  const sections = report.lines.flatMap((line) =>
    line.runs.filter((run) => layout.anchors.has(run)).map((run) => runSection(run, line, layout)),
  );
  const key = report.whyEmpty ? "" : HOW_TO_READ;
  const heading = titleOf(report).replace(/\d[\d-]+/g, "<time>$&</time>");
  return [
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    `<title>${titleOf(report)}</title>\n<style>${STYLESHEET}</style>`,
    `<header><h1>${heading}</h1>`,
    `<p class="quiet">${counted(runs.length, "run")} ${BASES[report.basis]}. Times are in ${shown(report.timezone)}.</p></header>`,
    "<main>",
    report.whyEmpty
      ? `<p class="empty"><b>Nothing to report.</b> ${shown(report.whyEmpty)}</p>`
      : "",
    notes.length > 0
      ? `<ul class="notes">${notes.map((note) => `<li>${shown(note)}</li>`).join("")}</ul>`
      : "",
    // On paper, the summaries and the key share the first page.
    ...(runs.length === 1 && sections.length === 1
      ? [...sections, key]
      : [...overviews, key, ...sections]),
    "</main>",
    "</html>\n",
  ].join("\n");
}

function omissions(runs: readonly RunReport[], { anchors, rowsPerRun }: Layout): string[] {
  const filled = runs.filter(({ extent }) => extent);
  const lacksChart = ({ count, picture }: MetricFigures): boolean => count > 0 && !picture;
  const cuts = [
    anchors.size < filled.length && `only the latest ${grouped(anchors.size)} runs have a section`,
    filled.some(({ metrics }) => metrics.length > rowsPerRun) &&
      `a run lists its ${grouped(rowsPerRun)} worst metrics`,
    filled.some(({ metrics }) => metrics.some(lacksChart)) && "not every metric has a chart",
  ].filter(Boolean);
  if (cuts.length === 0) return [];
  return [
    `To keep the page small, ${cuts.join(", and ")}. A report of fewer runs or metrics shows more.`,
  ];
}

type Column<Row> = readonly [heading: string, cell: (row: Row) => string];

/** A column with nothing in it is left out. On a phone, each row is a card whose cells are labelled. */
function table<Row>(className: string, rows: readonly Row[], all: readonly Column<Row>[]): string {
  const columns = all.filter(([, cell], at) => at === 0 || rows.some((row) => cell(row) !== NONE));
  const rowOf = (row: Row): string[] =>
    columns.map(([heading, cell], at) => {
      const content = cell(row);
      if (at === 0) return `<th scope="row">${content}</th>`;
      return `<td ${content === NONE ? 'class="none"' : `data-label="${heading}"`}>${content}</td>`;
    });
  return [
    `<table class="${className}"><thead><tr>`,
    columns.map(([heading]) => `<th scope="col">${heading}</th>`).join(""),
    "</tr></thead><tbody>",
    ...rows.map((row) => `<tr>${rowOf(row).join("")}</tr>`),
    "</tbody></table>",
  ].join("\n");
}

function cpkMark(figures: MetricFigures): string {
  const text = verdictText(figures);
  return text === NONE ? NONE : `<span class="cpk ${gradeOf(figures)}">${shown(text)}</span>`;
}

function outsideMark(figures: MetricFigures): string {
  const text = shown(outsideText(figures));
  return figures.below + figures.above > 0 ? `<b class="beyond-limits">${text}</b>` : text;
}

function lowestCpk(run: RunReport): string {
  const worst = worstOf([run]);
  return worst ? `<span class="name">${shown(worst.metric)}</span> ${cpkMark(worst)}` : NONE;
}

function overview(line: LineReport, { report, anchors }: Layout): string {
  const nameOf = (run: RunReport): string => {
    const anchor = anchors.get(run);
    const name = anchor ? `<a href="#${anchor}">${shown(run.name)}</a>` : shown(run.name);
    const remark = run.extent ? run.isPartial && "in part" : "no readings";
    return remark ? `${name} <span class="quiet">${remark}</span>` : name;
  };
  const isWholeDay = ({ name, start, isPartial }: RunReport): boolean =>
    report.basis === "days" && !isPartial && name === wallDate(start, report.timezone);
  const columns: Column<RunReport>[] = [
    ["Run", nameOf],
    [
      "Product",
      ({ product }) =>
        product === undefined ? NONE : `<span class="name">${shown(product)}</span>`,
    ],
    [
      "Time",
      (run) =>
        isWholeDay(run) ? NONE : `<span class="span">${spanText(run, report.timezone)}</span>`,
    ],
    ["Duration", ({ start, end }) => durationText(end - start)],
    ["Uptime", ({ activity }) => shown(uptimeText(activity?.availability))],
    ["Stops", ({ activity }) => String(activity?.availability?.stops ?? NONE)],
    ["Lowest Cpk", lowestCpk],
  ];
  const title = shown(lineTitle(line.name, report));
  return `<section class="overview"><h2>${title}</h2>\n${table("runs", line.runs, columns)}</section>`;
}

function nameWithUnit({ metric, unit }: MetricFigures): string {
  return shown(metric) + (unit === undefined ? "" : ` <span class="quiet">${shown(unit)}</span>`);
}

const METRIC_COLUMNS: readonly Column<MetricFigures>[] = [
  ["Metric", nameWithUnit],
  ["Cpk", cpkMark],
  ["Out of limits", outsideMark],
  ["Limits", limitsText],
  ["Target", ({ target }) => String(target ?? NONE)],
  ["Mean", (figures) => valueText(figures.mean, figures)],
  ["Deviation", (figures) => valueText(figures.stddev, figures)],
  ["Readings", ({ count }) => grouped(count)],
];

function runSection(run: RunReport, line: LineReport, layout: Layout): string {
  const { timezone } = layout.report;
  const metrics = run.metrics.slice(0, layout.rowsPerRun);
  const isAbsent = (figures: MetricFigures): boolean => gradeOf(figures) === "absent";
  const absent = metrics.filter(isAbsent).map(({ metric }) => shown(metric));
  const where = line.name === undefined ? "" : `<span class="quiet">${shown(line.name)}</span> `;
  const when = spanText(run, timezone) + (run.isPartial ? ", a part of the run" : "");
  const charts = metrics.map((figures) => {
    const { picture, min, max } = figures;
    if (!picture) return "";
    const verdict =
      hasLimit(figures) && verdictText(figures) !== NONE ? ` · Cpk ${cpkMark(figures)}` : "";
    const range = [...new Set([min, max].map((value) => valueText(value, figures)))].join(" to ");
    return (
      `<figure><figcaption><b>${nameWithUnit(figures)}</b><span class="quiet">${min === max ? "" : "range "}${range}${verdict}</span></figcaption>` +
      `${metricChart(figures, picture, run.extent!, timezone)}</figure>\n`
    );
  });
  return [
    `<section class="run" id="${layout.anchors.get(run)}"><div class="summary">`,
    `<div class="heading"><h2>${where}${shown(run.name)}</h2><p class="quiet">${when}</p></div>`,
    facts(run),
    run.activity ? states(run, run.activity, line, timezone) : "",
    "</div>",
    table(
      "metrics",
      metrics.filter((figures) => !isAbsent(figures)),
      METRIC_COLUMNS,
    ),
    absent.length > 0 ? `<p class="quiet">No readings of ${absent.join(", ")}.</p>` : "",
    `<div class="charts">${charts.join("")}</div></section>`,
  ].join("\n");
}

function facts({ product, start, end, activity }: RunReport): string {
  const availability = activity?.availability;
  const hasStops = availability !== undefined && availability.stops > 0;
  const entries = {
    Product: product,
    Duration: durationText(end - start),
    Uptime: availability && uptimeText(availability),
    Stops: availability && grouped(availability.stops),
    Downtime: hasStops ? durationText(availability.downMs) : undefined,
    "Longest stop":
      hasStops && availability.stops > 1 ? durationText(availability.longestStopMs) : undefined,
  };
  const items = Object.entries(entries).map(([term, text]) =>
    text === undefined ? "" : `<div><dt>${term}</dt><dd>${shown(text)}</dd></div>`,
  );
  return `<dl>${items.join("")}</dl>`;
}

function timeByState(activities: readonly Activity[]): [state: string, durationMs: number][] {
  const totals = timeInStates(activities.flatMap(({ stretches }) => stretches));
  return [...totals].sort((a, b) => b[1] - a[1]);
}

const coloursByLine = new WeakMap<LineReport, Map<string, string>>();

/** A state has one colour in all of a line's runs. The commonest that is no stop comes first. */
function coloursOf(line: LineReport): Map<string, string> {
  if (!coloursByLine.has(line)) {
    const activities = line.runs.flatMap(({ activity }) => activity ?? []);
    const stops = new Set(
      activities.flatMap(({ stretches }) =>
        stretches.flatMap(({ state, isStop }) => (isStop ? state : [])),
      ),
    );
    const used = { up: 0, down: 0 };
    const colours = timeByState(activities).map(([state]): [string, string] => {
      const kind = stops.has(state) ? "down" : "up";
      return [state, `${kind}-${used[kind]++ % STATE_COLOURS[kind].length}`];
    });
    coloursByLine.set(line, new Map(colours));
  }
  return coloursByLine.get(line)!;
}

function states(run: RunReport, activity: Activity, line: LineReport, timezone: string): string {
  const colourOf = (state: string): string => coloursOf(line).get(state) ?? "unknown";
  const totals = timeByState([activity]);
  if (activity.unknownMs > 0) totals.push(["unknown", activity.unknownMs]);
  const keys = totals.map(
    ([state, ms]) =>
      `<li><i class="${colourOf(state)}"></i>${shown(state)} ${durationText(ms)}</li>`,
  );
  const strip = stateStrip(activity.stretches, run, colourOf) + timeLabels(run, timezone);
  return `${strip}<ul class="legend">${keys.join("")}</ul>`;
}
