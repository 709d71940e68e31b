import { parseDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import { parseFlag } from "../core/parse-flag.js";
import type { Output } from "../core/plan/spec.js";
import type { Clock } from "../core/stream/settings.js";
import type { Summary } from "../core/summary.js";
import { isLive, schemeOf } from "../io/modes.js";
import type { FileFormat } from "../io/sink.js";
import type { StreamOptions } from "../pipelines/run-stream.js";
import type { RunnerChoice } from "../pipelines/runner-choice.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import {
  dataflowOf,
  handsOver,
  printLaunch,
  refuseStrict,
  type DataflowFlags,
} from "./dataflow-choice.js";
import { failuresOf } from "./failures.js";
import { configOf, fromAndTo, streamChoicesOf } from "./flags.js";
import type { RuleFlags, StreamFlags } from "./flags.js";
import { serveCommand } from "./next-commands.js";
import { openPlant } from "./open-plant.js";
import { startOperations, tellingOfTroubles } from "./operations.js";
import { printSummary } from "./print-summary.js";
import { cancellable, untilStopped } from "./stop-signal.js";
import { outliveTheReader } from "./streams.js";
import { describeRun, idleWarnings, warningsOf } from "./summary-text.js";
import { fail, printError, printWarning } from "./terminal.js";

export interface RunFlags extends StreamFlags, ColumnFlags, RuleFlags, RunnerChoice, DataflowFlags {
  readonly source: readonly string[];
  readonly sink: readonly string[];
  readonly only?: readonly Output[];
  readonly from?: string;
  readonly to?: string;
  readonly format?: FileFormat;
  readonly block?: string;
  readonly strict?: boolean;
  readonly archive?: string;
  readonly streaming?: boolean;
  readonly clock?: Clock;
  readonly metrics?: string;
  readonly notify?: boolean;
}

type Mode = "batch" | "file stream" | "live";

export async function run(path: string, flags: RunFlags): Promise<void> {
  const mode = modeOf(flags);
  const plant = await openPlant(path);
  if (mode === "live" && plant.routing && flags.notify !== false) outliveTheReader();
  const options: StreamOptions = {
    plant: withColumns(plant, flags),
    sources: flags.source,
    sinks: flags.sink,
    only: flags.only,
    format: flags.format,
    archive: flags.archive,
    clock: flags.clock,
    notify: flags.notify,
    runner: flags.runner,
    jobEndpoint: flags.jobEndpoint,
    dataflow: dataflowOf(flags, ["dryRun"]),
    ...fromAndTo(flags, plant),
    blockMs: parseFlag("--block", flags.block, parseDuration),
    config: configOf(flags),
    modelStream: flags.modelStream,
    allowModels: flags.allowModels,
    ...streamChoicesOf(flags),
  };
  if (options.dataflow) {
    checkForDataflow(mode, flags);
    if (mode === "live" || handsOver(flags)) {
      const { launchPlant } = await import("../pipelines/dataflow/launch.js");
      const { dryRun, templateLocation } = flags;
      const launch = (): ReturnType<typeof launchPlant> =>
        launchPlant({ ...options, dryRun, templateLocation });
      return printLaunch(await tellingOfTroubles(launch));
    }
  }
  const operations = await startOperations({
    metrics: flags.metrics,
    live: mode === "live",
    delayMs: options.delayMs,
  });
  // A live stream that is well logs nothing, which on a terminal looks like a hang.
  let owesNotice = mode === "live" && process.stderr.isTTY;
  const onTally: StreamOptions["onTally"] = (entries) => {
    if (owesNotice) printError("The stream is running. Ctrl-C ends it, and prints a summary.");
    owesNotice = false;
    operations.onTally?.(entries);
  };
  const summary = await runAs(mode, { ...options, onTally }).finally(() => operations.close());

  if (!options.config && !flags.archive) idleWarnings(plant, flags.only).forEach(printWarning);
  warningsOf(summary).forEach(printWarning);
  printSummary(describeRun(summary, flags.sink), flags.sink);
  const failures = failuresOf(summary, { strict: flags.strict, live: mode === "live" });
  if (failures.length > 0) fail(...failures);
  else if (process.stderr.isTTY && mode !== "live") offerPage(path, flags);
}

function offerPage(plant: string, { sink, archive }: RunFlags): void {
  const folder = sink.find((uri) => schemeOf(uri) === "file" && !uri.includes("*"));
  if (folder === undefined || plant === "-") return;
  printError(`To see the rows in a browser: ${serveCommand(plant, folder, archive)}`);
}

function checkForDataflow(mode: Mode, flags: RunFlags): void {
  if (mode === "file stream") {
    throw new UsageError(
      "Dataflow reads files in batch, with the same rows. Leave --streaming out.",
    );
  }
  if (flags.metrics !== undefined) {
    throw new UsageError(
      "--metrics: a job on Dataflow has its counts there. See `millrace dataflow status`.",
    );
  }
  if (mode === "live" || handsOver(flags)) refuseStrict(flags);
}

function modeOf(flags: RunFlags): Mode {
  if (flags.source.some(isLive)) return "live";
  if (flags.streaming) return "file stream";
  // The streaming flags change no row, but for the clock, which decides what is late.
  if (flags.clock === undefined) return "batch";
  throw new UsageError("A batch run has no watermark for --clock to move. Add --streaming.");
}

async function runAs(mode: Mode, options: StreamOptions): Promise<Summary> {
  const start = async (all: StreamOptions): Promise<Summary> =>
    mode === "batch"
      ? (await import("../pipelines/run.js")).runPlant(all)
      : (await import("../pipelines/run-stream.js")).runStream(all);
  if (mode === "live") return untilStopped((signal) => start({ ...options, signal }));
  return cancellable(start, options);
}
