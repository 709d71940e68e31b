// Runs SQL in DuckDB, on all cores, and prints the last statement's rows: node duckdb.js SQL
import { DuckDBInstance } from "@duckdb/node-api";

async function main(sql: string): Promise<void> {
  const database = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    // No answer here has an order, and DuckDB's guide to tuning says to tell it so.
    preserve_insertion_order: "false",
    // It takes a JSON file for a few rows, and would then join with a loop in quadratic time.
    asof_loop_join_threshold: "0",
    // Under the cap on a measured process, and over what any timed query needs.
    memory_limit: "6GB",
  });
  const connection = await database.connect();
  console.log(JSON.stringify((await connection.runAndReadAll(sql)).getRowObjectsJson()));
}

void main(process.argv[2]);
