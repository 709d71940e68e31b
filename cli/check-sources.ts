import { counted, firstFew } from "../core/counted.js";
import type { Plant } from "../core/plant/plant.js";
import { surveySources } from "../pipelines/survey.js";
import { nothingRead } from "./failures.js";
import { readersByMetric } from "./rule-graph.js";
import { describeInput, warningsOf } from "./summary-text.js";
import { fail, printResult, printWarning } from "./terminal.js";

const MAX_READERS = 5;

/** Holds the metrics that the rules read against those that the sources have. */
export async function checkSources(
  plant: Plant,
  sources: readonly string[],
  strict: boolean,
): Promise<void> {
  const survey = await surveySources(plant, sources);
  const { read, rejected, missing } = survey;
  printResult(`\n${describeInput(survey)}.`);
  warningsOf({ ...survey, missing: [] }).forEach(printWarning);
  if (read === rejected) return fail(nothingRead(rejected));
  if (missing.length === 0) return printResult("The data has every metric that the rules read.");

  const readers = readersByMetric(plant);
  const lines = missing.map(({ metric, nearest }) => {
    const names = readers.get(metric) ?? [];

    const hint = nearest === undefined ? "" : ` Did you mean ${JSON.stringify(nearest)}?`;
    return `  ${JSON.stringify(metric)}, read by ${firstFew(names, MAX_READERS)}.${hint}`;
  });
  const lack = `lacks ${counted(missing.length, "metric")} that the rules read`;
  printResult([`The data ${lack}:`, ...lines].join("\n"));
  if (strict) fail(`The data ${lack}, and --strict allows none.`);
}
