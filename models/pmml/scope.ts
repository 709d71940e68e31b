import { type Dictionary, repeatedName, typeOf, unknownField } from "./dictionary.js";
import type { Element } from "./element.js";
import { compileContent, compileFunctionBody, statedType } from "./expressions.js";
import { constant, type Expression, type Program } from "./program.js";
import { MISSING } from "./values.js";

/** Counted through derived fields, since the compiler recurses through them. */
export const MAX_EXPRESSION_DEPTH = 256;

/** Counted through calls of defined functions, each of which compiles the body again. */
export const MAX_EXPRESSIONS = 500_000;

/** What all the scopes of a file share. */
export class FileState {
  depth = 0;
  expressions = 0;
  checkingUnused = false;
  readonly scopes: Scope[] = [];
  readonly functions = new Map<string, Element>();
  readonly called = new Set<string>();

  constructor(
    readonly program: Program,
    readonly dictionary: Dictionary,
    definitions: readonly Element[],
  ) {
    for (const element of definitions) {
      const name = element.text("name");
      if (this.functions.has(name)) throw repeatedName(element, name);
      this.functions.set(name, element);
    }
  }
}

/** The fields that a model can name. A derived field is compiled when it is first named. */
export class Scope {
  private readonly compiled: Map<string, Expression>;
  private readonly derived = new Map<string, Element>();
  private readonly compiling = new Set<string>();
  readonly program: Program;
  readonly dictionary: Dictionary;

  constructor(
    private readonly file: FileState,
    inputs: ReadonlyMap<string, Expression>,
    derivedFields: readonly Element[],
    private readonly outer?: Scope,
  ) {
    this.program = file.program;
    const dictionary = (this.dictionary = file.dictionary);
    if (derivedFields.length > 0) file.scopes.push(this);
    this.compiled = new Map(inputs);
    for (const element of derivedFields) {
      const name = element.text("name");
      if (this.derived.has(name) || dictionary.has(name)) throw repeatedName(element, name);
      this.derived.set(name, element);
    }
  }

  /** The scope of a segment or a function. What it does not define is looked up here. */
  inner(inputs: ReadonlyMap<string, Expression>, derivedFields: readonly Element[]): Scope {
    return new Scope(this.file, inputs, derivedFields, this);
  }

  definedFunction(name: string): Element | undefined {
    this.file.called.add(name);
    return this.file.functions.get(name);
  }

  /** The field that an attribute of `element` names. */
  field(element: Element, attribute = "field"): Expression {
    const name = element.text(attribute);
    const known = this.compiled.get(name);
    if (known) return known;
    const definition = this.derived.get(name);
    if (definition) return this.derive(name, definition);
    if (this.outer) return this.outer.field(element, attribute);
    const inactive = this.dictionary.get(name);
    if (!inactive) {
      throw unknownField(element, name, [...this.compiled.keys(), ...this.derived.keys()]);
    }
    if (!this.file.checkingUnused) {
      throw element.malformed(`reads ${JSON.stringify(name)}, which is not an active MiningField`);
    }
    return constant(MISSING, typeOf(inactive));
  }

  define(name: string, expression: Expression): Expression {
    const stored = this.program.store(expression);
    this.compiled.set(name, stored);
    return stored;
  }

  nested(element: Element, compile: () => Expression): Expression {
    if (++this.file.expressions > MAX_EXPRESSIONS) {
      throw element.error(
        `the model has over ${MAX_EXPRESSIONS} expressions. Put it on a model server.`,
      );
    }
    if (++this.file.depth > MAX_EXPRESSION_DEPTH) {
      throw element.error(
        `expressions nest deeper than the limit of ${MAX_EXPRESSION_DEPTH}. Export a flatter model.`,
      );
    }
    const expression = compile();
    this.file.depth--;
    return expression;
  }

  /** Checks the fields and functions that nothing uses, and leaves them out of the program. Call last. */
  checkUnused(): void {
    const usedSteps = this.program.steps.length;
    this.file.checkingUnused = true;
    for (const scope of this.file.scopes) {
      for (const [name, definition] of scope.derived) {
        if (!scope.compiled.has(name)) scope.derive(name, definition);
      }
    }
    for (const [name, definition] of this.file.functions) {
      if (this.file.called.has(name)) continue;
      const operands = definition
        .all("ParameterField")
        .map((it) => constant(MISSING, statedType(it)));
      compileFunctionBody(definition, operands, this);
    }
    this.program.steps.length = usedSteps;
  }

  private derive(name: string, definition: Element): Expression {
    if (this.compiling.has(name)) {
      const path = [...this.compiling, name];
      throw definition.malformed(
        `depends on itself: ${path.slice(path.indexOf(name)).join(" → ")}`,
      );
    }
    this.compiling.add(name);
    const listed = listedValues(definition);
    const order = definition.optionalText("optype") === "ordinal" ? listed : undefined;
    const expression = compileContent(definition, this);
    this.compiling.delete(name);
    return this.define(name, { ...expression, order: order ?? expression.order });
  }
}

export function localFields(model: Element): Element[] {
  return model.optionalChild("LocalTransformations")?.all("DerivedField") ?? [];
}

/** On a derived or an output field, these only list what it can give. */
export function listedValues(field: Element): string[] {
  return field.all("Value").map((value) => {
    value.choice("property", ["valid"], "valid");
    return value.text("value");
  });
}
