import type { InputColumn } from "../predictor.js";
import type { DateType } from "./dates.js";
import type { Element } from "./element.js";
import type { TableLookup } from "./table-lookup.js";
import { type DataType, INVALID, parseValue, Words } from "./values.js";

export const MAX_BATCH_ROWS = 4096;

/** Some rows on their way through a model. */
export interface Batch {
  readonly rows: number;
  readonly inputs: readonly InputColumn[];
  readonly words: Words;
  /** The result of each step so far. */
  readonly steps: Float64Array[];
  /** Where an input was refused, so that the row has no result at all: its position plus 1. */
  readonly refused: Uint32Array;
}

export interface Expression {
  readonly type: DataType;
  /** Every string that it can give, where that is known. */
  readonly categories?: readonly string[];
  /** The values of an ordinal field of text, from least to greatest. */
  readonly order?: readonly string[];
  /** Set on arithmetic whose result PMML calls an integer, though it is held as a double. */
  readonly isWhole?: boolean;
  /** Set on a text that spells a date or a time. */
  readonly dateType?: DateType;
  /** Set on an input that lets invalid values through as they are. */
  readonly isValid?: (value: number) => boolean;
  /** Set where `evaluate` only reads a table. */
  readonly lookup?: TableLookup;
  /** Callers share the result, and must not write to it. */
  readonly evaluate: (batch: Batch) => Float64Array;
}

/** In all the tables that can grow faster than the file, such as nodes × classes. */
export const MAX_TABLE_CELLS = 2 ** 24;

/** What a model computes for a batch: a list of steps, each reading only those before it. */
export class Program {
  readonly words = new Words();
  readonly steps: Expression["evaluate"][] = [];

  /** The columns that a batch needs, beyond one for each element. */
  extraColumns = 0;
  private tableCells = 0;

  /** Call before making a table. */
  reserve(cells: number, element: Element): void {
    if ((this.tableCells += cells) <= MAX_TABLE_CELLS) return;
    throw element.error(
      `the model's tables need over ${MAX_TABLE_CELLS} cells. Put it on a model server.`,
    );
  }

  /** The same values, computed once a batch however many expressions read them. */
  store(expression: Expression): Expression {
    const step = this.steps.push(expression.evaluate) - 1;
    return { ...expression, evaluate: (batch) => batch.steps[step] };
  }

  /** A value that the file spells out. */
  literal(text: string, type: DataType, element: Element): number {
    const value = parseValue(text, type, this.words);
    if (value !== INVALID) return value;
    throw element.malformed(`has ${JSON.stringify(text)} where a ${type} value belongs`);
  }

  optionalLiteral(element: Element, attribute: string, type: DataType): number | undefined {
    const text = element.optionalText(attribute);
    return text === undefined ? undefined : this.literal(text, type, element);
  }
}

/** Applies `change` to each value. Missing values become `ifMissing`; invalid ones stay. */
export function mapValues(
  source: Expression,
  type: DataType,
  change: (value: number, batch: Batch) => number,
  ifMissing = NaN,
): Expression {
  return {
    type,
    evaluate(batch) {
      const values = source.evaluate(batch);
      const result = new Float64Array(batch.rows);
      for (let row = 0; row < result.length; row++) {
        const value = values[row];
        if (Number.isNaN(value)) result[row] = ifMissing;
        else result[row] = value === INVALID ? INVALID : change(value, batch);
      }
      return result;
    },
  };
}

/** Calls `combine` with the values of each row, in an array that the next row reuses. */
export function combineRows(
  sources: readonly Expression[],
  type: DataType,
  combine: (values: readonly number[]) => number,
): Expression {
  return {
    type,
    evaluate(batch) {
      const columns = sources.map((source) => source.evaluate(batch));
      const values = columns.map(() => NaN);
      const result = new Float64Array(batch.rows);
      for (let row = 0; row < result.length; row++) {
        for (let at = 0; at < columns.length; at++) values[at] = columns[at][row];
        result[row] = combine(values);
      }
      return result;
    },
  };
}

export function constant(value: number, type: DataType = "double"): Expression {
  return { type, evaluate: ({ rows }) => new Float64Array(rows).fill(value) };
}

/** Several columns that one step fills together. */
export function storeColumns(
  program: Program,
  count: number,
  fill: (batch: Batch, columns: readonly Float64Array[]) => void,
): Expression[] {
  const part = (cells: Float64Array, at: number, { rows }: Batch): Float64Array =>
    cells.subarray(at * rows, (at + 1) * rows);
  program.extraColumns += count;
  const joint = program.store({
    type: "double",
    evaluate(batch) {
      const cells = new Float64Array(count * batch.rows);
      fill(
        batch,
        Array.from({ length: count }, (_, at) => part(cells, at, batch)),
      );
      return cells;
    },
  });
  return Array.from({ length: count }, (_, at) => ({
    type: "double",
    evaluate: (batch) => part(joint.evaluate(batch), at, batch),
  }));
}

/**
 * Turns each row's values into `count` results, which are missing until `compute` sets them.
 * A row with an invalid value is invalid throughout, and does not reach `compute`.
 */
export function spreadRows(
  program: Program,
  sources: readonly Expression[],
  count: number,
  compute: (values: Float64Array, results: Float64Array) => void,
): Expression[] {
  const values = new Float64Array(sources.length);
  const results = new Float64Array(count);
  return storeColumns(program, count, (batch, targets) => {
    const columns = sources.map((source) => source.evaluate(batch));
    for (let row = 0; row < batch.rows; row++) {
      for (let at = 0; at < values.length; at++) values[at] = columns[at][row];
      if (values.includes(INVALID)) results.fill(INVALID);
      else compute(values, results.fill(NaN));
      for (let at = 0; at < count; at++) targets[at][row] = results[at];
    }
  });
}

export function requireNumber(expression: Expression, element: Element): Expression {
  if (expression.type === "string") throw element.malformed("needs a number, but is given text");
  return expression;
}
