import { dirname, join } from "node:path";
import { runNode, type Usage } from "./process.js";

export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** In a process of its own. What does not fit in memory spills into `folder`. */
export function runDuckDb(sql: string, folder: string): Promise<Usage> {
  return runNode([join(__dirname, "baselines", "duckdb.js"), sql], { cwd: folder });
}

/** Writes a query's rows as NDJSON. */
export function exportRows(query: string, path: string): Promise<Usage> {
  return runDuckDb(`COPY (${query}) TO ${quoted(path)} (FORMAT json)`, dirname(path));
}

/** A file of readings as a table. Giving the types spares DuckDB from guessing them. */
export function readingsIn(path: string): string {
  const columns = "{ metric: 'VARCHAR', ts: 'BIGINT', value: 'DOUBLE' }";
  return `read_ndjson(${quoted(path)}, columns = ${columns})`;
}

/** The query for one-minute rollups of a table of readings. */
export function minuteRollupsOf(readings: string): string {
  return `
    SELECT metric, (ts + 59999) // 60000 * 60000 AS "end", count(*) AS count, sum(value) AS sum,
      avg(value) AS mean, min(value) AS min, max(value) AS max, arg_min(value, ts) AS first,
      arg_max(value, ts) AS last, stddev_samp(value) AS stddev
    FROM ${readings}
    GROUP BY ALL`;
}
