import { MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import type { TableColumn } from "./tables.js";

/** A number is a whole one. */
export type Parameter = number | readonly string[];

/** What differs between the warehouses' expressions. Each argument is SQL, except in `name`. */
export interface Dialect {
  name(name: string): string;
  placeholder(name: string, value: Parameter): string;
  timeOf(ms: string): string;
  msOf(time: string): string;
  remainder(dividend: string, divisor: string): string;
  isAmong(text: string, list: string): string;
}

/** The parameters of one statement. No value ever enters a statement's text. */
export class Sql {
  readonly parameters = new Map<string, Parameter>();
  private readonly names = new Map<Parameter, string>();

  constructor(readonly dialect: Dialect) {}

  name(name: string): string {
    return this.dialect.name(name);
  }

  value(value: Parameter): string {
    const name = this.names.get(value) ?? `p${this.names.size}`;
    this.names.set(value, name);
    this.parameters.set(name, value);
    return this.dialect.placeholder(name, value);
  }

  time(ms: number): string {
    return this.dialect.timeOf(this.value(Math.min(Math.max(ms, MIN_TIME_MS), MAX_TIME_MS)));
  }

  /** A column of times, in epoch milliseconds. */
  ms(column: string): string {
    return this.dialect.msOf(this.name(column));
  }

  /** A column as `Values` holds it. */
  cell({ name, type }: TableColumn): string {
    return type === "time" ? this.ms(name) : this.name(name);
  }

  among(column: string, texts: readonly string[]): string {
    if (texts.length === 0) return "FALSE";
    return this.dialect.isAmong(this.name(column), this.value(texts));
  }

  /** Whether a time is in (start, end]. The column stands bare, so that partitions are pruned. */
  within(column: string, start: number, end: number): string {
    const name = this.name(column);
    return allOf([
      start >= MIN_TIME_MS && `${name} > ${this.time(start)}`,
      end < MAX_TIME_MS && `${name} <= ${this.time(end)}`,
    ]);
  }
}

export type Expression = (sql: Sql) => string;

export function allOf(terms: readonly (string | false | undefined)[]): string {
  const kept = terms.filter((term) => term);
  return kept.length === 0 ? "TRUE" : `(${kept.join(" AND ")})`;
}

export function anyOf(terms: readonly string[]): string {
  return terms.length === 0 ? "FALSE" : `(${terms.join(" OR ")})`;
}

/**
 * ClickHouse takes parameters in the URL: 1 MiB in all, 128 KiB each, and on newer servers 1,000 of
 * them. Escapes can triple a text. BigQuery's limits are wider.
 */
const LIST_BYTES = 40_000;
const STATEMENT = { conditions: 100, parameters: 600, bytes: 150_000 };
const ITEM_OVERHEAD_BYTES = 3;

function bytesOf(texts: readonly string[]): number {
  return texts.reduce((sum, text) => sum + Buffer.byteLength(text) + ITEM_OVERHEAD_BYTES, 0);
}

/** Cuts a list into those that fit in one parameter. */
export function listsOf(texts: readonly string[]): (readonly string[])[] {
  if (bytesOf(texts) <= LIST_BYTES || texts.length === 1) return texts.length > 0 ? [texts] : [];
  const half = texts.length >>> 1;
  return [...listsOf(texts.slice(0, half)), ...listsOf(texts.slice(half))];
}

/** Joins conditions with OR, into as few as will each fit in one statement. */
export function joined(conditions: readonly Expression[], dialect: Dialect): Expression[] {
  const groups: Expression[][] = [];
  let [bytes, parameters] = [Infinity, 0];
  for (const condition of conditions) {
    const sql = new Sql(dialect);
    condition(sql);
    const own = bytesOf([...sql.parameters.values()].flat().map(String));
    if (
      bytes + own > STATEMENT.bytes ||
      parameters + sql.parameters.size > STATEMENT.parameters ||
      groups.at(-1)!.length === STATEMENT.conditions
    ) {
      groups.push([]);
      [bytes, parameters] = [0, 0];
    }
    groups.at(-1)!.push(condition);
    bytes += own;
    parameters += sql.parameters.size;
  }
  return groups.map((group) => (sql) => anyOf(group.map((condition) => condition(sql))));
}
