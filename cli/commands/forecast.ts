import type { Command } from "commander";
import { AGGREGATES, METHODS, SEASONALITIES } from "../../models/forecast/settings.js";
import type { ForecastFlags } from "../forecast.js";
import { addDataflowFlags } from "./dataflow-flags.js";
import { addRunnerFlags, append, appendNames, choice, formatOption } from "./shared-flags.js";

export function addForecast(millrace: Command): void {
  const command = millrace
    .command("forecast")
    .description("fit a model to each series, and forecast it with an 80% interval")
    .requiredOption(
      "--source <uri...>",
      "readings, or tables with key, date and value columns; may repeat",
    )
    .requiredOption("--horizon <period>", "how far ahead, such as 48h, 28d, 6w, 12mo, 8q or 2y")
    .requiredOption("--sink <uri>", "a folder, a warehouse, pubsub:// or log:; may repeat", append)
    .addOption(formatOption())
    .option("--store <file>", "for the fitted models (default: forecast-models.jsonl in the sink)")
    .option("--report <file>", "for each series' errors (default: forecast-report.csv in the sink)")
    .option("--plant <file>", "for its time zone, its spelling and its metrics' settings")
    .option("--timezone <name>", "of days, seasons and times with no zone (default: UTC)")
    .option("--strict", "exit 1 if any value is rejected or any series is skipped")
    .optionsGroup("A table's columns (default: inferred):")
    .option("--key <columns>", "those that name a series, such as store,item", appendNames)
    .option("--date <column>", "the one with dates, times, months or quarters")
    .option("--value <columns>", "those to forecast", appendNames)
    .option("--regressors <columns>", "those that are known in advance, such as price", appendNames)
    .optionsGroup("Models:")
    .option("--step <period>", "of the forecast (default: each series' own)")
    .addOption(
      choice("--aggregate <how>", "joins the values of a step (default: mean)", AGGREGATES),
    )
    .option("--holidays <country|file>", "such as US, DE-BY or holidays.csv; may repeat", append)
    .addOption(choice("--method <method>", "for all series (default: by backtest)", METHODS))
    .addOption(
      choice("--seasonality <kind>", "for all series (default: by backtest)", SEASONALITIES),
    )
    .optionsGroup("Runners:");
  addDataflowFlags(addRunnerFlags(command))
    .option("--dry-run", "print the requests, and stage and start nothing")
    .addHelpText("after", EXAMPLES)
    .action(async (flags: ForecastFlags) => (await import("../forecast.js")).forecast(flags));
}

const EXAMPLES = `
Examples:
  millrace forecast --source archive --step 1h --horizon 28d --sink out
  millrace forecast --source sales.csv --key store,item --holidays US --horizon 12w --sink out
  millrace serve --forecasts out`;
