import { readFileSync } from "node:fs";
import { libraryFacts } from "./library-facts.js";
import type { Library } from "./library-report.js";
import { commandFacts, plantFacts, routeFacts } from "./surface.js";

export const LIBRARY = "api/library.md";
export const COMMANDS = "api/commands.txt";
export const ROUTES = "api/routes.txt";

export function textOf(facts: readonly string[]): string {
  return `${[...new Set(facts)].join("\n")}\n`;
}

/** The text that each report should have, by its path. */
export function makeReports({ report }: Library): Record<string, string> {
  return { [LIBRARY]: report, [COMMANDS]: textOf(commandFacts()), [ROUTES]: textOf(routeFacts()) };
}

/** All that a program can rely on, as lines that a compatible change only adds to. */
export function surface(): string[] {
  const json = (path: string): object => JSON.parse(readFileSync(path, "utf8")) as object;
  const manifest = json("package.json") as { exports: object; bin: object };
  return [
    ...Object.keys(manifest.exports).map((entry) => `entry ${entry}`),
    ...Object.keys(manifest.bin).map((name) => `program ${name}`),
    ...libraryFacts("dist/index.d.ts"),
    ...commandFacts(),
    ...routeFacts(),
    ...plantFacts(json("plant.schema.json")),
  ];
}
