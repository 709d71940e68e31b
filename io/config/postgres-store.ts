import { createRequire } from "node:module";
import type * as Pg from "pg";
import { UsageError, messageOf } from "../../core/errors.js";
import { FORMULA_COLUMNS } from "../../core/live/formula-row.js";
import { LIMITS } from "../../core/plant/limits.js";
import { tlsFixFor, tlsOptions } from "./postgres-tls.js";
import { parsePostgresUri, type PostgresTable } from "./postgres-uri.js";
import { CONFIG_LIMITS, tooLarge, type ConfigStore } from "./store.js";

const CHECK_LOGIN = "Check the user, and PGPASSWORD or ~/.pgpass.";
const CHECK_TABLE = "Create the table, or name another with ?table=NAME. Letter case counts.";

/** The fix for each SQLSTATE that waiting cannot mend. */
const FIXES = new Map<unknown, string>([
  ["28000", CHECK_LOGIN],
  ["28P01", CHECK_LOGIN],
  ["3D000", "Check the database's name."],
  ["3F000", CHECK_TABLE],
  ["42P01", CHECK_TABLE],
  ["42501", "Grant SELECT on the table to this user."],
]);

/**
 * The server needs its own. Reads that wait for a lock would pile up there, and one whose connection
 * has died in silence would keep its lock on the table for hours.
 */
const DEADLINES = ["statement_timeout", "idle_in_transaction_session_timeout"];

/** Each read has its own connection, so none can go stale between reads. */
export function postgresStore(uri: string, timeoutMs: number): ConfigStore {
  const table = parsePostgresUri(uri);
  return {
    name: "formulas",
    place: `--formulas ${uri}`,
    async read(signal) {
      try {
        return JSON.stringify(await readRows(table, timeoutMs, signal));
      } catch (error) {
        const fix = FIXES.get((error as { code?: unknown }).code) ?? tlsFixFor(error);
        throw fix === undefined ? error : new UsageError(`${messageOf(error)}. ${fix}`);
      }
    },
  };
}

async function readRows(
  { path, ...address }: PostgresTable,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<unknown[]> {
  const pg = await import("pg");
  signal.throwIfAborted();
  const client: Pg.Client = new pg.Client({
    ...address,
    ssl: tlsOptions(),
    application_name: "millrace",
    password: () => passwordFor(client),
  });
  // The call that is waiting gets the same error.
  client.on("error", () => undefined);
  const hangUp = (): void => void client.connection.stream.destroy();
  signal.addEventListener("abort", hangUp);
  try {
    await client.connect();
    const deadlines = DEADLINES.map((name) => `SET LOCAL ${name} = ${Math.ceil(timeoutMs)}`);
    await client.query(["BEGIN READ ONLY", ...deadlines].join("; "));
    const table = path.map(pg.escapeIdentifier).join(".");
    const { fields } = await client.query(`SELECT * FROM ${table} LIMIT 0`);
    const rows = await collect(client, new pg.Query(selection(table, fields)));
    await client.query("COMMIT");
    await client.end();
    return rows;
  } finally {
    hangUp();
  }
}

const [BOOLEAN_TYPE, INTERVAL_TYPE] = [16, 1186];
const INTEGER_TYPES = [20, 21, 23];

/** A row or a character past a limit is enough to refuse it, so no more are fetched. */
function selection(table: string, fields: readonly Pg.FieldDef[]): string {
  const types = new Map(fields.map(({ name, dataTypeID }) => [name, dataTypeID]));
  for (const column of ["name", "formula"]) {
    if (!types.has(column)) throw new UsageError(`the table has no column "${column}". Add it.`);
  }
  // A serial key is the table's own, and no metric's id.
  if (INTEGER_TYPES.includes(types.get("id") ?? 0)) types.delete("id");
  const columns = FORMULA_COLUMNS.filter((column) => types.has(column));
  const values = columns.map((column) => {
    if (types.get(column) === BOOLEAN_TYPE) return column;
    const text =
      types.get(column) === INTERVAL_TYPE
        ? `extract(epoch FROM ${column})::float8 || 's'`
        : `${column}::text`;
    return `nullif(left(${text}, ${LIMITS.formulaLength + 1}), '') AS ${column}`;
  });
  // The order decides which of two rows that clash comes first, so it must not be left to chance.
  const order = columns.map((_, index) => index + 1).join(", ");
  return `SELECT ${values.join(", ")} FROM ${table} ORDER BY ${order} LIMIT ${CONFIG_LIMITS.entries + 1}`;
}

function collect(client: Pg.Client, query: Pg.Query): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const rows: unknown[] = [];
    let bytes = 0;
    query.on("row", (row: object) => {
      bytes += Buffer.byteLength(Object.values(row).join(""));
      if (bytes > CONFIG_LIMITS.bytes) reject(tooLarge());
      else rows.push(row);
    });
    query.on("error", reject);
    query.on("end", () => resolve(rows));
    client.query(query);
  });
}

type Login = Pick<Pg.Client, "host" | "port" | "database" | "user">;
type Pgpass = (login: Login, found: (password?: string) => void) => void;

/** Called only if the server asks, and at each connection, so a password can be rotated. */
async function passwordFor(login: Login): Promise<string> {
  const pgpass = createRequire(__filename)("pgpass") as Pgpass;
  const password =
    process.env.PGPASSWORD ??
    (await new Promise<string | undefined>((found) => pgpass(login, found)));
  if (password) return password;
  throw new UsageError("the server asks for a password. Set PGPASSWORD, or write ~/.pgpass.");
}
