import { createHash } from "node:crypto";
import { counted, grouped } from "../../core/counted.js";
import { oneLine } from "../../core/markup.js";
import { gradeOf, type Grade } from "../../core/report/figures.js";
import type { MetricFigures, Report, RunReport } from "../../core/report/report.js";
import type { Mail } from "../../io/notify/mail.js";
import { withoutOpeningInstant } from "./opening-instant.js";
import { reportPage, shown } from "./page.js";
import { datesText, durationText, limitsText, outsideText, titleOf } from "./wording.js";
import { cpkPhrase, uptimeText, valueText, worstOf } from "./wording.js";

const MAX_RUNS = 30;
const MAX_METRICS = 5;

/** Mail programs drop style sheets. */
const COLOURS: Partial<Record<Grade, string>> = { poor: "#b71c22", marginal: "#8a5a00" };

/** One run in a few lines. */
interface Digest {
  readonly heading: string;
  readonly facts: string;
  readonly findings: readonly { readonly text: string; readonly colour?: string }[];
}

/** What needs attention is in the body, and the whole report is attached. */
export function reportMail(whole: Report, to: readonly string[], page = reportPage(whole)): Mail {
  const report = withoutOpeningInstant(whole);
  const { whyEmpty, lines } = report;
  const notes = [...report.losses, ...report.notes];
  const runs = lines.flatMap((line) => line.runs);
  const worst = worstOf(runs);
  const headline = whyEmpty
    ? "nothing to report"
    : [counted(runs.length, "run"), worst ? `worst ${cpkPhrase(worst)}` : []].flat().join(", ");
  const all = lines.flatMap(({ name, runs }) => runs.map((run) => ({ line: name, run })));
  const digests = (whyEmpty ? [] : all)
    .sort((a, b) => a.run.start - b.run.start)
    .slice(-MAX_RUNS)
    .map(({ line, run }) => digestOf(run, line));
  const remarks = whyEmpty
    ? [whyEmpty, ...notes]
    : [
        ...(runs.length > MAX_RUNS ? [`These are the latest ${MAX_RUNS} runs.`] : []),
        ...notes,
        "The attached report has every metric, with charts.",
      ];
  const subject = `${titleOf(report)}: ${headline}`;
  const filename = `${["run-report", datesText(report) ?? []].flat().join(" ")}.html`;
  return {
    to,
    subject,
    text: asText(titleOf(report), digests, remarks),
    html: asHtml(titleOf(report), digests, remarks),
    attachments: whyEmpty
      ? []
      : [{ filename: filename.replaceAll(" ", "-"), content: page, contentType: "text/html" }],
    // A task that is tried again sends the same id, by which a mailbox drops the repeat.
    id: `report.${createHash("sha256").update(subject).update(page).digest("hex").slice(0, 32)}`,
  };
}

function digestOf(run: RunReport, line?: string): Digest {
  const availability = run.activity?.availability;
  const unknownMs = run.activity?.unknownMs ?? 0;
  const facts = [
    run.product !== undefined && `product ${run.product}`,
    durationText(run.end - run.start) + (run.isPartial ? " of a longer run" : ""),
    availability && `uptime ${uptimeText(availability)}`,
    availability && counted(availability.stops, "stop"),
    unknownMs > 0 && `state unknown for ${durationText(unknownMs)}`,
  ];
  const isFinding = (figures: MetricFigures): boolean =>
    ["poor", "marginal", "silent"].includes(gradeOf(figures)) || figures.below + figures.above > 0;
  const found = run.extent ? run.metrics.filter(isFinding) : [];
  const findings: Digest["findings"][number][] = found
    .slice(0, MAX_METRICS)
    .map((figures) => ({ text: findingOf(figures), colour: COLOURS[gradeOf(figures)] }));
  const worst = worstOf([run]);
  if (found.length > MAX_METRICS)
    findings.push({ text: `and ${grouped(found.length - MAX_METRICS)} more` });
  else if (!run.extent) findings.push({ text: "No readings." });
  else if (found.length === 0 && worst) {
    findings.push({ text: `All within limits. The lowest is ${cpkPhrase(worst)}.` });
  }
  const heading = line === undefined ? run.name : `${line}, ${run.name}`;
  return { heading, facts: facts.filter((fact) => typeof fact === "string").join(", "), findings };
}

function findingOf(figures: MetricFigures): string {
  if (figures.count === 0) return `${figures.metric}: no readings`;
  const mean = [valueText(figures.mean, figures), figures.unit ?? []].flat().join(" ");
  return `${cpkPhrase(figures)}: ${outsideText(figures)} out of limits (${limitsText(figures)}), mean ${mean}`;
}

function asText(title: string, digests: readonly Digest[], remarks: readonly string[]): string {
  const runs = digests.map(({ heading, facts, findings }) => [
    heading,
    `  ${facts}`,
    ...findings.map(({ text }) => `  - ${text}`),
  ]);
  return `${[[title], ...runs, remarks].map((lines) => lines.map(oneLine).join("\n")).join("\n\n")}\n`;
}

function asHtml(title: string, digests: readonly Digest[], remarks: readonly string[]): string {
  const runs = digests.map(({ heading, facts, findings }) => {
    const items = findings.map(
      ({ text, colour = "inherit" }) => `<li style="color:${colour}">${shown(text)}</li>`,
    );
    return (
      `<p style="margin:16px 0 4px"><b>${shown(heading)}</b><br>${shown(facts)}</p>` +
      `<ul style="margin:0;padding-left:20px">${items.join("")}</ul>`
    );
  });
  return [
    '<div style="font:15px/1.4 system-ui,Arial,sans-serif;max-width:640px;overflow-wrap:anywhere">',
    `<h1 style="font-size:20px">${shown(title)}</h1>`,
    ...runs,
    ...remarks.map((remark) => `<p style="color:#586474">${shown(remark)}</p>`),
    "</div>",
  ].join("\n");
}
