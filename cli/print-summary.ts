import { schemeOf } from "../io/modes.js";
import { printError, printResult } from "./terminal.js";

/** With a log sink, standard output holds rows and nothing else. */
export function printSummary(text: string, sinks: readonly string[]): void {
  (sinks.some((uri) => schemeOf(uri) === "log") ? printError : printResult)(text);
}
