export type FieldType = "double" | "float" | "integer" | "boolean" | "string";

export interface Field {
  readonly name: string;
  readonly type: FieldType;
}

/** Numbers, or text as a table holds it. NaN and empty text are missing values. */
export type InputColumn = Float64Array | readonly string[];

/** Null where there is no result. A number is finite. */
export type Cell = number | string | boolean | null;

export interface Predictions {
  /** One for each of the predictor's `outputs`. */
  readonly columns: readonly (readonly Cell[])[];
  /** For a row with an input that the model refuses, that input's position plus 1. Otherwise 0. */
  readonly refused: Uint32Array;
  /** By row, why the model failed on a row where it blames no one input. Its cells are null. */
  readonly faults?: ReadonlyMap<number, string>;
}

/** One number a row: NaN where the model gives none, and infinite where it fails. */
export type NumericScorer = (
  columns: readonly Float64Array[],
  rows: number,
) => Float64Array | Promise<Float64Array>;

/** The same, of a tensor's data: row after row, with a cell for each input. */
export type RowScorer = (data: Float64Array, rows: number) => Float64Array | Promise<Float64Array>;

/** A model that runs in this process. A row's result depends on that row alone. */
export interface Predictor {
  /** What the file calls it, if anything. */
  readonly name?: string;
  /** A tensor is taken flat, with a field for each cell. */
  readonly inputs: readonly Field[];
  /** The file names no field, so `inputs` bear made-up names, and callers may fill them in order. */
  readonly isPositional?: boolean;
  /** The shape of one row, where the model takes one tensor. */
  readonly rowShape?: readonly number[];
  /** The first, `prediction`, is the predicted value or class. */
  readonly outputs: readonly Field[];
  /** Whether the model spells this text as a value, so that "NA" can be a category. */
  knows?(text: string): boolean;
  /** Does the part of loading that has to wait. Rejects with a `UsageError`. Scoring implies it. */
  ready?(): Promise<void>;
  /** Takes a column for each of `inputs`. Rejects with a `RunError` if the model fails whole. */
  predict(columns: readonly InputColumn[], rows: number): Promise<Predictions>;
  /** The model as a plant uses it. Throws a `UsageError` unless it turns numbers into that number. */
  numeric(output?: string): NumericScorer;
  /** As `numeric`, for a model that would only turn the columns back into rows. */
  numericByRows?(output?: string): RowScorer;
  /** Calls that have begun still end. */
  close?(): void;
}
