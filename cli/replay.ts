import { counted } from "../core/counted.js";
import { formatDuration } from "../core/duration.js";
import { RunError } from "../core/errors.js";
import { emptyPlant } from "../core/plant/parse.js";
import type { FileFormat } from "../io/sink.js";
import { replayReadings, type ReplaySummary } from "../pipelines/replay.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { nothingRead } from "./failures.js";
import { fromAndTo } from "./flags.js";
import { openPlant } from "./open-plant.js";
import { startOperations } from "./operations.js";
import { printSummary } from "./print-summary.js";
import { untilStopped } from "./stop-signal.js";
import { timeText, warningsOf } from "./summary-text.js";
import { printWarning } from "./terminal.js";

export interface ReplayFlags extends ColumnFlags {
  readonly source: readonly string[];
  readonly sink: readonly string[];
  readonly speed: string;
  readonly shift?: boolean;
  readonly from?: string;
  readonly to?: string;
  readonly plant?: string;
  readonly format?: FileFormat;
}

export async function replay(flags: ReplayFlags): Promise<void> {
  const plant = flags.plant === undefined ? emptyPlant() : await openPlant(flags.plant);
  const options = {
    plant: withColumns(plant, flags),
    sources: flags.source,
    sinks: flags.sink,
    format: flags.format,
    shift: flags.shift,
    speed: flags.speed.toLowerCase() === "max" ? Infinity : Number(flags.speed.replace(/x$/i, "")),
    ...fromAndTo(flags, plant),
  };

  const operations = await startOperations({ live: true });
  const { summary, wasStopped } = await untilStopped(async (signal) => {
    return { summary: await replayReadings({ ...options, signal }), wasStopped: signal.aborted };
  }, "Stopping: publishing what is under way.").finally(() => operations.close());

  warningsOf(summary).forEach(printWarning);
  if (summary.slipped_ms > 0) {
    const lost = formatDuration(summary.slipped_ms);
    printWarning(
      `the replay could not keep its pace, so the shifted times have ${lost} of pauses.`,
    );
  }
  if (summary.first_ts === null && !wasStopped) throw nothingToPublish(summary, flags);
  printSummary(describe(summary, flags.sink), flags.sink);
}

function nothingToPublish({ rejected }: ReplaySummary, { from, to }: ReplayFlags): RunError {
  if ((from ?? to) !== undefined) return new RunError("No reading lies within --from and --to.");
  return new RunError(nothingRead(rejected));
}

function describe(summary: ReplaySummary, sinks: readonly string[]): string {
  const { readings, gaps, first_ts: first, last_ts: last } = summary;
  const during =
    first === null || last === null ? "" : `, from ${timeText(first)} to ${timeText(last)} UTC`;
  const what = `${counted(readings, "reading")} and ${counted(gaps, "gap")}`;
  return `Published ${what} to ${sinks.join(", ")}${during}.`;
}
