import { InvalidArgumentError, Option, type Command } from "commander";
import { ALL_OUTPUTS, type Output } from "../../core/plan/spec.js";
import { CARRIERS } from "../../core/stream/settings.js";
import { didYouMean } from "../../core/suggest.js";
import { RUNNERS } from "../../pipelines/runner-choice.js";

export const DELAY_FLAG = [
  "--delay <duration>",
  "how long past lateness a row may take; more shuffles fewer bytes (default: 2s)",
] as const;

export const SHARDS_FLAG = [
  "--shards <count>",
  "how many keys share a stream's work (default: 16)",
] as const;

export function choice(flag: string, help: string, choices: readonly string[]): Option {
  return new Option(flag, help).choices(choices);
}

export function carrierOption(): Option {
  return choice(
    "--carrier <carrier>",
    "how look-back reaches the rules (default: state)",
    CARRIERS,
  );
}

/** Collects the values of a flag that may repeat. */
export function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** The same, for one that also takes several names with commas between them. */
export function appendNames(list: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...list.split(",").map((name) => name.trim())];
}

export function onlyOption(offered: readonly Output[]): Option {
  const help = `write only some of ${offered.join(",")}`;
  return new Option("--only <kinds>", help).argParser(appendOutputs);
}

function appendOutputs(list: string, earlier: readonly Output[] = []): Output[] {
  const outputs = list.split(",").map((word) => {
    const output = ALL_OUTPUTS.find((known) => known === word.trim().toLowerCase());
    if (output) return output;
    throw new InvalidArgumentError(
      `Choose from ${ALL_OUTPUTS.join(", ")}.${didYouMean(word, ALL_OUTPUTS)}`,
    );
  });
  return [...earlier, ...outputs];
}

export function formatOption(byDefault = "ndjson"): Option {
  const help = `how files are written (default: ${byDefault})`;
  return new Option("--format <format>", help).choices(["ndjson", "csv", "avro"]);
}

export function addRunnerFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--runner <runner>", "the Beam runner").choices(RUNNERS).default("direct"),
    )
    .option(
      "--job-endpoint <host:port>",
      "the runner's job service (default: localhost:8073 for prism, localhost:8099 for flink)",
    );
}

export function addModelStreamFlags(command: Command): Command {
  return command
    .option(
      "--model-stream <uri>",
      "model descriptors: pubsub://PROJECT/SUBSCRIPTION, or a file, folder or wildcard",
    )
    .option(
      "--allow-models <prefix>",
      "a folder, gs:// prefix or HOST:PORT that descriptors may point to; may repeat",
      append,
    );
}
