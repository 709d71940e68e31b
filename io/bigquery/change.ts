import { randomInt } from "node:crypto";
import { allOf, type Expression, type Sql } from "../table/sql.js";
import { WRITTEN } from "../table/tables.js";
import { selectFrom, type Change, type Exchange, type Insertion } from "../table/warehouse.js";
import { distinctBy, listOf } from "./clauses.js";
import { DIALECT, type Rest } from "./rest.js";

const MICROS_PER_MS = 1000;

const written = DIALECT.name(WRITTEN);

/** Uses no transaction of several statements, which may not change rows that a stream just wrote. */
export class BigQueryChange implements Change {
  private readonly target: string;
  /** The `_written` of each attempt. */
  private readonly stampsMicros: number[] = [];
  private backup: string | undefined;

  constructor(
    private readonly rest: Rest,
    private readonly pathOf: (table: string) => string,
    private readonly exchange: Exchange,
  ) {
    this.target = pathOf(exchange.table.name);
  }

  async save(name: string): Promise<void> {
    const backup = this.pathOf(name);
    for (const [index, where] of this.exchange.removals.entries()) {
      const into = index === 0 ? `CREATE OR REPLACE TABLE ${backup} AS` : `INSERT INTO ${backup}`;
      await this.rest.runAlone((sql) => `${into} SELECT * FROM ${this.target} WHERE ${where(sql)}`);
      this.backup = backup;
    }
  }

  /**
   * One MERGE, which is atomic, unless the conditions need more statements. Then it runs between
   * the other insertions and the other removals.
   */
  async apply(): Promise<void> {
    const { table, removals, staged } = this.exchange;
    const { target } = this;
    if (!staged) {
      for (const where of removals) await this.remove(where);
      return;
    }
    // A stream's stamps are whole milliseconds, so none is taken for this one.
    const stampMicros = Date.now() * MICROS_PER_MS + randomInt(1, MICROS_PER_MS);
    this.stampsMicros.push(stampMicros);

    const names = table.columns.map(({ name }) => name);
    const columns = listOf([...names, WRITTEN]);
    // The source's columns have other names, so that a condition's own can only mean the target's.
    const aliases = [...names, WRITTEN].map((_, index) => `c${index}`).join(", ");
    const rowsOf = (sql: Sql, { where, computed }: Insertion): string =>
      selectFrom(
        `SELECT * FROM ${this.pathOf(staged.table.name)} WHERE ${where(sql)} ` +
          distinctBy(table.key, sql.name(table.key[0])),
        [
          ...names.map((name) => computed.get(name)?.(sql) ?? sql.name(name)),
          timeOf(sql, stampMicros),
        ],
      );
    const [first, ...others] = staged.insertions;
    const isOld =
      (where: Expression): Expression =>
      (sql) =>
        allOf([where(sql), `${written} <> ${timeOf(sql, stampMicros)}`]);
    for (const other of others) {
      await this.rest.runAlone((sql) => `INSERT INTO ${target} (${columns}) ${rowsOf(sql, other)}`);
    }
    const [firstRemoval = (): string => "FALSE", ...otherRemovals] = removals.map(isOld);
    await this.rest.runAlone(
      (sql) =>
        `MERGE INTO ${target} AS stored USING (${rowsOf(sql, first)}) AS staged ON FALSE ` +
        `WHEN NOT MATCHED BY SOURCE AND ${firstRemoval(sql)} THEN DELETE ` +
        `WHEN NOT MATCHED THEN INSERT (${columns}) VALUES (${aliases})`,
    );
    for (const where of otherRemovals) await this.remove(where);
  }

  /** The old rows come back first, and stay hidden behind their new twins until those go. */
  async undo(): Promise<void> {
    const { target, backup, stampsMicros } = this;
    if (backup !== undefined) {
      const identity = [...this.exchange.table.key, WRITTEN];
      const same = identity
        .map((name) => DIALECT.name(name))
        .map((it) => `kept.${it} = saved.${it}`);
      await this.rest.runAlone(
        () =>
          `INSERT INTO ${target} SELECT * FROM ${backup} AS saved WHERE NOT EXISTS ` +
          `(SELECT 1 FROM ${target} AS kept WHERE ${allOf(same)}) ${distinctBy(identity)}`,
      );
    }
    if (stampsMicros.length === 0) return;
    await this.remove(
      (sql) => `${written} IN (${stampsMicros.map((one) => timeOf(sql, one)).join(", ")})`,
    );
  }

  private remove(where: Expression): Promise<unknown> {
    return this.rest.runAlone((sql) => `DELETE FROM ${this.target} WHERE ${where(sql)}`);
  }
}

function timeOf(sql: Sql, micros: number): string {
  return `TIMESTAMP_MICROS(${sql.value(micros)})`;
}
