import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import type { ColumnNames, QualityCodes } from "../../core/plant/plant.js";
import { isDate, isNumber, mostly, type Cells } from "../read/cells.js";
import { timeColumn } from "../read/csv-timing.js";
import { fieldsFor, isClock, plainName } from "../read/field-names.js";
import { historianQuality, historianTagName, historianValue } from "../read/historian-columns.js";
import { givenColumns, listColumns, whyNotGiven } from "../read/named-columns.js";
import { qualityWord } from "../read/quality.js";
import { sampleOf } from "../small-tables/spelled-columns.js";
import type { TextRows } from "../small-tables/text-rows.js";

export type LabelColumnNames = Pick<ColumnNames, "time" | "value">;

/** Columns by index. */
export interface LabelColumns {
  readonly time: number;
  readonly value: number;
  readonly known?: number;
  /** All that tell when a result came: `known`, and any with its time of day. */
  readonly ofResult: readonly number[];
  /** It says which test a row is a result of. */
  readonly test?: number;
  readonly quality?: number;
  readonly qualityCodes?: QualityCodes;
}

/** In the form that `plainName` gives. */
const KNOWN = /^(?:known|reported|available)(?:at|ts|time|date)?$|^result(?:ts|time|date)$/;
const SAMPLED =
  /^(?:date|time)?(?:sample)?(?:sampled?|sampling|collected|collection|taken|produced|production)(?:at|on|date|time|datetime|timestamp)?$/;
const VALUE = ["label", "result"];

export function labelColumns(
  table: TextRows,
  prediction: string | undefined,
  named: ColumnNames,
): LabelColumns {
  const misfit = whyNotGiven(table.names, named)?.reason;
  if (misfit) throw new UsageError(`${table.source}: ${misfit}${misfit.endsWith("?") ? "" : "."}`);
  const given = givenColumns(table.names, named);
  const names = table.names.map(plainName);
  const own = prediction === undefined ? undefined : plainName(prediction);
  const found = (column: number): number | undefined => (column < 0 ? undefined : column);
  const refusal = (what: string, name: string, role: string): UsageError =>
    new UsageError(
      `${table.source}: no column holds ${what}, among ${listColumns(table.names)}. ` +
        `Name that column "${name}", or give its name to --labels-${role}-column.`,
    );
  const ofResult = [...names.keys()].filter((at) => KNOWN.test(names[at]));
  const all = sampleOf(table, () => true);
  const known = ofResult.find((at) => !mostly(all, at, isClock)) ?? ofResult.at(0);
  const sample = sampleOf(table, (column) => !ofResult.includes(column));
  const holds = (column: number, test: (cell: string) => boolean): boolean =>
    sample.some((cells) => cells[column] !== "" && test(cells[column]));

  const time = given.time ?? sampleTime(names, sample);
  if (time === undefined) throw refusal("the time at which a sample was produced", "ts", "time");
  const numeric = [...names.keys()].filter(
    (at) => at !== time && names[at] !== "" && holds(at, isNumber) && !holds(at, isClock),
  );
  const value =
    given.value ??
    found(table.names.indexOf(prediction ?? "value")) ??
    found(names.findIndex((name) => name !== "" && name === own)) ??
    fieldsFor("value", names).at(0) ??
    found(names.findIndex((name) => VALUE.includes(name))) ??
    historianValue(names, sample).value ??
    (numeric.length === 1 ? numeric[0] : undefined);
  if (value === undefined) throw refusal("the results alone", "value", "value");
  const twice = [time, value].find(
    (at) =>
      at !== given.time && at !== given.value && table.names.lastIndexOf(table.names[at]) !== at,
  );
  if (twice !== undefined) {
    const name = quote(table.names[twice]);
    throw new UsageError(`${table.source}: two columns are named ${name}. Rename one.`);
  }

  // A column such as "name" may as well name the sample, so it counts only if it names this test.
  const test = [
    ...fieldsFor("metric", names),
    historianTagName(names, sample) ?? -1,
    found(names.indexOf("test")) ?? -1,
  ].find(
    (at) =>
      own !== undefined &&
      (["metric", "test"].includes(names[at]) ||
        table.rows.some(({ cells }) => at >= 0 && plainName(cells[at] ?? "") === own)),
  );
  // In a lab's file, a column of numbers named "quality" may be a result.
  const usual = fieldsFor("quality", names).find((at) => at !== value);
  const { quality, qualityCodes } = historianQuality(names, sample, usual);
  const isVerdict = (cell: string): boolean => qualityWord(cell) !== undefined || cell === "192";
  const judges =
    quality !== undefined && quality !== value && (qualityCodes ?? holds(quality, isVerdict));
  return { time, value, known, ofResult, test, ...(judges && { quality, qualityCodes }) };
}

/** A lab's export has several dates, and the sample's need not come first. */
function sampleTime(names: Cells, sample: readonly Cells[]): number | undefined {
  const guess = timeColumn(names, sample);
  if (guess === undefined || fieldsFor("time", names).includes(guess)) return guess;
  const sampled = names.findIndex((name, at) => SAMPLED.test(name) && mostly(sample, at, isDate));
  return sampled < 0 ? guess : sampled;
}
