import assert from "node:assert/strict";
import type { Command } from "commander";
import { program } from "../../cli/program.js";
import { PAGES } from "./pages.js";

const SPANS = PAGES.flatMap(({ path, prose }) =>
  [...prose.matchAll(/`([^`\n]+)`/g)].map(([, text]) => ({ path, text })),
);

/** The words that are no subcommand or flag of a command. A word in capitals is a placeholder. */
function unknownWords(command: Command, [word, ...rest]: readonly string[]): string[] {
  if (word === undefined || word === "help" || /^[A-Z]+$/.test(word)) return [];
  if (command.commands.length > 0 && !word.startsWith("-")) {
    const inner = command.commands.find((one) => one.name() === word);
    return inner ? unknownWords(inner, rest) : [word];
  }
  const flags = ["--help", ...command.options.map(({ long }) => long)];
  return [word, ...rest].filter((one) => one.startsWith("--") && !flags.includes(one));
}

describe("the commands in the manual's sentences and tables", () => {
  it("exist, and have the flags that they are given", () => {
    const millrace = program();
    const wrong = SPANS.flatMap(({ path, text }) => {
      const words = /^(?:npx )?millrace (.*)/.exec(text)?.[1].split(" ") ?? [];
      return unknownWords(millrace, words).map((word) => `${path}: ${word} in ${text}`);
    });
    assert.deepEqual(wrong, []);
    assert.deepEqual(unknownWords(millrace, ["notify", "log", "--sink"]), ["--sink"]);
  });
});
