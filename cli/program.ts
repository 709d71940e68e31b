import { createRequire } from "node:module";
import { Command } from "commander";
import { packageVersion } from "../pipelines/package.js";

const load = createRequire(__filename);

/** In the order of the help. */
const COMMANDS = new Map<string, () => (millrace: Command) => void>([
  ["init", () => (load("./commands/init.js") as typeof import("./commands/init.js")).addInit],
  ["run", () => (load("./commands/run.js") as typeof import("./commands/run.js")).addRun],
  [
    "recover",
    () => (load("./commands/recover.js") as typeof import("./commands/recover.js")).addRecover,
  ],
  ["query", () => (load("./commands/query.js") as typeof import("./commands/query.js")).addQuery],
  [
    "report",
    () => (load("./commands/report.js") as typeof import("./commands/report.js")).addReport,
  ],
  [
    "replay",
    () => (load("./commands/replay.js") as typeof import("./commands/replay.js")).addReplay,
  ],
  ["cost", () => (load("./commands/cost.js") as typeof import("./commands/cost.js")).addCost],
  ["check", () => (load("./commands/check.js") as typeof import("./commands/check.js")).addCheck],
  [
    "test",
    () => (load("./commands/rule-tests.js") as typeof import("./commands/rule-tests.js")).addTest,
  ],
  [
    "explain",
    () => (load("./commands/explain.js") as typeof import("./commands/explain.js")).addExplain,
  ],
  [
    "notify",
    () => (load("./commands/notify.js") as typeof import("./commands/notify.js")).addNotify,
  ],
  ["score", () => (load("./commands/score.js") as typeof import("./commands/score.js")).addScore],
  ["sql", () => (load("./commands/sql.js") as typeof import("./commands/sql.js")).addSql],
  [
    "dataset",
    () => (load("./commands/training.js") as typeof import("./commands/training.js")).addDataset,
  ],
  [
    "train",
    () => (load("./commands/training.js") as typeof import("./commands/training.js")).addTrain,
  ],
  [
    "forecast",
    () => (load("./commands/forecast.js") as typeof import("./commands/forecast.js")).addForecast,
  ],
  ["serve", () => (load("./commands/serve.js") as typeof import("./commands/serve.js")).addServe],
  ["model", () => (load("./commands/model.js") as typeof import("./commands/model.js")).addModel],
  [
    "deploy",
    () => (load("./commands/deploy.js") as typeof import("./commands/deploy.js")).addDeploy,
  ],
  [
    "template",
    () => (load("./commands/template.js") as typeof import("./commands/template.js")).addTemplate,
  ],
  [
    "dataflow",
    () => (load("./commands/dataflow.js") as typeof import("./commands/dataflow.js")).addDataflow,
  ],
]);

const EXAMPLES = `
Examples:
  millrace init readings.csv --out plant.yaml
  millrace check plant.yaml --source readings.csv
  millrace run plant.yaml --source readings.csv --sink out
  gunzip -c readings.csv.gz | millrace run plant.yaml --source - --sink log:

Each command has more: millrace help run`;

/**
 * The commands and their flags, or `only` one, if that is a command's name. Each command's code
 * loads when it runs, so help is instant.
 */
export function program(only?: string): Command {
  const millrace = new Command("millrace")
    .description(
      "Turns sensor readings into calculated metrics, rollups, states, alerts and predictions.",
    )
    .version(packageVersion())
    .addHelpText("after", EXAMPLES)
    .hook("preAction", async (_millrace, command) =>
      (await import("./streams.js")).prepareStreams(command),
    )
    .exitOverride();

  const named = COMMANDS.get(only ?? "");
  for (const adder of named ? [named] : COMMANDS.values()) adder()(millrace);
  return millrace;
}
