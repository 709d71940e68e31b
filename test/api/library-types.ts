import { resolve } from "node:path";
import ts from "typescript";

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  module: ts.ModuleKind.Node16,
  lib: ["lib.es2023.d.ts"],
  types: ["node"],
};

/** Node's and Beam's declarations are parsed once. */
const parsed = new Map<string, ts.SourceFile | undefined>();

/**
 * By export, the compiler's reason why today's cannot stand where the released one did. Both texts
 * are declaration files. Which way a type may grow is settled by the values that take or give it;
 * by itself it must only be a wider or a narrower form of the released one.
 */
export function misfits(released: string, current: string): Record<string, string> {
  const { values, types } = exportsOf(released);
  const checks = [
    ...values.map((name) => `{ const it: typeof released.${name} = current.${name}; }`),
    ...types.map(
      (name) =>
        `{ const it: [current.${name}] extends [released.${name}] ? true : ` +
        `[released.${name}] extends [current.${name}] ? true : "a related type" = true; }`,
    ),
  ];
  const imports = ["released", "current"].map((name) => `import * as ${name} from "./${name}.js";`);
  const program = programOf({
    "check.ts": [...checks, ...imports].join("\n"),
    "released.d.ts": withStrictMethods(released),
    "current.d.ts": withStrictMethods(current),
  });
  const file = program.getSourceFile(resolve("check.ts"))!;
  const names = [...values, ...types];
  return Object.fromEntries(
    program
      .getSemanticDiagnostics(file)
      .map(({ start, messageText }) => [
        names[file.getLineAndCharacterOfPosition(start!).line] ?? "the imports",
        ts.flattenDiagnosticMessageText(messageText, "\n"),
      ]),
  );
}

/** A generic type is left to the values that use it. */
function exportsOf(text: string): { values: string[]; types: string[] } {
  const program = programOf({ "released.d.ts": text });
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(resolve("released.d.ts"))!)!;
  const found = { values: [] as string[], types: [] as string[] };
  for (const exported of checker.getExportsOfModule(module)) {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const { flags, declarations = [] } = isAlias ? checker.getAliasedSymbol(exported) : exported;
    const isGeneric = declarations.some((node) => (node as ts.InterfaceDeclaration).typeParameters);
    if (flags & ts.SymbolFlags.Value) found.values.push(exported.name);
    else if (!isGeneric) found.types.push(exported.name);
  }
  return found;
}

/** The compiler lets a method take less than it did, but not a property that holds a function. */
function withStrictMethods(text: string): string {
  const { factory } = ts;
  const visit = (node: ts.Node): ts.Node => {
    if (!ts.isMethodSignature(node) && !ts.isMethodDeclaration(node)) {
      return ts.visitEachChild(node, visit, undefined);
    }
    const { modifiers, name, questionToken, typeParameters, parameters, type } = node;
    const signature = factory.createFunctionTypeNode(typeParameters, parameters, type!);
    return factory.createPropertyDeclaration(modifiers, name, questionToken, signature, undefined);
  };
  const file = ts.createSourceFile("library.d.ts", text, ts.ScriptTarget.Latest);
  return ts.createPrinter().printFile(visit(file) as ts.SourceFile);
}

/** The files seem to lie in the working folder, so that their imports are found. */
function programOf(files: Record<string, string>): ts.Program {
  const texts = new Map(Object.entries(files).map(([name, text]) => [resolve(name), text]));
  const disk = ts.createCompilerHost(OPTIONS);
  return ts.createProgram([...texts.keys()], OPTIONS, {
    ...disk,
    fileExists: (path) => texts.has(path) || disk.fileExists(path),
    getSourceFile(path, version) {
      if (texts.has(path)) return ts.createSourceFile(path, texts.get(path)!, version);
      if (!parsed.has(path)) parsed.set(path, disk.getSourceFile(path, version));
      return parsed.get(path);
    },
  });
}
