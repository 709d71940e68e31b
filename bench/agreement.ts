import { tmpdir } from "node:os";
import { join } from "node:path";
import { quoted, runDuckDb } from "./duckdb.js";

/** Sums are added in another order by each program. */
const TOLERANCE = 1e-9;

/** The rows of an NDJSON file, or of a wildcard's files, as a table. */
export function rowsIn(path: string): string {
  return `read_ndjson(${quoted(path)}, hive_partitioning = false)`;
}

/** A folder sink's rows of one kind, as a table. */
export function sinkRows(sink: string, kind: string): string {
  return rowsIn(join(sink, kind, "*", "*.ndjson"));
}

/** The columns that name a row, and those that hold its answer. */
export interface Columns {
  readonly key: readonly string[];
  /** Numbers, which may differ by rounding. */
  readonly values: readonly string[];
}

export const ROLLUP: Columns = {
  key: ["metric", "end"],
  values: ["count", "sum", "mean", "min", "max", "first", "last", "stddev"],
};

/** With what only Millrace gives, for comparing two of its own runs. */
export const WHOLE_ROLLUP: Columns = {
  key: [...ROLLUP.key, "metric_id", "start"],
  values: [...ROLLUP.values, "time_mean", "covered", "deltasum"],
};

export const METRIC: Columns = { key: ["metric", "ts"], values: ["value"] };

/**
 * Throws unless both tables have rows, with the same keys, each once, and the same values. Gives the
 * number of rows. DuckDB compares them, as there can be more than a Node process can hold.
 */
export async function checkAgreement(
  ours: string,
  theirs: string,
  { key, values }: Columns,
): Promise<number> {
  const keys = key.map((name) => `"${name}"`).join(", ");
  const sideOf = (side: string): string => {
    const columns = values.map(
      (name) => `, max("${name}"::DOUBLE) FILTER (${side}) AS "${side} ${name}"`,
    );
    return `count(*) FILTER (${side}) AS "${side} rows"${columns.join("")}`;
  };
  const differences = values.map((name) => {
    const [a, b] = [`"ours ${name}"`, `"theirs ${name}"`];
    const near = `abs(${a} - ${b}) <= ${TOLERANCE} * greatest(1, abs(${b}))`;
    return ` OR NOT coalesce(${near}, ${a} IS NULL AND ${b} IS NULL)`;
  });
  const columns = [...key, ...values].map((name) => `"${name}"`).join(", ");
  const sql = `
    WITH sides AS (
      SELECT ${columns}, true AS ours, false AS theirs FROM ${ours}
      UNION ALL SELECT ${columns}, false, true FROM ${theirs}
    ), pairs AS (SELECT ${keys}, ${sideOf("ours")}, ${sideOf("theirs")} FROM sides GROUP BY ALL)
    SELECT count(*)::INTEGER AS rows,
      any_value(pairs) FILTER ("ours rows" != 1 OR "theirs rows" != 1${differences.join("")}) AS odd
    FROM pairs`;
  const { stdout } = await runDuckDb(sql, tmpdir());
  const [{ rows, odd }] = JSON.parse(stdout) as { rows: number; odd: unknown }[];
  if (odd !== null) throw new Error(`The answers differ: ${JSON.stringify(odd)}`);
  if (rows === 0) throw new Error("There are no answers to compare. Try a greater --scale.");
  return rows;
}
