import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import type { AttributeRows } from "../../core/formula/attribute.js";
import type { TableSource } from "../../core/plant/table-rules.js";
import { MIN_TIME_MS } from "../../core/time.js";
import type { TimeSettings } from "../../core/timestamp.js";
import { plainName } from "../read/field-names.js";
import { requireColumns } from "../read/required-columns.js";
import { numbersIn, timesIn, type Spelled } from "./spelled-columns.js";
import { readTextRows, type TextRows } from "./text-rows.js";

const MAX_ROWS = 100_000;

/** In the form that `plainName` gives. Any other date, such as a launch's, is a mere attribute. */
const SINCE = ["ts", "since", "from", "validfrom"];

/**
 * Reads a table of static features, and returns a way to get each column. The table is part of the
 * rules, so whatever is wrong in it is a `UsageError`. `likely` names help to find its header.
 */
export async function readAttributeTable(
  { path, key, where }: TableSource,
  likely: readonly string[],
  settings: TimeSettings,
): Promise<(column: string) => AttributeRows> {
  const needed = [...(key === undefined ? [] : [key]), ...where.map(([column]) => column)];
  const wanted = { names: [...needed, ...likely], isTimed: false, maxRows: MAX_ROWS };
  const whole = await readTextRows(path, settings, wanted);
  const { names } = whole;
  requireColumns(path, needed, names, 'The table needs each column of "key" and "where".');
  const broken = whole.rows.find(({ fault }) => fault);
  if (broken) throw new UsageError(`${path}:${broken.line}: ${broken.fault}.`);
  const rows = whole.rows.filter(({ cells }) =>
    where.every(([column, text]) => cells[names.indexOf(column)] === text),
  );
  if (rows.length === 0) {
    const terms = where.map(([column, text]) => `${quote(text)} under ${quote(column)}`);
    const cause = terms.length > 0 ? `no row has ${terms.join(" and ")}` : "the table has no rows";
    throw new UsageError(`${path}: ${cause}. Add one.`);
  }

  const table = { ...whole, rows };
  const keys = key === undefined ? rows.map(() => 0) : keysOf(table, key, settings);
  const time = names.findIndex((name) => SINCE.includes(plainName(name)));
  const times = time < 0 ? [] : sound(table, time, timesIn(table, time, settings));
  const since = rows.map((_, row) => times[row] ?? MIN_TIME_MS);
  const order = [...rows.keys()].sort((a, b) => keys[a] - keys[b] || since[a] - since[b]);
  const inOrder = <T>(cells: readonly T[]): T[] => order.map((row) => cells[row]);
  const shared = { keys: inOrder(keys), since: inOrder(since) };

  const read = (column: string): AttributeRows => {
    requireColumns(path, [column], names, "Check the attribute's name.");
    const at = names.indexOf(column);
    const fix = ". A model takes numbers, so give each category a column of 0 and 1";
    const values = sound(table, at, numbersIn(table, at, settings), fix);
    order.slice(1).forEach((row, place) => {
      const before = order[place];
      const isSameRow = keys[row] === keys[before] && since[row] === since[before];
      if (!isSameRow || values[row] === values[before]) return;
      throw new UsageError(
        `${path}:${rows[row].line}: line ${rows[before].line} gives another ${quote(column)} for ` +
          'the same key and time. Remove one, or say in a column "ts" when each row begins.',
      );
    });
    return { ...shared, values: inOrder(values) };
  };
  // Formulas that read one column get the same lists, which the job's graph then holds once.
  const columns = new Map<string, AttributeRows>();
  return (column) => {
    if (!columns.has(column)) columns.set(column, read(column));
    return columns.get(column)!;
  };
}

function keysOf(table: TextRows, key: string, settings: TimeSettings): number[] {
  const at = table.names.indexOf(key);
  const fix = `. A key is a value of the metric ${quote(key)}. For a fixed text, use "where"`;
  return sound(table, at, numbersIn(table, at, settings), fix).map((value, row) => {
    if (value !== null) return value;
    throw new UsageError(`${table.source}:${table.rows[row].line}: the key is empty${fix}.`);
  });
}

/** Null for an empty cell. */
function sound(table: TextRows, column: number, spelled: Spelled, fix = ""): (number | null)[] {
  return spelled.map((value, row) => {
    const { line, cells } = table.rows[row];
    if (typeof value === "number") return value;
    if (!cells[column]) return null;
    throw new UsageError(`${table.source}:${line}: ${value.reason}${fix}.`);
  });
}
