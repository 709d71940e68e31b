import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PAGES, type Block } from "./pages.js";
import { commandsOf } from "./script.js";

const CALL = /\bblockWith\(\s*"([^"]+)",\s*(?:"([^"\\]+)"|'([^'\\]+)')/g;

/** A block that a test takes by `blockWith`, with literal arguments, is that test's to run. */
const TAKEN = readdirSync("test", { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".ts"))
  .flatMap((name) => [...readFileSync(join("test", name), "utf8").matchAll(CALL)])
  .map(([, page, double, single]) => ({ page, text: double ?? single }));

const NEEDS_SERVICE =
  /\b(pubsub|mqtts?|gs|bigquery|clickhouse|datastore|postgres):\/\/|\bcurl |--(runner|server|registry|email|tls-cert) |millrace dataflow /;

/** A shell block, and the block of plain text after it, which is what it prints. */
export interface Session {
  readonly block: Block;
  readonly output?: Block;
}

/** Sorts the blocks that no test takes by name among the tests that need no names. */
export function accountFor(blocks: readonly Block[]) {
  const accounts = {
    commands: [] as Session[],
    serviceCommands: [] as Session[],
    plants: [] as Block[],
    programs: [] as Block[],
    diagrams: [] as Block[],
    unaccounted: [] as Block[],
  };
  const isFree = (block: Block) =>
    !TAKEN.some(({ page, text }) => page === block.page && block.text.includes(text));
  const isDiagram = ({ language, text }: Block) => language === "" && text.includes("─▶");
  const outputs = new Set<Block | undefined>();
  for (const [at, block] of blocks.entries()) {
    if (!isFree(block) || outputs.has(block)) continue;
    if (block.language === "sh") {
      const next = blocks.at(at + 1);
      const isOutput = next?.page === block.page && next.language === "" && !isDiagram(next);
      const output = isOutput && isFree(next) ? next : undefined;
      outputs.add(output);
      const needsService = commandsOf(block).some(({ text }) => NEEDS_SERVICE.test(text));
      (needsService ? accounts.serviceCommands : accounts.commands).push({ block, output });
    } else if (block.language === "yaml") accounts.plants.push(block);
    else if (["js", "ts"].includes(block.language)) accounts.programs.push(block);
    else (isDiagram(block) ? accounts.diagrams : accounts.unaccounted).push(block);
  }
  return accounts;
}

export const ACCOUNTS = accountFor(PAGES.flatMap(({ blocks }) => blocks));

export function titleOf({ place, text }: Block): string {
  return `${place}: ${text.split("\n")[0].slice(0, 60)}`;
}
