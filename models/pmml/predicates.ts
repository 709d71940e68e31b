import { readTexts } from "./arrays.js";
import { asSeconds, secondsOf } from "./dates.js";
import { UNDECIDED } from "./descend.js";
import type { Element } from "./element.js";
import type { Batch, Expression } from "./program.js";
import type { Scope } from "./scope.js";
import { justBelow, type SplitList } from "./splits.js";
import { INVALID, parseNumber } from "./values.js";

export const enum Truth {
  False,
  True,
  /** It rests on a missing value. */
  Unknown,
  /** It rests on an invalid value, so the row can have no result. */
  Invalid,
}

const enum Test {
  LessOrEqual,
  LessThan,
  GreaterThan,
  GreaterOrEqual,
  Equal,
  NotEqual,
  IsIn,
  IsNotIn,
  IsMissing,
  IsNotMissing,
  // The tests from here on read no field.
  Always,
  Never,
  And,
  Or,
  Xor,
  Surrogate,
}

const SIMPLE = {
  lessOrEqual: Test.LessOrEqual,
  lessThan: Test.LessThan,
  greaterThan: Test.GreaterThan,
  greaterOrEqual: Test.GreaterOrEqual,
  equal: Test.Equal,
  notEqual: Test.NotEqual,
  isMissing: Test.IsMissing,
  isNotMissing: Test.IsNotMissing,
};
const SETS = { isIn: Test.IsIn, isNotIn: Test.IsNotIn };
const COMPOUND = { and: Test.And, or: Test.Or, xor: Test.Xor, surrogate: Test.Surrogate };
export const ELEMENTS = [
  "True",
  "False",
  "SimplePredicate",
  "SimpleSetPredicate",
  "CompoundPredicate",
];

/** A date field is parsed once a batch, however many nodes compare it. */
const SECONDS = new WeakMap<Expression, Expression>();

/** The predicates of one model, in flat arrays. Each is known by its position. */
export class Predicates {
  /** Counts the times that a surrogate stood in, for callers to reset and read. */
  surrogatesUsed = 0;

  private readonly tests: Test[] = [];
  /** A position in `fields`. */
  private readonly slots: number[] = [];
  /** What a field is compared with, or a position in `sets` or `parts`. */
  private readonly operands: number[] = [];
  private readonly sets: ReadonlySet<number>[] = [];
  private readonly parts: (readonly number[])[] = [];
  private readonly fields: Expression[] = [];
  private readonly slotOf = new Map<Expression, number>();

  constructor(private readonly scope: Scope) {}

  /** Adds the one predicate among the children of `holder`. */
  addFrom(holder: Element): number {
    const found = holder.among(ELEMENTS);
    if (found.length !== 1) throw holder.malformed("must hold exactly one predicate");
    return this.add(found[0]);
  }

  /** What `truth` and the splits read. */
  columns(batch: Batch): Float64Array[] {
    return this.fields.map((field) => field.evaluate(batch));
  }

  truth(at: number, columns: readonly Float64Array[], row: number): Truth {
    const test = this.tests[at];
    if (test === Test.Always) return Truth.True;
    if (test === Test.Never) return Truth.False;
    const operand = this.operands[at];
    if (test > Test.Never) return this.compound(test, this.parts[operand], columns, row);
    const value = columns[this.slots[at]][row];
    if (value === INVALID) return Truth.Invalid;
    if (Number.isNaN(value) && test < Test.IsMissing) return Truth.Unknown;
    return this.holds(test, value, operand) ? Truth.True : Truth.False;
  }

  /** The link that leads on as the predicate turns out, or `UNDECIDED` if splits cannot say. */
  asSplits(at: number, list: SplitList, ifTrue: number, ifFalse: number, unknown: number): number {
    const [test, operand, slot] = [this.tests[at], this.operands[at], this.slots[at]];
    switch (test) {
      case Test.Always:
        return ifTrue;
      case Test.Never:
        return ifFalse;
      case Test.LessOrEqual:
        return list.add(slot, operand, ifTrue, ifFalse, unknown);
      case Test.GreaterThan:
        return list.add(slot, operand, ifFalse, ifTrue, unknown);
      case Test.LessThan:
        return list.add(slot, justBelow(operand), ifTrue, ifFalse, unknown);
      case Test.GreaterOrEqual:
        return list.add(slot, justBelow(operand), ifFalse, ifTrue, unknown);
      case Test.Equal:
      case Test.NotEqual: {
        const [same, other] = test === Test.Equal ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
        const notAbove = list.add(slot, justBelow(operand), other, same, unknown);
        return list.add(slot, operand, notAbove, other, unknown);
      }
      case Test.IsMissing:
        return list.add(slot, 0, ifFalse, ifFalse, ifTrue);
      case Test.IsNotMissing:
        return list.add(slot, 0, ifTrue, ifTrue, ifFalse);
      default:
        return UNDECIDED;
    }
  }

