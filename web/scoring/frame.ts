import { quote } from "../../core/fault.js";
import { cellName } from "../../core/plant/input-fields.js";
import { sizeOf } from "../../core/plant/row-shape.js";
import { badRequest } from "../http/http-error.js";
import { isList, type JsonObject } from "../http/json.js";
import { groupsOf, type ServedModel } from "../models/served-model.js";

/** A cell that spoils its row, if the model reads it. */
export class BadCell {
  /** It follows the field's name: "is not a whole number". */
  constructor(readonly complaint: string) {}
}

/** The cell in a row: a JSON value or a `BadCell`. Undefined and null are no value. */
export type Column = (row: number) => unknown;

/** A request's rows, whatever form they came in. It copies none of them. */
export interface Frame {
  readonly rows: number;
  /** The columns' names, or the first record's. */
  readonly names: readonly string[];
  /** The names were a JSON object's, which JavaScript sorts if they are whole numbers. */
  readonly areMembers?: boolean;
  /** Undefined if no row has it. */
  column(name: string): Column | undefined;
  /** What is wrong with a row as a whole. */
  faultOf?(row: number): string | undefined;
}

const CELL_NAME = /^(.*)\[(\d+)\]$/s;

export function frameOfColumns(rows: number, columns: readonly [string, Column][]): Frame {
  const byName = new Map<string, Column>();
  for (const [name, column] of columns) {
    if (byName.has(name)) throw badRequest(`Two columns are named ${quote(name)}. Rename one.`);
    byName.set(name, column);
  }
  return { rows, names: [...byName.keys()], column: (name) => byName.get(name) };
}

export function frameOfRecords(records: readonly (JsonObject | undefined)[]): Frame {
  const has = (record: JsonObject | undefined, name: string): record is JsonObject =>
    record !== undefined && Object.hasOwn(record, name);
  return {
    rows: records.length,
    names: Object.keys(records.at(0) ?? {}),
    areMembers: true,
    column(name) {
      if (!records.some((record) => has(record, name))) return undefined;
      return (row) => (has(records[row], name) ? records[row][name] : undefined);
    },
    faultOf: (row) => (records[row] ? undefined : "the row is not an object"),
  };
}

/** Rows that are lists, with a cell for each of `names`. */
export function frameOfLists(names: readonly string[], lists: readonly unknown[]): Frame {
  const columns = names.map((name, at): [string, Column] => [
    name,
    (row) => (isList(lists[row]) ? lists[row][at] : undefined),
  ]);
  const faultOf = (row: number): string | undefined => {
    const list = lists[row];
    if (!isList(list)) return "the row is not a list";
    if (list.length === names.length) return undefined;
    return `the row has ${list.length} values, and not ${names.length}`;
  };
  return { ...frameOfColumns(lists.length, columns), faultOf };
}

/** Each of a model's inputs. The field `x[2]` may also be the third item of the lists in `x`. */
export function columnsFor(
  frame: Frame,
  { inputs, isPositional }: ServedModel,
  keyColumn: string,
): (Column | undefined)[] {
  const singleCells = (name: string): Column | undefined => {
    const column = frame.column(name);
    return column && ((row) => unwrapped(column(row)));
  };
  const names = isPositional ? frame.names.filter((name) => name !== keyColumn) : [];
  if (names.length === inputs.length && !inputs.some(({ name }) => frame.column(name))) {
    if (frame.areMembers) checkOrderKept(names);
    return names.map(singleCells);
  }
  const groups = new Map(
    groupsOf(inputs).map(({ name, width }) => [name, { width, lists: frame.column(name) }]),
  );
  return inputs.map(({ name }) => {
    const [, stem, cell] = CELL_NAME.exec(name) ?? [];
    const { width = 1, lists } = groups.get(stem) ?? {};
    if (!lists || name !== cellName(stem, Number(cell))) return singleCells(name);
    const misfit = new BadCell(`comes in a list of ${width} values, which the row lacks`);
    return (row) => {
      const list = lists(row);
      if (isList(list)) return list.length === width ? list[Number(cell)] : misfit;
      return width === 1 || list === undefined || list === null ? list : misfit;
    };
  });
}

/** A spectrum's columns, 4000, 3990…, would otherwise be scored in reverse. */
function checkOrderKept(names: readonly string[]): void {
  const number = names.find((name) => /^(?:0|[1-9]\d*)$/.test(name));
  if (number === undefined || names.length === 1) return;
  if (names.every((name, at) => name === String(at))) return;
  throw badRequest(
    `The model takes its columns in order, and a member named ${quote(number)} loses its place ` +
      'in a JSON object. Send "dataframe_split", or a tensor.',
  );
}

/** Takes off dimensions of size 1. */
export function unwrapped(cell: unknown): unknown {
  return isList(cell) && cell.length === 1 ? unwrapped(cell[0]) : cell;
}

/** Whether a lone tensor's rows have the model's shape, or are that laid flat. */
export function fitsModel(given: readonly number[], { inputs, rowShape }: ServedModel): boolean {
  if (sizeOf(given) !== inputs.length) return false;
  const bare = (shape: readonly number[]): string => shape.filter((size) => size !== 1).join();
  return !rowShape || [bare(rowShape), bare([inputs.length])].includes(bare(given));
}

export function checkRowShape(given: readonly number[], model: ServedModel): void {
  const { name, inputs, rowShape } = model;
  if (fitsModel(given, model)) return;
  throw badRequest(
    `The model ${quote(name)} takes a tensor shaped [rows, ${(rowShape ?? [inputs.length]).join(", ")}], ` +
      `but this one is [${["rows", ...given].join(", ")}]. Reshape it, or name each field.`,
  );
}
