import { messageOf, RunError, UsageError } from "../core/errors.js";
import { numericScorer } from "./numeric.js";
import type { Cell, Field, FieldType, Predictions, Predictor } from "./predictor.js";

/** What a user's format makes of a file. Whatever it leaves out follows from `predict`. */
export interface CustomPredictor extends Omit<Predictor, "predict" | "numeric" | "numericByRows"> {
  predict(
    ...batch: Parameters<Predictor["predict"]>
  ): CustomPredictions | Promise<CustomPredictions>;
  numeric?: Predictor["numeric"];
}

export interface CustomPredictions extends Partial<Omit<Predictions, "columns">> {
  readonly columns: readonly ArrayLike<Cell | undefined>[];
}

const CELL_TYPES: Record<FieldType, string> = {
  double: "number",
  float: "number",
  integer: "number",
  boolean: "boolean",
  string: "string",
};

/** Holds code that Millrace did not write to the promises of `Predictor`. */
export function checkedPredictor(load: () => CustomPredictor, place: string): Predictor {
  const explained = (error: unknown, Kind: new (message: string) => Error): Error => {
    const message = messageOf(error);
    return new Kind(message.startsWith(place) ? message : `${place}: ${message}`);
  };
  const loading = <Result>(step: () => Result): Result => {
    try {
      return step();
    } catch (error) {
      throw explained(error, UsageError);
    }
  };
  const model = loading(() => checkedShape(load()));
  const { name, inputs, outputs, isPositional, rowShape } = model;

  let readiness: Promise<void> | undefined;
  const ready = (): Promise<void> =>
    (readiness ??= (async () => model.ready?.())().catch((error: unknown) => {
      throw explained(error, UsageError);
    }));
  const scoring = async <Result>(step: () => Promise<Result>): Promise<Result> => {
    await ready();
    return step().catch((error: unknown) => Promise.reject(explained(error, RunError)));
  };
  const predict: Predictor["predict"] = (columns, rows) =>
    scoring(async () => checkedPredictions(await model.predict(columns, rows), outputs, rows));

  return {
    ...{ name, inputs, outputs, isPositional, rowShape, ready, predict },
    knows: (text) => model.knows?.(text) ?? false,
    close: () => model.close?.(),
    numeric(output) {
      if (!model.numeric) return numericScorer({ inputs, outputs, predict }, place, output);
      const score = loading(() => model.numeric!(output));
      return (columns, rows) =>
        scoring(async () => {
          const values = await score(columns, rows);
          if (values?.length !== rows) throw new Error(`the model did not give ${rows} values.`);
          return Float64Array.from(values, (value) => (typeof value === "number" ? value : NaN));
        });
    },
  };
}

function checkedShape(model: CustomPredictor): CustomPredictor {
  const areFields = (fields: readonly Field[]): boolean =>
    Array.isArray(fields) &&
    fields.every(
      (it?: Field) => typeof it?.name === "string" && Object.hasOwn(CELL_TYPES, it.type),
    );
  const hasFields =
    areFields(model?.inputs) && areFields(model.outputs) && model.outputs.length > 0;
  if (hasFields && typeof model.predict === "function") return model;
  throw new Error(
    'its format\'s "load" must return, without waiting, "predict" and lists of "inputs" and ' +
      `"outputs", each with a name and one of the types ${Object.keys(CELL_TYPES).join(", ")}.`,
  );
}

function checkedPredictions(
  given: CustomPredictions,
  outputs: readonly Field[],
  rows: number,
): Predictions {
  const { columns, refused = new Uint32Array(rows) } = given ?? {};
  const isShaped = columns?.length === outputs.length && columns.every((it) => it?.length === rows);
  if (!isShaped || refused.length !== rows) {
    throw new Error(`the model did not give ${outputs.length} columns of ${rows} rows.`);
  }
  const faults = new Map(given.faults);
  for (let row = 0; row < rows; row++) {
    const isInfinite = columns.some((it) => it[row] === Infinity || it[row] === -Infinity);
    if (isInfinite && !faults.has(row)) faults.set(row, "the model gives no finite result for it");
  }
  const cellsOf = (column: ArrayLike<Cell | undefined>, at: number): Cell[] =>
    Array.from(column, (cell = null, row) => {
      if (cell === null || refused[row] > 0 || faults.has(row)) return null;
      const { name, type } = outputs[at];
      if (typeof cell !== CELL_TYPES[type]) {
        throw new Error(`the model gave a ${typeof cell} for the ${type} ${JSON.stringify(name)}.`);
      }
      return Number.isNaN(cell) ? null : cell;
    });
  return { columns: columns.map(cellsOf), refused, faults };
}
