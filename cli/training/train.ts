import { counted, grouped } from "../../core/counted.js";
import { parseDuration } from "../../core/duration.js";
import { RunError, UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { parseFlag } from "../../core/parse-flag.js";
import { accuracyTable, fitNotes, gateText } from "../../core/training/evaluation-text.js";
import { termTable } from "../../core/training/evaluation-text.js";
import type { Evaluation } from "../../core/training/evaluation.js";
import { writeOutputFile } from "../../io/write/output-file.js";
import { trainModel } from "../../pipelines/train.js";
import type { TrainingSet } from "../../pipelines/training-set.js";
import { trainingReport } from "../../web/training/report.js";
import { aligned, indented } from "../layout.js";
import { timeText } from "../summary-text.js";
import { printError, printResult, printWarning } from "../terminal.js";
import { failureOf, jobOf, tellOfLosses, type SetFlags } from "./set.js";

export interface TrainFlags extends SetFlags {
  readonly report?: string;
  readonly holdout?: string;
  readonly labDelay?: string;
  readonly refit?: boolean;
  readonly minR2?: string;
  readonly minCorrelation?: string;
}

export async function train(path: string, flags: TrainFlags): Promise<void> {
  const { out, report = `${out.replace(/\.(?:pmml|xml)$/i, "")}.html` } = flags;
  if (/\.(?:onnx|pkl|joblib|csv|json|html|gz|zip)$/i.test(out)) {
    throw new UsageError(`--out: the model is PMML, so ${out} would mislead. End it in .pmml.`);
  }
  const options = {
    holdout: numberFlag("--holdout", flags.holdout, 0.05, 0.9),
    labDelayMs: parseFlag("--lab-delay", flags.labDelay, parseDuration),
    minR2: numberFlag("--min-r2", flags.minR2, -Infinity, 1),
    minCorrelation: numberFlag("--min-correlation", flags.minCorrelation, -1, 1),
    refit: flags.refit,
  };
  const job = await jobOf(path, flags, report);
  const onSet = async (set: TrainingSet): Promise<void> => {
    await tellOfLosses(job, set, flags);
    const failure = failureOf(set, flags);
    if (failure) throw new RunError(failure);
  };
  const { pmml, evaluation } = await trainModel(job, { ...options, onSet });
  evaluation.warnings.forEach(printWarning);
  const missed = evaluation.gates.filter(({ passed }) => !passed);
  await writeOutputFile(report, trainingReport(evaluation));
  if (missed.length === 0) await writeOutputFile(out, pmml);

  const isInstant =
    flags.labDelay === undefined && job.labels.usable.every(({ knownAt }) => knownAt === undefined);
  printResult(flags.json ? JSON.stringify(evaluation) : describe(evaluation, isInstant));
  if (missed.length === 0) {
    return (flags.json ? printError : printResult)(`Wrote ${out} and ${report}.`);
  }
  const reasons = missed.map((gate) => gateText(gate, evaluation));
  throw new RunError([...reasons, `${out} was not written. ${report} shows the fit.`].join("\n"));
}

function numberFlag(
  flag: string,
  text: string | undefined,
  least: number,
  most: number,
): number | undefined {
  if (text === undefined) return undefined;
  const value = text.trim() === "" ? NaN : Number(text);
  if (Number.isFinite(value) && value >= least && value <= most) return value;
  const range = least === -Infinity ? `up to ${most}` : `from ${least} to ${most}`;
  throw new UsageError(`${flag}: ${quote(text)} is not a number ${range}, such as 0.5.`);
}

function describe(evaluation: Evaluation, isInstant: boolean): string {
  const { prediction, labels, held_out_from: from } = evaluation;
  const pending = `  ${grouped(labels.pending)} more were still at the lab then, and are in neither part.`;
  return [
    `${prediction}: fitted on ${counted(labels.fitted, "label")}, and judged on the ` +
      `${grouped(labels.held_out)} from ${timeText(from)} UTC on.`,
    ...(labels.pending > 0 ? [pending] : []),
    "",
    ...indented(aligned(accuracyTable(evaluation), { numbersFrom: 1 })),
    ...(isInstant ? ["  The baseline knows each result at once. --lab-delay makes it wait."] : []),
    "",
    ...indented(aligned(termTable(evaluation), { numbersFrom: 1 })),
    ...indented(fitNotes(evaluation)),
    "",
  ].join("\n");
}
