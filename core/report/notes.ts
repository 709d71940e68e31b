import { firstFew, grouped } from "../counted.js";
import { quote } from "../fault.js";
import { Catalog } from "../plant/catalog.js";
import { linesOf } from "../plant/lines.js";
import { didYouMean } from "../suggest.js";
import type { Summary } from "../summary.js";
import { hullOf, overlap, type Span } from "../time.js";
import { wallTime } from "../wall-time.js";
import type { History } from "./compile.js";
import { hasLimit } from "./figures.js";
import type { LineReport } from "./report.js";
import { unknownLines, type ReportScope } from "./scope.js";

const MAX_NAMED = 5;

function some(names: Iterable<string>): string {
  return firstFew(new Set(names), MAX_NAMED, quote);
}

function spanText({ start, end }: Span, timezone: string): string {
  const from = Number.isFinite(start) ? [`from ${wallTime(start, timezone)}`] : [];
  return [...from, Number.isFinite(end) ? `to ${wallTime(end, timezone)}` : "on"].join(" ");
}

/** Undefined unless no run has a reading. Times stand side by side, as a wrong zone then shows. */
export function whyEmpty(
  lines: readonly LineReport[],
  { plant: { timezone }, basis, period }: ReportScope,
  { summary, skipsPast }: History,
): string | undefined {
  const runs = lines.flatMap((line) => line.runs);
  if (runs.some(({ extent }) => extent)) return undefined;
  const { first_ts: first, last_ts: last, read, rejected } = summary;
  if (first === null || last === null || read === rejected) {
    return rejected > 0 ? "No reading could be read: all were rejected." : "The sources are empty.";
  }
  const during = (span: Span): string => spanText(span, timezone);
  const known = { start: skipsPast ? -Infinity : first, end: last };
  const readings = `The readings go ${during(known)}, in ${timezone}.`;
  const held = { start: first - 1, end: last };
  if (!overlap(period, held)) return `There is no reading ${during(period)}. ${readings}`;
  if (basis.kind === "file") {
    const listed = hullOf(runs.length > 0 ? runs : basis.runs);
    if (!listed) return `${basis.source} lists no run. Add a row for each.`;
    if (runs.length === 0 && !basis.runs.some((run) => overlap(run, period))) {
      return `${basis.source} has no run ${during(period)}. Its runs go ${during(listed)}.`;
    }
    if (runs.length === 0) return `${basis.source} has no run on the lines that were asked for.`;
    if (!runs.some((run) => overlap(run, held))) {
      return `No reading falls in a run. The runs go ${during(listed)}. ${readings}`;
    }
  }
  const when =
    Number.isFinite(period.start) || Number.isFinite(period.end) ? ` ${during(period)}` : "";
  if (basis.kind === "state" && runs.length === 0) {
    return `No line was in the state ${basis.states.map(quote).join(" or ")}${when}. ${readings}`;
  }
  const where = runs.length > 0 ? " in any run" : when;
  return `None of the report's metrics has a reading${where}. ${readings}`;
}

export function notesOn(
  lines: readonly LineReport[],
  scope: ReportScope,
  history: History,
): string[] {
  return [...absenceNotes(scope, history), ...lineNotes(lines, scope), ...limitNotes(lines, scope)];
}

export function lossesOf({ rejections, predictions }: Summary): string[] {
  const causes = rejections.map(({ cause, count }) => `${grouped(count)} × ${cause}`);
  const unscored = predictions
    .filter(({ failed }) => failed > 0)
    .map(({ name, failed }) => `${grouped(failed)} of ${quote(name)}`);
  return [
    ...(causes.length > 0
      ? [`The sources' rejected values, of any time, are left out: ${causes.join(", ")}.`]
      : []),
    ...(unscored.length > 0
      ? [`Steps that could not be scored are left out: ${unscored.join(", ")}.`]
      : []),
  ];
}

function absenceNotes({ plant, lines, metrics }: ReportScope, history: History): string[] {
  const catalog = new Catalog(plant);
  const names = history.metrics.map(({ name }) => name);
  const present = new Set(history.metrics.flatMap(({ id, name }) => [id, name]));
  const silent = lines
    .flatMap((line) => (metrics ?? line.metrics ?? []).concat(line.product ?? []))
    .filter((name) => !present.has(name) && !present.has(catalog.named(name).id));
  const absent = [...history.summary.missing.map(({ metric }) => metric), ...silent];
  if (absent.length === 0 || names.length === 0) return [];
  return [`There is no reading of ${some(absent)}.${didYouMean(absent[0], names)}`];
}

function lineNotes(
  reported: readonly LineReport[],
  { plant, basis, lines }: ReportScope,
): string[] {
  const names = new Set(reported.map(({ name }) => name));
  const isReported = ({ name }: { name?: string }): boolean => names.has(name);
  const known = linesOf(plant);
  const strangers = unknownLines(plant, basis, known)
    .filter(isReported)
    .map(({ name }) => name!);
  const stopless = lines
    .filter((line) => line.detector !== undefined && line.down.length === 0 && isReported(line))
    .map(({ name }) => name!);
  const idle = lines.filter((line) => !isReported(line)).flatMap(({ name }) => name ?? []);
  const notes: string[] = [];
  if (idle.length > 0 && reported.length > 0 && basis.kind !== "file") {
    notes.push(`There is no ${basis.kind === "days" ? "reading" : "run"} on ${some(idle)}.`);
  }
  if (strangers.length > 0 && known.length > 0) {
    const hint = didYouMean(
      strangers[0],
      known.map(({ name }) => name),
    );
    notes.push(
      `The plant has no line named ${some(strangers)}, so those runs have no uptime.${hint}`,
    );
  }
  if (stopless.length > 0) {
    notes.push(
      `There is no uptime for ${some(stopless)}, as no state is named like a stop. ` +
        'List the stops as "down" under "lines" in the plant file.',
    );
  }
  return notes;
}

function limitNotes(lines: readonly LineReport[], { plant }: ReportScope): string[] {
  const runs = lines.flatMap((line) => line.runs).filter(({ extent }) => extent);
  const varying = plant.metrics.filter(({ products }) => products);
  const varyingIds = new Set(varying.map(({ id }) => id));
  const listed = new Set(
    varying.flatMap(({ products }) => products!.map(({ product }) => product)),
  );
  const affected = runs.filter(({ metrics }) =>
    metrics.some(({ metricId }) => varyingIds.has(metricId)),
  );
  const unlisted = affected
    .flatMap(({ product }) => product ?? [])
    .filter((one) => !listed.has(one));
  const nameless = affected.filter(({ product }) => product === undefined).map(({ name }) => name);
  const notes: string[] = [];
  if (unlisted.length > 0) {
    notes.push(
      `The metrics' own limits apply to these products, which the plant does not list: ${some(unlisted)}.`,
    );
  }
  if (nameless.length > 0) {
    notes.push(
      `The metrics' own limits apply to these runs, whose product is not known: ${some(nameless)}.`,
    );
  }
  if (runs.length > 0 && !runs.some(({ metrics }) => metrics.some(hasLimit))) {
    notes.push(
      'No metric has a limit, so none has a Cpk. Set "lower" or "upper" in the plant file.',
    );
  }
  return notes;
}