  private holds(test: Test, value: number, operand: number): boolean {
    switch (test) {
      case Test.LessOrEqual:
        return value <= operand;
      case Test.LessThan:
        return value < operand;
      case Test.GreaterThan:
        return value > operand;
      case Test.GreaterOrEqual:
        return value >= operand;
      case Test.Equal:
        return value === operand;
      case Test.NotEqual:
        return value !== operand;
      case Test.IsIn:
        return this.sets[operand].has(value);
      case Test.IsNotIn:
        return !this.sets[operand].has(value);
      default:
        return Number.isNaN(value) === (test === Test.IsMissing);
    }
  }

  private compound(
    test: Test,
    parts: readonly number[],
    columns: readonly Float64Array[],
    row: number,
  ): Truth {
    let isUnknown = false;
    let isOdd = false;
    for (const part of parts) {
      const truth = this.truth(part, columns, row);
      if (truth === Truth.Invalid) return truth;
      if (truth === Truth.Unknown) isUnknown = true;
      else if (test === Test.Surrogate) {
        if (isUnknown) this.surrogatesUsed++;
        return truth;
      } else if (test === (truth === Truth.True ? Test.Or : Test.And)) return truth;
      else if (truth === Truth.True) isOdd = !isOdd;
    }
    if (isUnknown) return Truth.Unknown;
    return test === Test.And || isOdd ? Truth.True : Truth.False;
  }

  private add(element: Element): number {
    switch (element.name) {
      case "True":
        return this.push(Test.Always);
      case "False":
        return this.push(Test.Never);
      case "SimplePredicate":
        return this.addSimple(element);
      case "SimpleSetPredicate": {
        const test = element.lookUp("booleanOperator", SETS);
        return this.addSet(
          test,
          this.scope.field(element),
          readTexts(element.child("Array")),
          element,
        );
      }
      case "CompoundPredicate": {
        const parts = element.all().map((part) => this.add(part));
        if (parts.length === 0) throw element.malformed("holds no predicate");
        return this.push(element.lookUp("booleanOperator", COMPOUND), this.parts.push(parts) - 1);
      }
      default:
        throw element.unsupported();
    }
  }

  private addSimple(element: Element): number {
    const field = this.scope.field(element);
    const test = element.lookUp("operator", SIMPLE);
    element.allow("value");
    if (test >= Test.IsMissing) return this.push(test, 0, field);
    const text = element.text("value");
    if (field.dateType) {
      const bound = secondsOf(text, field.dateType);
      if (bound !== INVALID) return this.push(test, bound, this.inSeconds(field));
      throw element.malformed(`has ${JSON.stringify(text)} where a ${field.dateType} belongs`);
    }
    if (field.type !== "string") {
      // A bound may be infinite, which no value is.
      const bound = parseNumber(text) ?? this.scope.program.literal(text, field.type, element);
      return this.push(test, field.type === "float" ? Math.fround(bound) : bound, field);
    }
    if (test >= Test.Equal) return this.push(test, this.scope.program.words.code(text), field);
    this.scope.program.reserve(field.order?.length ?? 0, element);
    const rank = field.order?.indexOf(text) ?? -1;
    if (!field.order || rank < 0) {
      throw element.malformed(`orders text, but no ordinal field lists ${JSON.stringify(text)}`);
    }
    const passing = field.order.filter((_, at) => this.holds(test, at, rank));
    return this.addSet(Test.IsIn, field, passing, element);
  }

  private inSeconds(date: Expression): Expression {
    const { program } = this.scope;
    if (!SECONDS.has(date)) SECONDS.set(date, program.store(asSeconds(date)));
    return SECONDS.get(date)!;
  }

  private addSet(test: Test, field: Expression, texts: string[], element: Element): number {
    const set = new Set(texts.map((text) => this.scope.program.literal(text, field.type, element)));
    return this.push(test, this.sets.push(set) - 1, field);
  }

  private push(test: Test, operand = 0, field?: Expression): number {
    if (field && !this.slotOf.has(field)) this.slotOf.set(field, this.fields.push(field) - 1);
    this.slots.push(field ? this.slotOf.get(field)! : 0);
    this.operands.push(operand);
    return this.tests.push(test) - 1;
  }
}
