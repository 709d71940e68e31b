import { blockWith } from "../manual/pages.js";
import type { Database, Postgres } from "./postgres.js";

/** A new database with the table as the manual defines it, and these formulas by name. */
export async function formulasTable(
  postgres: Postgres,
  formulas: Readonly<Record<string, string>>,
): Promise<Database> {
  const database = await postgres.database();
  await database.query(blockWith("docs/live-config.md", "CREATE TABLE").text);
  await database.query("INSERT INTO calculated_metrics SELECT * FROM json_each_text($1)", [
    formulas,
  ]);
  return database;
}
