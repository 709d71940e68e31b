import { extname } from "node:path";
import { counted } from "../core/counted.js";
import { parseDuration } from "../core/duration.js";
import { RunError, UsageError } from "../core/errors.js";
import { parseFlag } from "../core/parse-flag.js";
import type { Plant } from "../core/plant/plant.js";
import { dayNamed } from "../core/report/calendar.js";
import type { Report } from "../core/report/report.js";
import { reportJson } from "../core/report/rows.js";
import { parseTime } from "../core/timestamp.js";
import { checkRecipients, openMailer } from "../io/notify/mail.js";
import { checkOutputs, withOutputFile } from "../io/write/output-file.js";
import { makeReport } from "../pipelines/report.js";
import { prepareReport, type ReportOptions } from "../pipelines/report/prepare.js";
import { reportMail } from "../web/report/mail.js";
import { withoutOpeningInstant } from "../web/report/opening-instant.js";
import { reportPage } from "../web/report/page.js";
import { cpkPhrase, worstOf } from "../web/report/wording.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { refusedByStrict } from "./failures.js";
import { configOf, fromAndTo, type RuleFlags } from "./flags.js";
import { openPlant } from "./open-plant.js";
import { warningsOf } from "./summary-text.js";
import { printResult, printWarning } from "./terminal.js";

export interface ReportFlags extends RuleFlags, ColumnFlags {
  readonly source: readonly string[];
  readonly out?: readonly string[];
  readonly email?: readonly string[];
  readonly strict?: boolean;
  readonly runs?: string;
  readonly runsNameColumn?: string;
  readonly runsStartColumn?: string;
  readonly runsEndColumn?: string;
  readonly runsLineColumn?: string;
  readonly runsProductColumn?: string;
  readonly state?: readonly string[];
  readonly maxBreak?: string;
  readonly day?: string;
  readonly asOf?: string;
  readonly from?: string;
  readonly to?: string;
  readonly line?: readonly string[];
  readonly metric?: readonly string[];
}

type Form = "page" | "json";

const FORMS = new Map<string, Form>([
  [".html", "page"],
  [".htm", "page"],
  [".json", "json"],
]);

export async function report(path: string, flags: ReportFlags): Promise<void> {
  const { out: outputs = [] } = flags;
  const recipients = [...new Set(flags.email)];
  if (outputs.length + recipients.length === 0) {
    throw new UsageError("The report has nowhere to go. Give --out report.html, or --email.");
  }
  const forms = outputs.map(formOf);
  checkRecipients(recipients, "--email");
  const mailer = recipients.length > 0 ? openMailer() : undefined;
  const plant = await openPlant(path);
  await checkOutputs(outputs, [path]);

  const job = await prepareReport(optionsOf(withColumns(plant, flags), flags), outputs);
  const { report: made, input } = await makeReport(job);
  const { rejected, rejections, predictions } = input;
  warningsOf({ rejected, rejections, predictions }).forEach(printWarning);
  made.notes.forEach(printWarning);
  if (flags.strict && rejected > 0) {
    throw new RunError(`${refusedByStrict(rejected)} Nothing was written or sent.`);
  }
  if (made.whyEmpty) printWarning(`the report is empty. ${made.whyEmpty}`);

  const page = mailer || forms.includes("page") ? reportPage(made) : "";
  for (const [at, output] of outputs.entries()) {
    const pieces = forms[at] === "page" ? [page] : reportJson(made);
    await withOutputFile(output, (_, publish) => publish(asBytes(pieces)));
  }
  const shown = withoutOpeningInstant(made);
  const written = forms.includes("json") ? made : shown;
  if (outputs.length > 0) printResult(`Wrote ${describe(written)} to ${outputs.join(", ")}.`);
  await mailer?.send(reportMail(made, recipients, page));
  if (mailer) printResult(`Sent ${describe(shown)} to ${recipients.join(", ")}.`);
  const worst = worstOf(shown.lines.flatMap(({ runs }) => runs));
  if (worst) printResult(`The worst metric is ${cpkPhrase(worst)}.`);

  const failures = predictions.flatMap(({ name, error }) =>
    error === undefined ? [] : `${name} could not be scored: ${error}`,
  );
  if (input.read === rejected) failures.push("No reading could be read.");
  if (failures.length > 0) throw new RunError(failures.join("\n"));
}

function formOf(output: string): Form {
  const form = FORMS.get(extname(output).toLowerCase());
  if (form) return form;
  throw new UsageError(`--out ${output}: the name must end in .html or .json, to give the form.`);
}

function optionsOf(plant: Plant, flags: ReportFlags): ReportOptions {
  const { source: sources, runs, state: states, line: lines, metric: metrics } = flags;
  const { modelStream, allowModels } = flags;
  return {
    ...{ plant, sources, runs, states, lines, metrics, modelStream, allowModels },
    ...periodOf(plant, flags),
    runColumns: {
      run: flags.runsNameColumn,
      start: flags.runsStartColumn,
      end: flags.runsEndColumn,
      line: flags.runsLineColumn,
      product: flags.runsProductColumn,
    },
    maxBreakMs: parseFlag("--max-break", flags.maxBreak, parseDuration),
    config: configOf(flags),
  };
}

function periodOf(plant: Plant, flags: ReportFlags): Pick<ReportOptions, "from" | "to"> {
  const { from, to } = fromAndTo(flags, plant);
  const nowMs = parseFlag("--as-of", flags.asOf, (text) => parseTime(text, plant));
  const day = parseFlag("--day", flags.day, (name) => dayNamed(name, plant, nowMs ?? Date.now()));
  if (!day && nowMs !== undefined) throw new UsageError("--as-of is for --day. Add that.");
  if (!day) return { from, to };
  if ((from ?? to) === undefined) return { from: day.start, to: day.end };
  throw new UsageError("--day stands for --from and --to. Give it, or those.");
}

function describe({ lines, whyEmpty }: Report): string {
  if (whyEmpty) return "an empty report";
  const runs = lines.flatMap((line) => line.runs);
  const metrics = new Set(runs.flatMap((run) => run.metrics.map(({ metricId }) => metricId)));
  return `a report of ${counted(runs.length, "run")} and ${counted(metrics.size, "metric")}`;
}

const WRITE_CHARS = 1 << 16;

function* asBytes(pieces: Iterable<string>): Generator<Buffer> {
  let text = "";
  for (const piece of pieces) {
    if ((text += piece).length < WRITE_CHARS) continue;
    yield Buffer.from(text);
    text = "";
  }
  yield Buffer.from(text);
}
