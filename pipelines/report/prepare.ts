import { UsageError } from "../../core/errors.js";
import type { PlanSpec } from "../../core/plan/spec.js";
import { Catalog } from "../../core/plant/catalog.js";
import { checkSize } from "../../core/report/compile.js";
import { listedRunsOn, metricsOn, neededRules, reportLines } from "../../core/report/scope.js";
import type { Basis, ReportScope } from "../../core/report/scope.js";
import { hullOf, type Span } from "../../core/time.js";
import { archivePartAt } from "../../io/archive/folder.js";
import { EventIO } from "../../io/event-io.js";
import { isLive, schemeOf } from "../../io/modes.js";
import { readRuns, type RunColumnNames } from "../../io/report/read-runs.js";
import type { Source } from "../../io/source.js";
import { sourcesWithout } from "../../io/sources-without.js";
import { checkOutputs } from "../../io/write/output-file.js";
import { resolve } from "../../io/volume/path.js";
import { checkServerAccess } from "../../models/server/check-access.js";
import { currentPlant, planSpecOf, requireModels, type RunOptions } from "../run.js";

type Shared = "plant" | "sources" | "from" | "to" | "blockMs";
type OutsideRules = "config" | "modelStream" | "allowModels";

export interface ReportOptions extends Pick<RunOptions, Shared | OutsideRules> {
  /** A file, table or query of runs. With neither this nor `states`, each day is a run. */
  readonly runs?: string;
  /** Its columns, where they cannot be guessed. */
  readonly runColumns?: RunColumnNames;
  /** Each stretch of time in which a line is in one of these states is a run. */
  readonly states?: readonly string[];
  /** A break of at most this long does not end such a run. */
  readonly maxBreakMs?: number;
  /** Only these lines. */
  readonly lines?: readonly string[];
  /** Only these metrics. */
  readonly metrics?: readonly string[];
}

/** A job whose plant, runs and sources have been checked. */
export interface ReportJob {
  readonly scope: ReportScope;
  readonly spec: Omit<PlanSpec, "outputs">;
  readonly source: Source;
  /** Only a part of `source`. Absent unless all sources are archives. */
  readonly archivesWithin?: (span: Span) => Promise<Source>;
}

/** Writes nothing. `outputs` are the files that the caller will write. */
export async function prepareReport(
  options: ReportOptions,
  outputs: readonly string[] = [],
): Promise<ReportJob> {
  const { sources, from = -Infinity, to = Infinity, metrics, blockMs, modelStream } = options;
  if (sources.some(isLive)) {
    throw new UsageError("A report needs a history. Give the stream's archive as --source.");
  }
  planSpecOf({ ...options, sinks: [] });
  const runsFile = options.runs === undefined ? [] : [options.runs];
  await checkOutputs(outputs, [...runsFile, ...sources]);
  const whole = await currentPlant(options);
  const basis = await basisOf(options);
  const lines = reportLines(whole, basis, options.lines);
  const scope = { plant: whole, basis, period: { start: from, end: to }, lines, metrics };
  checkSize(
    lines.map((line) => ({
      runs: listedRunsOn(line, scope).length,
      metrics: metricsOn(line, scope, []).length,
    })),
  );

  const plant = neededRules(scope);
  requireModels({ plant, sinks: [], modelStream });
  checkServerAccess(plant);
  const uris = await sourcesWithout([...outputs, ...runsFile], sources);
  const source = await EventIO.read(uris, plant);
  const archivesWithin = (await areArchives(uris))
    ? (archiveSpan: Span) => EventIO.read(uris, plant, { archiveSpan })
    : undefined;
  return { scope, spec: { plant, blockMs, ...limitOf(scope) }, source, archivesWithin };
}

async function areArchives(uris: readonly string[]): Promise<boolean> {
  for (const uri of uris) {
    if (schemeOf(uri) !== "file" || !(await archivePartAt(resolve(uri)))) return false;
  }
  return true;
}

async function basisOf(options: ReportOptions): Promise<Basis> {
  const { runs, runColumns = {}, states, maxBreakMs, plant } = options;
  if (runs === undefined && Object.values(runColumns).some(Boolean)) {
    throw new UsageError("Columns of a runs file are named, but no such file. Add --runs.");
  }
  if (runs !== undefined && states) {
    throw new UsageError("--runs and --state each say what a run is. Give one of them.");
  }
  if (states) return { kind: "state", states, maxBreakMs: maxBreakMs ?? 0 };
  if (maxBreakMs !== undefined) {
    throw new UsageError("--max-break is for the runs of --state. Add that.");
  }
  return runs === undefined ? { kind: "days" } : readRuns(runs, plant, runColumns);
}

/** The times whose entries are needed: the runs', and before them, what tells their product. */
function limitOf({ plant, basis, period, lines }: ReportScope): Pick<PlanSpec, "from" | "to"> {
  const catalog = new Catalog(plant);
  const listed = (basis.kind === "file" && hullOf(basis.runs)) || period;
  const agesMs = lines.map(({ product }) => (product ? catalog.named(product).maxAgeMs : 0));
  const from =
    Math.max(period.start, listed.start) - agesMs.reduce((a, b) => Math.max(a, b), 0) - 1;
  const to = Math.min(period.end, listed.end);
  return { ...(Number.isFinite(from) && { from }), ...(Number.isFinite(to) && { to }) };
}
