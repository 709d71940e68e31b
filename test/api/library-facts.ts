import ts from "typescript";

/**
 * A line for each export of a declaration file, for each of its members and choices, and for each
 * count of arguments that it, or a member, can be called with.
 */
export function libraryFacts(entry: string): string[] {
  const program = ts.createProgram([entry], {
    strict: true,
    module: ts.ModuleKind.Node16,
    lib: ["lib.es2023.d.ts"],
    types: [],
  });
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations = [] }: ts.Symbol): boolean =>
    declarations.every((node) => {
      const flags = ts.getCombinedModifierFlags(node);
      const isForeign = program.isSourceFileFromExternalLibrary(node.getSourceFile());
      const isBuiltIn = program.isSourceFileDefaultLibrary(node.getSourceFile());
      return !(flags & ts.ModifierFlags.Private) && !isForeign && !isBuiltIn;
    });

  const callsOf = (name: string, type: ts.Type): string[] =>
    [...type.getCallSignatures(), ...type.getConstructSignatures()].flatMap(({ declaration }) => {
      const parameters =
        declaration && ts.isFunctionLike(declaration) ? declaration.parameters : [];
      const needed = (parameters as readonly ts.ParameterDeclaration[]).filter(
        (one) => !one.questionToken && !one.dotDotDotToken,
      );
      const counts = Array.from({ length: parameters.length + 1 }, (_, count) => count);
      return counts.slice(needed.length).map((count) => `call ${name} with ${count}`);
    });

  const usesOf = (name: string, type: ts.Type): string[] => {
    if (type.isUnion()) return type.types.flatMap((one) => usesOf(name, one));
    if (type.isStringLiteral()) return [`choice ${name} "${type.value}"`];
    const members = type.getProperties().filter(isOurs);
    return [
      ...callsOf(name, type),
      ...members.flatMap((member) => [
        `member ${name}.${member.name}`,
        ...callsOf(`${name}.${member.name}`, checker.getTypeOfSymbol(member).getNonNullableType()),
      ]),
    ];
  };

  const module = checker.getSymbolAtLocation(program.getSourceFile(entry)!)!;
  return checker.getExportsOfModule(module).flatMap((exported) => {
    const { name, flags, declarations = [] } = exported;
    const symbol = flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isValue =
      symbol.flags & ts.SymbolFlags.Value && !declarations.some(ts.isTypeOnlyExportDeclaration);
    return [
      ...(isValue ? [`value ${name}`, ...usesOf(name, checker.getTypeOfSymbol(symbol))] : []),
      ...(symbol.flags & ts.SymbolFlags.Type
        ? [`type ${name}`, ...usesOf(name, checker.getDeclaredTypeOfSymbol(symbol))]
        : []),
    ];
  });
}
