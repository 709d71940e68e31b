import { finished } from "node:stream/promises";
import { parse } from "csv-parse";
import { messageOf } from "../../core/errors.js";
import { cut, quote } from "../../core/fault.js";
import { badRequest, tooManyColumns, tooManyItems } from "../http/http-error.js";
import { isList, isObject, textOf, type JsonObject } from "../http/json.js";
import { MAX_COLUMNS, MAX_ITEMS, MAX_NESTING } from "../http/limits.js";
import { nextTurn } from "../http/turns.js";
import { groupsOf, type ServedModel } from "../models/served-model.js";
import { checkRowShape, fitsModel, frameOfColumns, frameOfLists, frameOfRecords } from "./frame.js";
import type { Column, Frame } from "./frame.js";

/** Rows with no names are a tensor, which has no meaning until the model is known. */
export type Payload = Frame | { readonly tensor: readonly unknown[] };

const FORMS: Readonly<Record<string, (value: unknown) => Payload>> = {
  dataframe_split: split,
  dataframe_records: records,
  instances: tensorOrColumns,
  inputs: tensorOrColumns,
};

const CSV_PIECE_BYTES = 2 ** 15;
const ENDS = ["\r\n", "\n", "\r"];
const [COMMA] = Buffer.from(",");

/** The rows of a JSON request to MLflow's scoring server. With none, a key may stand for one. */
export function payloadOf(body: JsonObject, hasKey: boolean): Payload {
  const forms = Object.keys(FORMS).filter((form) => Object.hasOwn(body, form));
  if (forms.length === 1) return FORMS[forms[0]](body[forms[0]]);
  if (forms.length === 0 && hasKey) return frameOfRecords([{}]);
  throw badRequest(`The JSON must have exactly one of ${Object.keys(FORMS).join(", ")}.`);
}

export function frameFor(
  payload: Payload,
  model: ServedModel,
  keyColumn: string,
  checkRows: (rows: number) => void,
): Frame {
  if ("tensor" in payload) return frameOfTensor(payload.tensor, model, checkRows);
  const tensor = loneTensorIn(payload, model, keyColumn);
  if (!tensor) return payload;
  const frame = frameOfTensor(tensor, model, checkRows);
  return { ...frame, column: (name) => frame.column(name) ?? payload.column(name) };
}

/** The rows of the only column, if they are lists and no field has its name, as in {"X": [[1, 2]]}. */
function loneTensorIn(
  frame: Frame,
  { inputs }: ServedModel,
  keyColumn: string,
): unknown[] | undefined {
  const names = frame.names.filter((name) => name !== keyColumn);
  if (names.length !== 1) return undefined;
  if ([...inputs, ...groupsOf(inputs)].some(({ name }) => name === names[0])) return undefined;
  const column = frame.column(names[0])!;
  const rows = Array.from({ length: frame.rows }, (_, row) => column(row));
  return rows.some(isList) ? rows : undefined;
}

function frameOfTensor(
  tensor: readonly unknown[],
  model: ServedModel,
  checkRows: (rows: number) => void,
): Frame {
  const names = model.inputs.map(({ name }) => name);
  const isOneRow = names.length > 1 && tensor.length > 0 && !tensor.some(isList);
  const rows = isOneRow ? [tensor] : tensor;
  checkRows(rows.length);
  const fits = (row: unknown): boolean => fitsModel(shapeOf(row), model);
  // If no row has the model's shape, the fault is the request's.
  if (rows.length > 0 && !rows.some(fits)) checkRowShape(shapeOf(rows[0]), model);
  const lists = rows.map((row) =>
    isList(row) && !row.some(isList) ? row : [row].flat(MAX_NESTING),
  );
  const frame = frameOfLists(names, lists);
  const faultOf = (row: number): string | undefined =>
    frame.faultOf!(row) ?? (fits(rows[row]) ? undefined : "the row has another shape");
  return { ...frame, faultOf };
}

export async function frameOfCsv(body: Buffer, checkRows: (rows: number) => void): Promise<Frame> {
  const bytes = Buffer.from(textOf(body));
  const lines: string[][] = [];
  const parser = parse({ relax_quotes: true, relax_column_count: true, record_delimiter: ENDS });
  const ended = finished(parser).then(() => undefined, messageOf);
  // Since the last whole row, give or take a piece. The parser itself bounds no row's cells.
  let commas = 0;
  parser.on("data", (cells: string[]) => {
    commas = 0;
    // An empty line is a row only in a table of one column, where that is how an empty cell looks.
    if (cells.length > 1 || cells[0].trim() !== "" || lines.at(0)?.length === 1) lines.push(cells);
  });
  for (let at = 0; at < bytes.length && parser.writable; at += CSV_PIECE_BYTES) {
    await nextTurn();
    const piece = bytes.subarray(at, at + CSV_PIECE_BYTES);
    for (const byte of piece) if (byte === COMMA) commas++;
    parser.write(piece);
    checkRows(lines.length - 1);
    if (commas > MAX_ITEMS + CSV_PIECE_BYTES) throw tooManyItems();
  }
  parser.end();
  const failure = await ended;
  if (lines.some(({ length }) => length > MAX_ITEMS)) throw tooManyItems();
  if (failure !== undefined) throw badRequest(`The body is not CSV: ${cut(failure, 200)}.`);
  if (lines.length === 0) throw badRequest("The CSV has no header. Name the columns in row one.");
  if (lines[0].length > MAX_COLUMNS) throw tooManyColumns();
  const names = lines[0].map((name, at) => name.trim() || `(column ${at + 1})`);
  return frameOfLists(names, lines.slice(1));
}

function split(value: unknown): Payload {
  if (!isObject(value) || !isList(value.data)) {
    throw badRequest('"dataframe_split" must be an object with "columns" and "data", two lists.');
  }
  const { columns, data } = value;
  if (columns === undefined) return { tensor: data };
  if (!isList(columns) || columns.some((name) => typeof name === "object")) {
    throw badRequest('"columns" must be a list of names.');
  }
  if (columns.length > MAX_COLUMNS) throw tooManyColumns();
  // Pandas numbers the columns of a frame that was made from an array.
  const isNumbered = columns.length > 0 && columns.every((name, at) => name === at);
  return isNumbered ? { tensor: data } : frameOfLists(columns.map(String), data);
}

function records(value: unknown): Payload {
  if (!isList(value)) throw badRequest('"dataframe_records" must be a list of objects.');
  if (value.some(isList) && !value.some(isObject)) return { tensor: value };
  return frameOfRecords(value.map((one) => (isObject(one) ? one : undefined)));
}

function tensorOrColumns(value: unknown): Payload {
  if (isList(value)) return value.some(isObject) ? records(value) : { tensor: value };
  if (!isObject(value)) throw badRequest('"instances" or "inputs" must be a list or an object.');
  let rows: number | undefined;
  const columns = Object.entries(value).map(([name, cells]): [string, Column] => {
    if (!isList(cells)) return [name, () => cells];
    if (cells.length === (rows ??= cells.length)) return [name, (row) => cells[row]];
    throw badRequest(`The input ${quote(name)} has ${cells.length} rows, but another has ${rows}.`);
  });
  return { ...frameOfColumns(rows ?? 1, columns), areMembers: true };
}

/** Lists of unequal length have no shape, and are given one that fits no model. */
function shapeOf(value: unknown): number[] {
  if (!isList(value)) return [];
  if (!value.some(isList)) return [value.length];
  const [first, ...others] = value.map(shapeOf);
  const isEven = others.every((shape) => shape.join() === first.join());
  return isEven ? [value.length, ...first] : [value.length, 0];
}
