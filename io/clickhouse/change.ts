import type { Expression, Sql } from "../table/sql.js";
import { WRITTEN } from "../table/tables.js";
import type { Change, Exchange } from "../table/warehouse.js";
import { CONSISTENT, listOf, quoted, type Connection } from "./connection.js";

/** Marks a row that only says that its key's earlier rows are gone. */
export const DELETED = "_deleted";

const written = quoted(WRITTEN);

/**
 * ClickHouse has no transactions, and the latest `_written` of a key counts. So all new rows carry
 * one stamp, a mark is 1 µs later than the row that it hides, and a row that is put back is 2 µs
 * later than the stamp. None of them hides what another writes meanwhile.
 */
export class ClickHouseChange implements Change {
  private readonly target: string;
  private stampMicros: number | undefined;
  private backup: string | undefined;
  private hasBegunMarking = false;

  constructor(
    private readonly connection: Connection,
    private readonly exchange: Exchange,
  ) {
    this.target = quoted(exchange.table.name);
  }

  async save(name: string): Promise<void> {
    const { target } = this;
    const backup = quoted(name);
    await this.readClock();
    await this.execute(
      () =>
        `CREATE TABLE IF NOT EXISTS ${backup} ENGINE = MergeTree ORDER BY () ` +
        `EMPTY AS SELECT * FROM ${target}`,
    );
    for (const where of [...this.exchange.removals, ...this.nearStagedRows()]) {
      await this.execute((sql) => `INSERT INTO ${backup} SELECT * ${this.oldRows(sql, where)}`);
    }
    this.backup = backup;
  }

  /** New rows hide their old twins at once. The old rows that still show then get their marks. */
  async apply(): Promise<void> {
    const { table, removals, staged } = this.exchange;
    const names = table.columns.map(({ name }) => name);
    await this.readClock();
    for (const { where, computed } of staged?.insertions ?? []) {
      const { table: from } = staged!;
      await this.execute((sql) => {
        const cells = names.map((name) => computed.get(name)?.(sql) ?? quoted(name));
        return (
          `INSERT INTO ${this.target} (${listOf([...names, WRITTEN])}) SELECT ${cells.join(", ")}, ` +
          `${this.stamp(sql)} FROM ${quoted(from.name)} WHERE ${where(sql)}`
        );
      });
    }
    this.hasBegunMarking = true;
    for (const where of removals) await this.mark((sql) => this.oldRows(sql, where));
  }

  async undo(): Promise<void> {
    const { target, backup } = this;
    if (this.stampMicros === undefined) return;
    await this.connection.requireSettled();
    const newRows: Expression = (sql) =>
      `FROM ${target} FINAL WHERE ${written} = ${this.stamp(sql)}`;
    // A table that refuses every insert is as it was, and would refuse these too.
    if (!this.hasBegunMarking && !(await this.hasAny(newRows))) return;
    if (backup !== undefined) {
      await this.execute(
        (sql) =>
          `INSERT INTO ${target} SELECT * REPLACE (${this.stamp(sql, 2)} AS ${written}) FROM ${backup}`,
      );
    }
    await this.mark(newRows);
  }

  /** Takes in every old twin of a staged row, with no set of all staged keys in memory. */
  private nearStagedRows(): Expression[] {
    const { table, staged } = this.exchange;
    if (!staged) return [];
    const [owner, time, from] = [table.key[0], table.partitionBy!, staged.table.name].map(quoted);
    return [
      () =>
        `${owner} IN (SELECT ${owner} FROM ${from}) AND ${time} ` +
        `BETWEEN (SELECT min(${time}) FROM ${from}) AND (SELECT max(${time}) FROM ${from})`,
    ];
  }

  private oldRows(sql: Sql, where: Expression): string {
    return `FROM ${this.target} FINAL WHERE ${where(sql)} AND ${written} < ${this.stamp(sql)}`;
  }

  /** A mark repeats its row, so that it meets the table's constraints. */
  private mark(rows: Expression): Promise<void> {
    const names = this.exchange.table.columns.map(({ name }) => name);
    return this.execute(
      (sql) =>
        `INSERT INTO ${this.target} (${listOf([...names, WRITTEN, DELETED])}) ` +
        `SELECT ${listOf(names)}, addMicroseconds(${written}, 1), 1 ${rows(sql)}`,
    );
  }

  private async hasAny(rows: Expression): Promise<boolean> {
    const first: Expression = (sql) => `SELECT 1 ${rows(sql)} LIMIT 1`;
    let count = 0;
    for await (const page of this.connection.pages(first, CONSISTENT)) count += page.length;
    return count > 0;
  }

  private async readClock(): Promise<void> {
    const now: Expression = () => "SELECT toString(toUnixTimestamp64Micro(now64(6)))";
    this.stampMicros ??= Number((await this.connection.rows(now))[0][0]);
  }

  private stamp(sql: Sql, laterMicros = 0): string {
    return `fromUnixTimestamp64Micro(${sql.value(this.stampMicros! + laterMicros)}, 'UTC')`;
  }

  private execute(statement: Expression): Promise<void> {
    return this.connection.execute(statement, CONSISTENT);
  }
}
