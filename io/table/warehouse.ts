import type { BatchLimits } from "../pubsub/batches.js";
import type { Dialect, Expression } from "./sql.js";
import type { Table, Values } from "./tables.js";

/** One row that the warehouse will never take. */
export interface Refusal {
  readonly values: Values;
  readonly reason: string;
}

export interface StoredTable {
  /** Each column's type, spelled as `Warehouse.typesOf` does. */
  readonly types: ReadonlyMap<string, string>;
  readonly description: string;
  /** What else keeps it from serving, each as a clause. */
  readonly faults: readonly string[];
}

export interface Selection {
  readonly table: Table;
  readonly where: Expression;
  /** Each gives a text or a number. */
  readonly cells: readonly { readonly of: Expression; readonly isText: boolean }[];
  /** So many of the first cells group the rows, and the others are aggregates. */
  readonly grouped?: number;
  /** Also gives the rows that a later one of their key hides, if they would outlive it. */
  readonly withRepeats?: boolean;
}

export interface Insertion {
  readonly where: Expression;
  /** Fills the columns that staging lacks. */
  readonly computed: ReadonlyMap<string, Expression>;
}

/** Staged rows that take the place of stored ones. Each condition fits in one statement. */
export interface Exchange {
  readonly table: Table;
  readonly removals: readonly Expression[];
  readonly staged?: { readonly table: Table; readonly insertions: readonly Insertion[] };
}

/** An exchange in steps. Each may be repeated after a failure. */
export interface Change {
  /** Copies the rows that `apply` may hide or remove to a new table. No reader sees a difference. */
  save(backup: string): Promise<void>;
  /** No stored row goes before its successor is there. */
  apply(): Promise<void>;
  /** Takes back whatever `apply` did, and no row that another has written. */
  undo(): Promise<void>;
}

/** A database or dataset. Each call is one attempt, and fails with a `ServiceError`. */
export interface Warehouse {
  readonly dialect: Dialect;
  readonly appendLimits: BatchLimits;
  /** Fails if the database or dataset does not exist. */
  tableNames(): Promise<string[]>;
  /** The table, and any view, that `create` would make. */
  namesOf(table: Table): string[];
  /** The columns that `create` would make. */
  typesOf(table: Table): Map<string, string>;
  describe(table: Table): Promise<StoredTable>;
  /** Harmless if the table exists. */
  create(table: Table): Promise<void>;
  drop(name: string): Promise<void>;
  /** Stores every row but those that it returns. After a failure, some may have been stored. */
  append(table: Table, rows: readonly Values[]): Promise<Refusal[]>;
  /** Sees one row for each key. */
  select(selection: Selection): AsyncIterable<Values[]>;
  change(exchange: Exchange): Change;
  close(): Promise<void>;
}

/** The statement for a selection, given the SQL that stands for its filtered rows. */
export function selectFrom(rows: string, cells: readonly string[], grouped = 0): string {
  const list = cells.map((cell, index) => `${cell} AS c${index}`).join(", ");
  const groups = cells.slice(0, grouped).map((_, index) => `c${index}`);
  return `SELECT ${list} FROM (${rows})${grouped > 0 ? ` GROUP BY ${groups.join(", ")}` : ""}`;
}
