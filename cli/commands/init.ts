import type { Command } from "commander";
import { QUALITY_CODES } from "../../core/plant/plant.js";
import type { InitFlags } from "../init.js";
import { addColumnFlags } from "./column-flags.js";
import { choice } from "./shared-flags.js";

export function addInit(millrace: Command): void {
  const command = millrace
    .command("init")
    .description("read a data file, and print a commented plant file that runs on it")
    .argument("<file...>", "CSV, NDJSON or Avro files, folders or wildcards; - for standard input")
    .option("--out <file>", "write the plant file there, unless it exists")
    .option("--timezone <name>", "of times that are written with no zone (default: UTC)")
    .optionsGroup("Where the text has two meanings:")
    .addOption(choice("--date-order <order>", "of a date such as 03/04/05", ["dmy", "mdy", "ymd"]))
    .addOption(choice("--decimal-mark <mark>", "of a number such as 1,234", ["point", "comma"]))
    .addOption(choice("--quality-codes <codes>", "whose codes the qualities are", QUALITY_CODES));
  addColumnFlags(command)
    .addHelpText("after", EXAMPLES)
    .action(async (files: string[], flags: InitFlags) =>
      (await import("../init.js")).init(files, flags),
    );
}

const EXAMPLES = `
The plant file keeps what the flags say, so later commands need none of them.

Examples:
  millrace init export.csv --out plant.yaml
  millrace init 'logs/*.csv' --timezone America/Chicago --date-order mdy
  millrace init export.csv --time-column Logged --metric-column Loop --value-column PV`;
