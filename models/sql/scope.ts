import type { Dictionary } from "../pmml/dictionary.js";
import type { Element } from "../pmml/element.js";
import { listedValues } from "../pmml/scope.js";
import { translateContent } from "./expressions.js";
import type { Plan } from "./plan.js";
import type { Value } from "./value.js";

/** What all the scopes of a file share. */
export interface FileState {
  readonly plan: Plan;
  readonly dictionary: Dictionary;
  readonly functions: ReadonlyMap<string, Element>;
  /** The derived fields and defined functions that the model reads. */
  readonly used: Set<Element>;
}

/** The fields that a model can name. A derived field is translated when it is first named. */
export class Scope {
  readonly plan: Plan;
  private readonly values: Map<string, Value>;
  private readonly derived: ReadonlyMap<string, Element>;

  constructor(
    readonly file: FileState,
    inputs: ReadonlyMap<string, Value>,
    derivedFields: readonly Element[],
    private readonly outer?: Scope,
  ) {
    this.plan = file.plan;
    this.values = new Map(inputs);
    this.derived = new Map(derivedFields.map((element) => [element.text("name"), element]));
  }

  inner(inputs: ReadonlyMap<string, Value>, derivedFields: readonly Element[]): Scope {
    return new Scope(this.file, inputs, derivedFields, this);
  }

  /** The field that an attribute of `element` names. */
  field(element: Element, attribute = "field"): Value {
    const name = element.text(attribute);
    const value =
      this.values.get(name) ?? this.derive(name) ?? this.outer?.field(element, attribute);
    if (value) return value;
    throw element.unsupported(`reading ${JSON.stringify(name)} here in SQL`);
  }

  define(name: string, value: Value): Value {
    this.values.set(name, value);
    return value;
  }

  private derive(name: string): Value | undefined {
    const definition = this.derived.get(name);
    if (!definition) return undefined;
    this.file.used.add(definition);
    const listed = listedValues(definition);
    const order = definition.optionalText("optype") === "ordinal" ? listed : undefined;
    const value = translateContent(definition, this);
    return this.define(name, { ...value, order: order ?? value.order });
  }
}
