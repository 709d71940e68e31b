import { firstFew } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import { quote, type Fault } from "../../core/fault.js";
import type { TimeSettings } from "../../core/timestamp.js";
import type { Label, Labels, UnusableLabel } from "../../core/training/labels.js";
import { plainName } from "../read/field-names.js";
import { qualityFault } from "../read/quality.js";
import { labelColumns, type LabelColumnNames } from "./label-columns.js";
import { numbersIn, timesIn } from "../small-tables/spelled-columns.js";
import { readTextRows, type TextRows } from "../small-tables/text-rows.js";

const MAX_LABELS = 1_000_000;

/**
 * Lab results from a file, a table or a query, spelled in any way that readings may be.
 * `prediction` picks among several tests, by a column of that name or by the column `metric`.
 */
export async function readLabels(
  uri: string,
  settings: TimeSettings,
  prediction?: string,
  named: LabelColumnNames = {},
): Promise<Labels> {
  const columns = { ...named, required: true } as const;
  const names = [named.time ?? "ts", named.value ?? "value"];
  const wanted = {
    names,
    isTimed: true,
    maxRows: MAX_LABELS,
    columns,
    timeFlag: "--labels-time-column",
  };
  const whole = await readTextRows(uri, settings, wanted);
  const { source } = whole;
  if (whole.rows.every(({ fault }) => fault)) {
    const unusable = whole.rows.map(({ line, fault }) => ({ line, reason: fault! }));
    return { source, usable: [], unusable };
  }
  const { time, value, known, ofResult, test, quality, qualityCodes } = labelColumns(
    whole,
    prediction,
    columns,
  );
  const table = test === undefined ? whole : rowsOfTest(whole, test, prediction!);
  const isOfResult = (column: number): boolean => ofResult.includes(column);
  const times = timesIn(table, time, settings, (column) => !isOfResult(column));
  const values = numbersIn(table, value, settings);
  const knownTimes = known === undefined ? [] : timesIn(table, known, settings, isOfResult);

  const firstLines = new Map<string, number>();
  const labelOf = (row: number): Label | Fault => {
    const { line, cells } = table.rows[row];
    const [ts, result] = [times[row], values[row]];
    if (typeof ts !== "number") return ts;
    const verdict = qualityFault(
      cells[quality ?? -1] ?? "",
      qualityCodes ?? settings.spelling.qualityCodes,
    );
    if (verdict) return verdict;
    if (typeof result !== "number") return result;
    const knownAt = cells[known ?? -1] ? knownTimes[row] : undefined;
    if (typeof knownAt === "object") return knownAt;
    if (knownAt !== undefined && knownAt < ts) {
      return { reason: `known too early: ${quote(cells[known!])} is before the sample's time` };
    }
    const first = firstLines.get(`${ts} ${result}`);
    if (first !== undefined) return { reason: `repeat: line ${first} has this time and value` };
    firstLines.set(`${ts} ${result}`, line);
    return { line, ts, value: result, ...(knownAt !== undefined && { knownAt }) };
  };

  const usable: Label[] = [];
  const unusable: UnusableLabel[] = [];
  table.rows.forEach(({ line }, row) => {
    const label = labelOf(row);
    if ("reason" in label) unusable.push({ line, reason: label.reason });
    else usable.push(label);
  });
  return { source, usable: usable.sort((a, b) => a.ts - b.ts || a.value - b.value), unusable };
}

/** A file of one test is taken whatever it calls that test. */
function rowsOfTest(table: TextRows, column: number, prediction: string): TextRows {
  const tests = new Set(table.rows.flatMap(({ cells }) => cells[column] || []));
  if (tests.size <= 1) return table;
  const own = tests.has(prediction)
    ? prediction
    : [...tests].find((test) => plainName(test) === plainName(prediction));
  if (own !== undefined) {
    const rows = table.rows.filter(({ cells, fault }) => fault ?? cells[column] === own);
    return { ...table, rows };
  }
  throw new UsageError(
    `${table.source}: the column ${quote(table.names[column])} names ` +
      `${firstFew(tests, 10, quote)}, but not ${quote(prediction)}. Keep the rows of one test.`,
  );
}
