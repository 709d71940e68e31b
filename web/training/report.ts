import { grouped } from "../../core/counted.js";
import { escapeMarkup } from "../../core/markup.js";
import { accuracyTable, fitNotes, gateText } from "../../core/training/evaluation-text.js";
import { termTable, type TextTable } from "../../core/training/evaluation-text.js";
import type { Evaluation, SampleReport } from "../../core/training/evaluation.js";
import { numberAxis, timeAxis } from "../axis.js";
import { Plot, type Point } from "./plot.js";

const MAX_POINTS = 4000;
const MAX_UNUSABLE = 200;

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 960px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin: 0 } h2 { font-size: 1.1em; margin: 1.5em 0 .4em }
.beside { display: flex; flex-wrap: wrap; gap: 0 2.5em } .beside > :first-child { flex: 1 1 360px; min-width: 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25em .5em; border-bottom: 1px solid #dde2e8; text-align: right }
th:first-child, td:first-child, .prose th, .prose td { text-align: left } .prose td:first-child { width: 4em }
.note { color: #566170; font-size: .9em } .passed { color: #17692f } .failed { color: #b3261e; font-weight: 600 }
svg { max-width: 100%; height: auto } text { font-size: 12px; fill: #566170 }
.grid { stroke: #e6eaef } .shade { fill: #d9730d; opacity: .08 }
.diagonal { stroke: #566170; stroke-dasharray: 4 4 } .predicted { fill: none; stroke: #1668b8; color: #1668b8; stroke-width: 1.3 }
.older { fill: #8b96a5; color: #8b96a5; fill-opacity: .7 } .held { fill: #d9730d; color: #d9730d; fill-opacity: .85 }`;

/** A page that needs no other file, and runs no script. */
export function trainingReport(evaluation: Evaluation): string {
  const { prediction, labels, gates, warnings, unusable } = evaluation;
  const since = new Date(evaluation.held_out_from).toISOString().slice(0, 16).replace("T", " ");
  const split =
    `Fitted on ${grouped(labels.fitted)} lab results, and judged on the ` +
    `${grouped(labels.held_out)} that follow, from ${since} UTC.`;
  const [scatter, history] = charts(evaluation);
  const dots = '<span class="older">●</span> older <span class="held">●</span> held out';
  const lost = unusable.slice(0, MAX_UNUSABLE).map(({ line, reason }) => [String(line), reason]);
  const more = unusable.length - lost.length;
  return [
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    element("title", `${prediction}: predicted against measured`),
    `<style>${STYLE}\n</style>`,
    element("h1", prediction),
    element("p", split),
    ...gates.map((gate) =>
      element("p", gateText(gate, evaluation), gate.passed ? "passed" : "failed"),
    ),
    '<div class="beside"><section><h2>Accuracy</h2>',
    table(accuracyTable(evaluation)),
    "<h2>Model</h2>",
    table(termTable(evaluation)),
    element("p", "The effect is that of one standard deviation of the summary.", "note"),
    ...fitNotes(evaluation).map((note) => element("p", note, "note")),
    ...warnings.map((warning) => element("p", `Warning: ${warning}`)),
    `</section><section><h2>Predicted against measured</h2>${scatter}`,
    `<p class="note">${dots}</p></section></div>`,
    `<h2>Over time</h2>${history}`,
    `<p class="note">Measured: ${dots} <span class="predicted">━</span> predicted</p>`,
    ...(lost.length > 0
      ? ["<h2>Labels that could not be used</h2>", table([["line", "reason"], ...lost], "prose")]
      : []),
    ...(more > 0 ? [element("p", `And ${grouped(more)} more.`, "note")] : []),
    "</html>\n",
  ].join("\n");
}

function charts({ samples: all, prediction, unit, held_out_from }: Evaluation): [string, string] {
  const stride = Math.ceil(all.length / MAX_POINTS);
  const samples = all.filter((_, at) => at % stride === 0 || at === all.length - 1);
  const older = samples.filter(({ part }) => part !== "held_out");
  const held = samples.filter(({ part }) => part === "held_out");
  const values = samples.flatMap(({ measured, predicted }) => [measured, predicted]);
  const axis = (title: string): ReturnType<typeof numberAxis> =>
    numberAxis(unit === undefined ? title : `${title} (${unit})`, values);
  const pair = ({ measured, predicted }: SampleReport): Point => [measured, predicted];
  const timed = ({ ts, measured }: SampleReport): Point => [ts, measured];
  const { low, high } = axis("");
  const diagonal = [low, high].map((value): Point => [value, value]);
  const predictions = samples.map(({ ts, predicted }): Point => [ts, predicted]);
  const thinned = stride > 1 ? `, one label in ${stride}` : "";
  const times = timeAxis(
    `time of the sample (UTC)${thinned}`,
    samples.map(({ ts }) => ts),
  );
  return [
    new Plot({ width: 440, height: 406 }, axis("measured"), axis("predicted"))
      .line(diagonal, "diagonal")
      .dots(older.map(pair), "older")
      .dots(held.map(pair), "held")
      .svg("Predicted against measured"),
    new Plot({ width: 960, height: 300 }, times, axis(prediction))
      .shade(held_out_from)
      .dots(older.map(timed), "older")
      .dots(held.map(timed), "held")
      .line(predictions, "predicted")
      .svg("Predicted and measured over time"),
  ];
}

function element(tag: string, text: string, className?: string): string {
  return `<${tag}${className ? ` class="${className}"` : ""}>${escapeMarkup(text)}</${tag}>`;
}

function table(rows: TextTable, className = "figures"): string {
  const lines = rows.map(
    (cells, row) => `<tr>${cells.map((cell) => element(row ? "td" : "th", cell)).join("")}</tr>`,
  );
  return `<table class="${className}">\n${lines.join("\n")}\n</table>`;
}
