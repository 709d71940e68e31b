import type { Recovery } from "../core/recovery/outcome.js";
import type { RunnerChoice } from "../pipelines/runner-choice.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { dataflowOf, handsOver, printLaunch, type DataflowFlags } from "./dataflow-choice.js";
import { refusedByStrict } from "./failures.js";
import { configOf, fromAndTo, type RuleFlags } from "./flags.js";
import { openPlant } from "./open-plant.js";
import { tellingOfTroubles } from "./operations.js";
import { printSummary } from "./print-summary.js";
import { describeRecovery, warningsOfRecovery } from "./recovery-text.js";
import type { RunFlags } from "./run.js";
import { cancellable } from "./stop-signal.js";
import { fail, printWarning } from "./terminal.js";

export interface RecoverFlags
  extends
    Pick<RunFlags, "sink" | "only" | "from" | "to" | "format" | "strict">,
    ColumnFlags,
    RuleFlags,
    RunnerChoice,
    DataflowFlags {
  readonly source?: readonly string[];
  readonly archive: string;
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

export async function recover(path: string, flags: RecoverFlags): Promise<void> {
  const plant = await openPlant(path);
  const options = {
    ...flags,
    plant: withColumns(plant, flags),
    sources: flags.source,
    sinks: flags.sink,
    ...fromAndTo(flags, plant),
    config: configOf(flags),
    dataflow: dataflowOf(flags),
  };
  if (options.dataflow && handsOver(flags)) {
    const { launchRecovery } = await import("../pipelines/dataflow/launch.js");
    return printLaunch(await tellingOfTroubles(() => launchRecovery(options)));
  }
  const start = (await import("../pipelines/run-recovery.js")).recover;
  const recovery = await tellingOfTroubles(() => cancellable(start, options));

  warningsOfRecovery(recovery, path).forEach(printWarning);
  const text = flags.json ? JSON.stringify(recovery, null, 2) : describeRecovery(recovery);
  printSummary(text, flags.dryRun ? [] : flags.sink);
  fail(...failuresOf(recovery, flags.strict ?? false));
}

function failuresOf({ troubles, read, rejected }: Recovery, strict: boolean): string[] {
  const failures = troubles
    .filter(({ isGone }) => !isGone)
    .map(({ prediction, message }) => {
      return `${prediction}: its old rows stay, and those that depend on it. Run this again. ${message}`;
    });
  if (rejected > 0 && rejected === read) failures.push("No reading could be read.");
  else if (strict && rejected > 0) failures.push(refusedByStrict(rejected));
  return failures;
}
