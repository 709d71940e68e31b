import { firstFew } from "../counted.js";
import { UsageError } from "../errors.js";
import { quote } from "../fault.js";
import { Catalog } from "../plant/catalog.js";
import { linesOf, type PlantLine } from "../plant/lines.js";
import { rulesBehind } from "../plant/needed.js";
import { UNKNOWN_STATE, type Metric, type Plant } from "../plant/plant.js";
import { statesOf } from "../plant/state-rules.js";
import { didYouMean } from "../suggest.js";
import { overlap, type Span } from "../time.js";
import { hasLimit } from "./figures.js";

/** A row of a runs file. One that is still going has an infinite `end`. */
export interface ListedRun extends Span {
  readonly name: string;
  readonly line?: string;
  readonly product?: string;
}

export type Basis =
  | { readonly kind: "file"; readonly source: string; readonly runs: readonly ListedRun[] }
  | { readonly kind: "state"; readonly states: readonly string[]; readonly maxBreakMs: number }
  | { readonly kind: "days" };

export interface ReportLine extends Omit<PlantLine, "name"> {
  readonly name?: string;
  /** It has only the metrics that no other line has. */
  readonly isRest?: true;
}

/** What a report is to cover. */
export interface ReportScope {
  readonly plant: Plant;
  readonly basis: Basis;
  /** Its edges may be infinite. */
  readonly period: Span;
  readonly lines: readonly ReportLine[];
  /** Names or UUIDs. Absent: each line's own. */
  readonly metrics?: readonly string[];
}

/** The lines that can have a run, or those of them that are `chosen`. */
export function reportLines(plant: Plant, basis: Basis, chosen?: readonly string[]): ReportLine[] {
  const lines: ReportLine[] = linesOf(plant);
  if (lines.length === 0) lines.push({ down: [] });
  else if (!plant.lines && lines.every(({ metrics }) => metrics)) {
    lines.push({ down: [], isRest: true });
  }
  lines.push(...unknownLines(plant, basis, lines));
  const names = lines.flatMap(({ name }) => name ?? []);
  const wrong = chosen?.find((name) => !names.includes(name));
  if (wrong !== undefined) {
    const hint = didYouMean(wrong, names) || ` Define it under "lines" in the plant file.`;
    throw new UsageError(`--line: no line is named ${quote(wrong)}.${hint}`);
  }
  const kept = lines.filter(({ name }) => chosen?.includes(name ?? "") ?? true);
  return basis.kind === "state" ? linesWithStates(plant, kept, basis.states) : kept;
}

/** The lines that only the runs file names. */
export function unknownLines(
  plant: Plant,
  basis: Basis,
  known: readonly ReportLine[],
): ReportLine[] {
  const names = new Set(basis.kind === "file" ? basis.runs.flatMap(({ line }) => line ?? []) : []);
  for (const { name } of known) names.delete(name ?? "");
  return [...names].map((name) => {
    const metrics = plant.metrics.flatMap((metric) => (metric.lineId === name ? metric.name : []));
    return { name, down: [], ...(metrics.length > 0 && { metrics }) };
  });
}

function linesWithStates(
  plant: Plant,
  lines: readonly ReportLine[],
  states: readonly string[],
): ReportLine[] {
  const statesOn = ({ detector }: ReportLine): string[] =>
    plant.detectors.flatMap((each) => (each.name === detector ? [...statesOf(each)] : []));
  const known = [...new Set(lines.flatMap(statesOn))].filter((state) => state !== UNKNOWN_STATE);
  const wrong = states.find((state) => !known.includes(state));
  if (wrong === undefined) {
    return lines.filter((line) => statesOn(line).some((state) => states.includes(state)));
  }
  const hint =
    known.length === 0
      ? ' Give a line a detector, under "states" in the plant file.'
      : didYouMean(wrong, known) || ` They have ${firstFew(known, 20, quote)}.`;
  throw new UsageError(`--state: no line has a state named ${quote(wrong)} to run in.${hint}`);
}

/** A run that names no line is one of each line that the plant has. */
export function listedRunsOn(line: ReportLine, { plant, basis, period }: ReportScope): ListedRun[] {
  if (basis.kind !== "file") return [];
  const isPlants = line.name === undefined || linesOf(plant).some(({ name }) => name === line.name);
  return basis.runs.filter(
    (run) => (run.line === undefined ? isPlants : run.line === line.name) && overlap(run, period),
  );
}

/** A line's metrics, given those that have data. With no list, what has limits counts too. */
export function metricsOn(
  line: ReportLine,
  scope: ReportScope,
  present: readonly Metric[],
): Metric[] {
  const { plant } = scope;
  const catalog = new Catalog(plant);
  const byId = new Map(present.map((metric) => [metric.id, metric]));
  const byName = new Map(present.map((metric) => [metric.name, metric]));
  const find = (name: string): Metric => {
    const metric = catalog.named(name);
    return byId.get(metric.id) ?? byName.get(name) ?? metric;
  };
  const distinct = (metrics: readonly Metric[]): Metric[] => [
    ...new Map(metrics.map((metric) => [metric.id, metric])).values(),
  ];
  const asked = scope.metrics?.map(find);
  if (line.metrics) {
    const own = distinct(line.metrics.map(find));
    return own.filter(({ id }) => asked?.some((metric) => metric.id === id) ?? true);
  }
  const ofMonitors = new Set(
    plant.calculated.flatMap(({ name, monitor }) => (monitor ? name : [])),
  );
  const isLimited = (metric: Metric): boolean =>
    [metric, ...(metric.products ?? [])].some(hasLimit);
  const isShown = (metric: Metric): boolean =>
    isLimited(metric) ||
    (byId.has(metric.id) && !metric.holdsStamps && !ofMonitors.has(metric.name));
  const all = distinct(asked ?? [...plant.metrics, ...present].filter(isShown));
  if (!line.isRest) return all;
  const taken = new Set(linesOf(plant).flatMap(({ metrics = [] }) => metrics));
  return all.filter(({ name }) => !taken.has(name));
}

/** The plant with only the rules that the report needs, so that no idle model is asked. */
export function neededRules({ plant, lines, metrics }: ReportScope): Plant {
  const catalog = new Catalog(plant);
  const every = plant.metrics.map(({ name }) => name);
  const read = lines.flatMap((line) =>
    (metrics ?? line.metrics ?? every).concat(line.product ?? []),
  );
  const targets = {
    metrics: read.map((name) => catalog.named(name).name),
    detectors: lines.flatMap(({ detector }) => detector ?? []),
  };
  return { ...rulesBehind(plant, targets), routing: undefined };
}
