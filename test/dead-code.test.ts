import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ts from "typescript";
import { PACKAGE_ROOT } from "../pipelines/package.js";

interface Module {
  readonly exports: readonly string[];
  /** How often each word stands in its code. */
  readonly words: ReadonlyMap<string, number>;
  readonly imports: ReadonlySet<string>;
}

function namesExportedBy(statement: ts.Statement): string[] {
  const declarations = ts.isVariableStatement(statement)
    ? statement.declarationList.declarations
    : [statement as ts.DeclarationStatement];
  return declarations
    .filter((one) => {
      const flags = ts.getCombinedModifierFlags(one) & ts.ModifierFlags.ExportDefault;
      return flags === Number(ts.ModifierFlags.Export);
    })
    .flatMap(({ name }) => (name && ts.isIdentifier(name) ? name.text : []));
}

function moduleOf(path: string, text: string): Module {
  const file = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
  const words = new Map<string, number>();
  const imports = new Set<string>();
  const visit = (node: ts.Node): void => {
    // A worker's file and function are named by strings.
    if (ts.isStringLiteral(node) && /\.m?js$/.test(node.text)) {
      imports.add(join(dirname(path), node.text).replace(/js$/, "ts"));
    } else if (ts.isIdentifier(node) || ts.isStringLiteral(node)) {
      words.set(node.text, (words.get(node.text) ?? 0) + 1);
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return { exports: file.statements.flatMap(namesExportedBy), words, imports };
}

/** The exports that nothing names. */
function unusedIn(texts: Readonly<Record<string, string>>): string[] {
  const modules = Object.entries(texts).map(([path, text]) => ({ path, ...moduleOf(path, text) }));
  return modules.flatMap(({ path, exports, words }) => {
    const users = modules.filter(({ imports }) => imports.has(path));
    const isUsed = (name: string): boolean =>
      words.get(name)! > 1 || users.some((user) => user.words.has(name));
    return exports.filter((name) => !isUsed(name)).map((name) => `${path}: ${name}`);
  });
}

describe("dead code", () => {
  it("is an export that neither its own file nor one that imports it names", () => {
    const unused = unusedIn({
      "a/b.ts": `
        export const own = 1, idle = own; // idle
        export function lazy() {}
        export interface Passed {}
        export class Namesake {}
        export default function worker() {}`,
      "a/c.ts": '(await import("./b.js")).lazy();',
      "d.ts": 'export type { Passed } from "./a/b.js";',
      "e.ts": "class Namesake {}",
    });
    assert.deepEqual(unused, ["a/b.ts: idle", "a/b.ts: Namesake"]);
  });

  it("is nowhere in the product", () => {
    const read = (path: string): string => readFileSync(path, "utf8");
    const config: unknown = ts.readConfigFile(join(PACKAGE_ROOT, "tsconfig.json"), read).config;
    const { fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, PACKAGE_ROOT);
    const texts = fileNames.map((path) => [relative(PACKAGE_ROOT, path), read(path)] as const);
    assert.ok(texts.length > 100);
    const unused = unusedIn(Object.fromEntries(texts));
    assert.deepEqual(
      unused.filter((place) => !/^(test|bench)\b/.test(place)),
      [],
    );
  });
});
