import type { Expression, Sql } from "../table/sql.js";
import { TABLE_DESCRIPTION, WRITTEN } from "../table/tables.js";
import type { ColumnType, Table, Values } from "../table/tables.js";
import { selectFrom } from "../table/warehouse.js";
import type {
  Change,
  Exchange,
  Refusal,
  Selection,
  StoredTable,
  Warehouse,
} from "../table/warehouse.js";
import type { Address } from "./address.js";
import { ClickHouseChange, DELETED } from "./change.js";
import { CONSISTENT, Connection, DIALECT, listOf, quoted, ServerError } from "./connection.js";
import { rowBinary } from "./row-binary.js";

const TYPES: Record<ColumnType, string> = {
  text: "String",
  time: "DateTime64(3, 'UTC')",
  count: "Int64",
  double: "Float64",
};

const DEFAULTS = new Map([[WRITTEN, "now64(6)"]]);

function typesOf({ columns, key }: Table): Map<string, string> {
  const types = new Map(
    columns.map(({ name, type, nullable }) => [
      name,
      nullable ? `Nullable(${TYPES[type]})` : TYPES[type],
    ]),
  );
  return key.length > 0 ? types.set(WRITTEN, "DateTime64(6, 'UTC')").set(DELETED, "UInt8") : types;
}

export function definitionOf(table: Table): string {
  const { name, key, partitionBy } = table;
  const columns = [...typesOf(table)].map(([column, type]) =>
    [quoted(column), type, ...(DEFAULTS.has(column) ? ["DEFAULT", DEFAULTS.get(column)] : [])].join(
      " ",
    ),
  );
  const engine =
    partitionBy === undefined
      ? "MergeTree ORDER BY ()"
      : `ReplacingMergeTree(${listOf([WRITTEN, DELETED])}) ` +
        `PARTITION BY toYYYYMM(${quoted(partitionBy)}) ORDER BY (${listOf(key)})`;
  return (
    `CREATE TABLE IF NOT EXISTS ${quoted(name)} (${columns.join(", ")}) ` +
    `ENGINE = ${engine} COMMENT '${TABLE_DESCRIPTION}'`
  );
}

/** Each table is a ReplacingMergeTree, so every change is an insert, and none waits for a mutation. */
export class ClickHouse implements Warehouse {
  readonly dialect = DIALECT;
  /** Well under a block of 1,048,449 rows, within which an insert into one partition is atomic. */
  readonly appendLimits = { items: 100_000, bytes: 32_000_000 };
  readonly typesOf = typesOf;
  private readonly connection: Connection;

  constructor(address: Address) {
    this.connection = new Connection(address);
  }

  async tableNames(): Promise<string[]> {
    return (await this.connection.rows(() => "SHOW TABLES")).map(([name]) => name);
  }

  namesOf({ name }: Table): string[] {
    return [name];
  }

  async describe({ name, key }: Table): Promise<StoredTable> {
    const own = (sql: Sql, column: string): string =>
      `WHERE database = currentDatabase() AND ${sql.among(column, [name])}`;
    const columns = await this.connection.rows(
      (sql) => `SELECT name, type, default_kind FROM system.columns ${own(sql, "table")}`,
    );
    const [[engine, sortingKey, description] = ["", "", ""]] = await this.connection.rows(
      (sql) => `SELECT engine_full, sorting_key, comment FROM system.tables ${own(sql, "name")}`,
    );
    const faults: string[] = [];
    const replacing = new RegExp(`^\\w*ReplacingMergeTree\\(.*?${WRITTEN}, ${DELETED}\\)`);
    if (!replacing.test(engine.replaceAll("`", ""))) {
      faults.push(`its engine should be ReplacingMergeTree(${WRITTEN}, ${DELETED})`);
    } else if (String(sortingKey.match(/\w+/g)?.sort()) !== String(key.toSorted())) {
      faults.push(`it is ordered by (${sortingKey}), and should be by (${key.join(", ")})`);
    }
    for (const [column, , defaultKind] of columns) {
      if (!DEFAULTS.has(column) || defaultKind === "DEFAULT") continue;
      faults.push(`${column} needs DEFAULT ${DEFAULTS.get(column)}`);
    }
    const plain = (type: string): string => type.replace(/^LowCardinality\((.*)\)$/, "$1");
    const types = new Map(columns.map(([column, type]) => [column, plain(type)]));
    return { types, description, faults };
  }

  create(table: Table): Promise<void> {
    return this.connection.execute(() => definitionOf(table), {}, "brief");
  }

  drop(name: string): Promise<void> {
    // By default, a table of over 50 GB refuses.
    const anySize = { max_table_size_to_drop: "0" };
    return this.connection.execute(() => `DROP TABLE IF EXISTS ${quoted(name)}`, anySize);
  }

  /** One row that breaks a constraint fails its whole insert, so halving finds it. */
  async append(table: Table, rows: readonly Values[]): Promise<Refusal[]> {
    const names = listOf(table.columns.map(({ name }) => name));
    const query = `INSERT INTO ${quoted(table.name)} (${names}) FORMAT RowBinary`;
    try {
      await this.connection.insert(query, rowBinary(table.columns, rows));
      return [];
    } catch (error) {
      if (!(error instanceof ServerError) || error.type !== "VIOLATED_CONSTRAINT") throw error;
      if (rows.length === 1) return [{ values: rows[0], reason: error.message }];
      const half = rows.length >>> 1;
      const first = await this.append(table, rows.slice(0, half));
      return [...first, ...(await this.append(table, rows.slice(half)))];
    }
  }

  async *select({ table, where, cells, grouped }: Selection): AsyncGenerator<Values[], void> {
    const statement: Expression = (sql) =>
      selectFrom(
        `SELECT * FROM ${quoted(table.name)}${table.key.length > 0 ? " FINAL" : ""} WHERE ${where(sql)}`,
        cells.map(({ of }) => of(sql)),
        grouped,
      );
    const settings = { ...CONSISTENT, output_format_json_quote_64bit_integers: 0 } as const;
    yield* this.connection.pages(statement, settings) as AsyncGenerator<Values[], void>;
  }

  change(exchange: Exchange): Change {
    return new ClickHouseChange(this.connection, exchange);
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
