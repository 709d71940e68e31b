import { counted, grouped } from "../core/counted.js";
import { parseDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import { parseExperiment } from "../core/records/groups.js";
import { isLive, schemeOf } from "../io/modes.js";
import { launchScoring, scoreRecords } from "../pipelines/score-records.js";
import type { ScoreOptions, ScoreSummary } from "../pipelines/score-records.js";
import { dataflowOf, handsOver, printLaunch, type DataflowFlags } from "./dataflow-choice.js";
import { parseFlag } from "./flags.js";
import { startOperations } from "./operations.js";
import { untilStopped } from "./stop-signal.js";
import { EXIT, printError, printResult, printWarning } from "./terminal.js";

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
    if (flags.strict && !dryRun) {
      throw new UsageError("--strict needs the job's end, which this command does not wait for.");
    }
    return printLaunch(await launchScoring({ ...options, dryRun, templateLocation }));
  }
  const operations = await startOperations({ ...flags, live, delayMs: options.delayMs });
  const summary = await run({ ...options, onTally: operations.onTally }, live).finally(() =>
    operations.close(),
  );

  if (summary.read === 0 && !live) printWarning("the sources hold no record.");
  if (summary.rejected > 0) printWarning(describeRejections(summary));
  // With a log sink, standard output holds rows and nothing else.
  const print = options.sinks.some((uri) => schemeOf(uri) === "log") ? printError : printResult;
  print(describe(summary, options.sinks));
  if (summary.rejected === 0) return;
  if (flags.strict) printError("--strict allows no rejected record.");
  else if (summary.scored === 0 && !live) printError("No record could be scored.");
  else return;
  process.exitCode = EXIT.failed;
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
  if (live) {
    const notice = "Stopping: writing the records in hand.";
    return untilStopped((signal) => scoreRecords({ ...options, signal }), notice);
  }
  if (options.runner === "direct") return scoreRecords(options);
  // A job on a runner would outlive this process.
  return untilStopped((cancel) => scoreRecords({ ...options, cancel }), "Cancelling the job.");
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
  const causes = rejections.map(({ cause, count, first: { source, line, reason } }) => {
    const place = line > 0 ? `first at ${source}:${line}` : `in ${source}`;
    return `  ${grouped(count)} × ${cause}, ${place}${reason.slice(cause.length)}`;
  });
  return [`${counted(rejected, "record")} rejected:`, ...causes].join("\n");
}
