import { counted } from "../../core/counted.js";
import { causeOf } from "../../core/rows.js";
import { checkOutputs, writeOutputFile } from "../../io/write/output-file.js";
import { cellText } from "../../io/write/csv.js";
import type { TrainingSet } from "../../pipelines/training-set.js";
import { prepareTraining, type TrainingJob } from "../../pipelines/training/prepare.js";
import { withColumns, type ColumnFlags } from "../columns.js";
import { configOf, type RuleFlags } from "../flags.js";
import { listed } from "../layout.js";
import { openPlant } from "../open-plant.js";
import { warningsOf } from "../summary-text.js";
import { printWarning } from "../terminal.js";

/** The flags that `dataset` and `train` share. */
export interface SetFlags extends ColumnFlags, RuleFlags {
  readonly prediction: string;
  readonly source: readonly string[];
  readonly labels: string;
  readonly labelsTimeColumn?: string;
  readonly labelsValueColumn?: string;
  readonly out: string;
  readonly unusable?: string;
  readonly strict?: boolean;
  readonly json?: boolean;
}

export async function jobOf(path: string, flags: SetFlags, report?: string): Promise<TrainingJob> {
  const { prediction, labels, source: sources, modelStream, allowModels } = flags;
  const config = configOf(flags);
  const plant = await openPlant(path, { untrained: prediction });
  const outputs = [flags.out, flags.unusable, report].filter((one) => one !== undefined);
  await checkOutputs(outputs, [path]);
  const options = { prediction, labels, sources, config, modelStream, allowModels };
  const labelColumns = { time: flags.labelsTimeColumn, value: flags.labelsValueColumn };
  return prepareTraining({ ...options, plant: withColumns(plant, flags), labelColumns }, outputs);
}

/** Warns of what could not be used, and writes the list that the flags ask for. */
export async function tellOfLosses(
  { labels: { source } }: TrainingJob,
  { unusable, input }: TrainingSet,
  flags: SetFlags,
): Promise<void> {
  warningsOf(input).forEach(printWarning);
  if (flags.unusable !== undefined) {
    const lines = unusable.map(({ line, reason }) => `${line},${cellText(reason)}\n`);
    await writeOutputFile(flags.unusable, `line,reason\n${lines.join("")}`);
  }
  if (unusable.length === 0) return;
  const lines = listed(unusable, ({ line, reason }) => `${source}:${line}: ${reason}`);
  if (lines.length < unusable.length) {
    const causes = new Map<string, number>();
    for (const cause of unusable.map(causeOf)) causes.set(cause, (causes.get(cause) ?? 0) + 1);
    const where = flags.unusable ?? "--unusable FILE";
    const counts = [...causes].map(([cause, count]) => `${count} × ${cause}`);
    lines.push(`  In all: ${counts.join(", ")}. ${where} lists each.`);
  }
  printWarning([`${counted(unusable.length, "label")} cannot be used:`, ...lines].join("\n"));
}

/** Why nothing is to be made of a set, if that is so. */
export function failureOf(set: TrainingSet, flags: SetFlags): string | undefined {
  const { samples, unusable, input } = set;
  if (samples.length === 0) {
    const hint = unusable.length > 0 ? "The warnings say why" : `${flags.labels} holds none`;
    return `No label can be used, so nothing was written. ${hint}.`;
  }
  if (!flags.strict || unusable.length + input.rejected === 0) return undefined;
  const losses = `${counted(unusable.length, "label")} and ${counted(input.rejected, "value")}`;
  return `${losses} could not be used, and --strict allows none. Nothing was written.`;
}
