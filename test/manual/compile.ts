import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import ts from "typescript";

/** Checks files under the project's own settings, and writes each one's JavaScript beside it. */
export function compile(files: readonly string[]): void {
  const { compilerOptions } = JSON.parse(readFileSync("tsconfig.json", "utf8")) as {
    compilerOptions: object;
  };
  const program = ts.createProgram(files, {
    ...ts.convertCompilerOptionsFromJson(compilerOptions, ".").options,
    ...{ rootDir: undefined, outDir: undefined, incremental: false, declaration: false },
    types: ["node"],
    typeRoots: [resolve("node_modules/@types")],
  });
  const errors = files.flatMap((file) => {
    const source = program.getSourceFile(file);
    program.emit(source);
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
  });
  assert.equal(ts.formatDiagnostics(errors, ts.createCompilerHost({})), "");
}
