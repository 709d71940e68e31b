import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { libraryFacts } from "./library-facts.js";
import { libraryReport } from "./library-report.js";
import { commandFacts, plantFacts, routeFacts } from "./surface.js";

export const LIBRARY = "api/library.md";
export const COMMANDS = "api/commands.txt";
export const ROUTES = "api/routes.txt";

export function textOf(facts: readonly string[]): string {
  return `${[...new Set(facts)].join("\n")}\n`;
}

/** The text that each report should have, by its path. */
export function makeReports(): Record<string, string> {
  const scratch = mkdtempSync(join(tmpdir(), "millrace-api-"));
  try {
    return {
      [LIBRARY]: libraryReport(scratch),
      [COMMANDS]: textOf(commandFacts()),
      [ROUTES]: textOf(routeFacts()),
    };
  } finally {
    rmSync(scratch, { recursive: true });
  }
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
