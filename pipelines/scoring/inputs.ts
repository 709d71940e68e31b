import { counted } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import type { Selection } from "../../io/records/read/table.js";
import { usingTable } from "../../io/records/read/tables.js";
import type { Predictor } from "../../models/predictor.js";

/**
 * The column for each of a model's inputs. A model that names none takes those of `table` in their
 * order, but for its keys.
 */
export async function inputColumns(
  { inputs, isPositional }: Predictor,
  given: readonly string[] | undefined,
  keys: readonly string[],
  table: string | undefined,
): Promise<readonly string[]> {
  const own = inputs.map(({ name }) => name);
  const takes = `the model takes ${counted(own.length, "input")}`;
  if (given && given.length !== own.length) {
    throw new UsageError(`--inputs names ${given.length}, but ${takes}. Name a column for each.`);
  }
  if (given || !isPositional) return given ?? own;
  const found = table && (await usingTable(table, (one) => one.describe(keys)));
  if (!found || found.isSparse) {
    throw new UsageError(
      `JSON fields have no order, and ${takes} by position. Add --inputs A,B,….`,
    );
  }
  const columns = found.columns.map(({ name }) => name).filter((one) => !keys.includes(one));
  if (own.every((name) => columns.includes(name))) return own;
  if (columns.length === own.length) return columns;
  throw new UsageError(
    `The table has ${columns.length} columns besides any keys, but ${takes} by position. ` +
      "Name them in order with --inputs A,B,….",
  );
}

/** The keys come first. Without a `model`, any input may be a number. */
export function selectionOf(
  keys: readonly string[],
  inputs: readonly string[],
  model?: Pick<Predictor, "inputs">,
): Selection {
  const names = [...new Set([...keys, ...inputs])];
  const numeric = inputs.filter((_, at) => model?.inputs[at].type !== "string");
  return { names, labels: names.filter((name) => !numeric.includes(name)) };
}
