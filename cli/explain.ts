import type { Step } from "../core/explain/scene.js";
import { parseFlag } from "../core/parse-flag.js";
import { parseTime } from "../core/timestamp.js";
import { wallTime } from "../core/wall-time.js";
import { explainValue } from "../pipelines/explain.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { configOf, type RuleFlags } from "./flags.js";
import { openPlant } from "./open-plant.js";
import { warningsOf } from "./summary-text.js";
import { printResult, printWarning } from "./terminal.js";

export interface ExplainFlags extends ColumnFlags, RuleFlags {
  readonly source: readonly string[];
  readonly metric: string;
  readonly at: string;
  readonly all?: boolean;
}

export async function explain(path: string, flags: ExplainFlags): Promise<void> {
  const { source: sources, metric: name, all, modelStream, allowModels } = flags;
  const config = configOf(flags);
  const plant = await openPlant(path);
  const atMs = parseFlag("--at", flags.at, (text) => parseTime(text, plant));
  const options = { sources, name, atMs, all, config, modelStream, allowModels };
  const { steps, input, errors } = await explainValue({
    ...options,
    plant: withColumns(plant, flags),
  });

  warningsOf(input).forEach(printWarning);
  for (const error of errors) printWarning(`a model failed, so the state may be wrong. ${error}`);
  const heading = `At ${wallTime(atMs, plant.timezone)} ${plant.timezone}:`;
  printResult([heading, ...steps.flatMap((root) => [...linesOf(root, "", "")])].join("\n"));
}

function* linesOf({ text, steps }: Step, lead: string, indent: string): Generator<string> {
  yield lead + text;
  for (const [i, inner] of steps.entries()) {
    const [branch, stem] = i === steps.length - 1 ? ["└ ", "  "] : ["├ ", "│ "];
    yield* linesOf(inner, indent + branch, indent + stem);
  }
}
