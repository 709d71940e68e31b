import { counted, grouped } from "../core/counted.js";
import { parseDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import { parseFlag } from "../core/parse-flag.js";
import { parseExperiment } from "../core/records/groups.js";
import { rejectionText } from "../core/summary.js";
import { isLive } from "../io/modes.js";
import { launchScoring, scoreRecords } from "../pipelines/score-records.js";
import type { ScoreOptions, ScoreSummary } from "../pipelines/score-records.js";
import {
  dataflowOf,
  handsOver,
  printLaunch,
  refuseStrict,
  type DataflowFlags,
} from "./dataflow-choice.js";
import { indented } from "./layout.js";
import { startOperations } from "./operations.js";
import { printSummary } from "./print-summary.js";
import { cancellable, untilStopped } from "./stop-signal.js";
import { fail, printWarning } from "./terminal.js";

type SameName = "inputs" | "format" | "modelName" | "modelVersion" | "runner" | "jobEndpoint";
type OfStream = "modelStream" | "routeBy" | "routing" | "allowModels" | "state";

export interface ScoreFlags extends DataflowFlags, Pick<ScoreOptions, SameName | OfStream> {
  readonly source?: readonly string[];
  readonly sink?: readonly string[];
  readonly key?: readonly string[];
  readonly groups?: string;
  readonly salt?: string;
  readonly strict?: boolean;
  readonly delay?: string;
  readonly metrics?: string;
  readonly shards?: string;
  readonly modelCache?: string;
}

export async function runScoring(model: string | undefined, flags: ScoreFlags): Promise<void> {
  const options = optionsOf(model, flags);
  const live = options.sources.some(isLive);
  if (flags.metrics !== undefined && options.dataflow) {
    throw new UsageError("--metrics: a job on Dataflow has its counts there. Leave it out.");
  }
  if (options.dataflow && (live || handsOver(flags))) {
    const { dryRun, templateLocation } = flags;
    refuseStrict(flags);
    return printLaunch(await launchScoring({ ...options, dryRun, templateLocation }));
  }
  const operations = await startOperations({ ...flags, live, delayMs: options.delayMs });
  const summary = await run({ ...options, onTally: operations.onTally }, live).finally(() =>
    operations.close(),
  );

  if (summary.read === 0 && !live) printWarning("the sources hold no record.");
  if (summary.rejected > 0) printWarning(describeRejections(summary));
  printSummary(describe(summary, options.sinks), options.sinks);
  if (summary.rejected === 0) return;
  if (flags.strict) fail("--strict allows no rejected record.");
  else if (summary.scored === 0 && !live) fail("No record could be scored.");
}

function optionsOf(model: string | undefined, flags: ScoreFlags): ScoreOptions {
  const { source: sources = [], sink: sinks = [], key: keys = [], groups, salt } = flags;
  return {
    ...flags,
    ...{ model, sources, sinks, keys },
    experiment: parseExperiment(groups, salt),
    delayMs: parseFlag("--delay", flags.delay, parseDuration),
    shards: parseFlag("--shards", flags.shards, Number),
    modelCache: parseFlag("--model-cache", flags.modelCache, Number),
    dataflow: dataflowOf(flags, ["dryRun"]),
  };
}

function run(options: ScoreOptions, live: boolean): Promise<ScoreSummary> {
  if (!live) return cancellable(scoreRecords, options);
  const notice = "Stopping: writing the records in hand.";
  return untilStopped((signal) => scoreRecords({ ...options, signal }), notice);
}

function describe(
  { read, scored, rejected, groups = [] }: ScoreSummary,
  sinks: readonly string[],
): string {
  return [
    `Read ${counted(read, "record")}: ${grouped(scored)} scored, ${grouped(rejected)} rejected`,
    ...groups.map(({ name, count }) => `  ${grouped(count)} in ${name}`),
    `Wrote to ${sinks.join(", ")}`,
  ].join("\n");
}

function describeRejections({ rejected, rejections }: ScoreSummary): string {
  const causes = indented(rejections.map(rejectionText));
  return [`${counted(rejected, "record")} rejected:`, ...causes].join("\n");
}
