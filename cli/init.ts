import { counted } from "../core/counted.js";
import { RunError, UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { findingsOf, type Finding } from "../core/init/findings.js";
import { plantText, spanOf } from "../core/init/plant-text.js";
import type { Spelling } from "../core/plant/plant.js";
import type { TimeSettings } from "../core/timestamp.js";
import { flawOfZone, normalZone } from "../core/zone-name.js";
import { sourceName } from "../io/source-name.js";
import { checkOutputs, writeOutputFile } from "../io/write/output-file.js";
import { resolve } from "../io/volume/path.js";
import { volumeOf } from "../io/volume/volume.js";
import { surveyFiles } from "../pipelines/init.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { listed } from "./layout.js";
import { firstCommands } from "./next-commands.js";
import { timeText, warningsOf } from "./summary-text.js";
import { isOutputOpen, printError, printResult, printWarning } from "./terminal.js";

export interface InitFlags
  extends ColumnFlags, Pick<Spelling, "dateOrder" | "decimalMark" | "qualityCodes"> {
  readonly out?: string;
  readonly timezone?: string;
}

const INPUT_COPY = "readings.csv";

export async function init(files: readonly string[], flags: InitFlags): Promise<void> {
  const { out } = flags;
  const settings = settingsOf(flags);
  if (out !== undefined) await checkIsNew(out, files);
  const survey = await surveyFiles(files, settings).catch(offerFlag);
  const { rejections } = survey;
  const rejected = rejections.reduce((sum, { count }) => sum + count, 0);
  warningsOf({ rejected, rejections }).forEach(printWarning);
  if (survey.profiles.every(({ readings }) => readings === 0)) {
    const hint = rejected > 0 ? "The warning says why." : "The files hold no rows.";
    throw new RunError(`No reading could be read, so there is no plant file. ${hint}`);
  }

  const findings = findingsOf(survey);
  warnOfConflicts(findings, survey.leftOut);
  warnOfLeftOut(survey.leftOut);
  // Standard input can be read once, and a pasted command with a dash would wait for more.
  const isFile = (file: string): boolean => sourceName(file) === file;
  const sources = files.map((file) => (isFile(file) ? file : INPUT_COPY));
  const commands = firstCommands(out ?? "plant.yaml", sources).map((line) => `  ${line}`);
  const found = describe(findings);
  const copy = files.every(isFile) ? "" : `, with the input saved as ${INPUT_COPY}`;
  const steps = `For its rows, a report and the live page${copy}:`;
  const preface = [`A first plant file, for ${found}.`, steps, ...commands];
  const text = plantText(survey, findings, preface);
  if (out === undefined) printResult(text);
  else await writeOutputFile(out, `${text}\n`);
  if (out === undefined && !(await isOutputOpen())) return;

  const saved =
    out === undefined
      ? "Save the plant file as plant.yaml, or give --out plant.yaml."
      : `Wrote ${out}.`;
  printError([`Found ${found}${guesses(findings)}.`, `${saved} ${steps}`, ...commands].join("\n"));
}

function settingsOf(flags: InitFlags): TimeSettings {
  const { timezone = "UTC", dateOrder, decimalMark, qualityCodes } = flags;
  const spelling = { dateOrder, decimalMark, qualityCodes };
  const flaw = flawOfZone(timezone);
  if (flaw !== undefined) throw new UsageError(`--timezone: ${flaw}`);
  return withColumns({ timezone: normalZone(timezone), spelling }, flags);
}

/** A plant file soon holds the user's own rules, so none is ever replaced. */
async function checkIsNew(out: string, inputs: readonly string[]): Promise<void> {
  await checkOutputs([out], inputs);
  const path = resolve(out);
  if (!(await volumeOf(path).stat(path))?.size) return;
  throw new UsageError(`${out}: this file exists. Remove it, or give another name.`);
}

/** A reader asks for a setting in the plant file, and there is none yet. */
function offerFlag(error: unknown): never {
  if (!(error instanceof UsageError)) throw error;
  const setting = /Set (date_order|decimal_mark|quality_codes) in the plant file to/;
  const asFlag = (_: string, key: string): string => `Give --${key.replace("_", "-")}`;
  throw new UsageError(
    error.message.replace(setting, asFlag).replace(/\bto (aveva|flag)\b/g, "$1"),
  );
}

function describe(findings: readonly Finding[]): string {
  const { firstMs, lastMs } = spanOf(findings);
  const readings = findings.reduce((sum, { profile }) => sum + profile.readings, 0);
  const during = `${timeText(firstMs)} to ${timeText(lastMs)} UTC`;
  return `${counted(readings, "reading")} of ${counted(findings.length, "metric")}, ${during}`;
}

function guesses(findings: readonly Finding[]): string {
  const counts = [
    [findings.filter(({ counter }) => counter).length, "likely counter"],
    [findings.filter(({ standIns }) => standIns).length, "likely dead sensor"],
  ] as const;
  const some = counts.flatMap(([count, noun]) => (count > 0 ? counted(count, noun) : []));
  return some.length > 0 ? `, with ${some.join(" and ")}` : "";
}

function warnOfLeftOut(leftOut: ReadonlyMap<string, string>): void {
  if (leftOut.size === 0) return;
  const lines = listed([...leftOut], ([name, why]) => `${quote(name)}: ${why}`);
  printWarning(["the plant file ignores these columns:", ...lines].join("\n"));
}

function warnOfConflicts(findings: readonly Finding[], leftOut: ReadonlyMap<string, string>): void {
  const torn = findings.map(({ profile }) => profile).filter(({ conflicts }) => conflicts > 0);
  if (torn.length === 0) return;
  const lines = listed(
    torn,
    ({ name, conflicts }) => `${quote(name)}: ${counted(conflicts, "time")}`,
  );
  const cause = "some metrics have two values at one instant, and a run keeps the greater:";
  const fix = "  Two machines' sensors need different names. Local times need --timezone.";
  const ofTags = "  If an ignored column names each row's tag, give it to --metric-column.";
  printWarning([cause, ...lines, fix, ...(leftOut.size > 0 ? [ofTags] : [])].join("\n"));
}
