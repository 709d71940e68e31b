import { randomUUID } from "node:crypto";
import { RunError, UsageError } from "../../../core/errors.js";
import type { Cell, Column } from "../../../core/records/batch.js";
import { RESULTS_FORMAT_VERSION, RESULT_KINDS } from "../../../core/records/results.js";
import { plainlyNamed, rowsOf, type ResultKind } from "../../../core/records/results.js";
import { parseAddress, type Address } from "../../bigquery/address.js";
import { Appender } from "../../bigquery/appender.js";
import { DIALECT, Rest, type TableMetadata } from "../../bigquery/rest.js";
import { storageEndpoint } from "../../bigquery/storage-client.js";
import { batchesOf } from "../../pubsub/batches.js";
import { hasStatus } from "../../table/google-error.js";
import { Persistence } from "../../table/persistence.js";
import { STAGING_LIFE_MS, type Values } from "../../table/tables.js";
import { columnTypeOf } from "../read/bigquery.js";
import type { ResultSink, ResultSinkSettings, ResultWriter } from "./sink.js";

const DESCRIPTION = `Millrace scores, format ${RESULTS_FORMAT_VERSION}`;
const TYPES = { text: "STRING", integer: "INT64", double: "FLOAT64", boolean: "BOOL" };
/** A request may have 10 MB. */
const APPEND_LIMITS = { items: 50_000, bytes: 9_000_000 };

/** Which writer staged a row, and its number there. They tell a repeated append from a new one. */
const MARKS: readonly Column[] = [
  { name: "_receipt", type: "text" },
  { name: "_number", type: "integer" },
];

interface Table {
  readonly name: string;
  readonly columns: readonly Column[];
}

function unless(status: number): (error: unknown) => undefined {
  return (error) => {
    if (!hasStatus(error, status)) throw error;
  };
}

function bytesOf(values: Values): number {
  return values.reduce<number>((sum, cell) => sum + 16 + 3 * String(cell).length, 0);
}

/** A table of scores, and one of rejected rows. A batch job replaces each in one statement. */
class ResultTables implements ResultSink {
  private readonly address: Address;
  private readonly rest: Rest;

  constructor(private readonly settings: ResultSinkSettings) {
    this.address = parseAddress(settings.uri, "table sink");
    storageEndpoint();
    this.rest = new Rest(this.address);
  }

  async check(): Promise<void> {
    const persistence = new Persistence(this.address.label, "check");
    const names = await persistence.insist(() => this.rest.tableNames());
    for (const table of RESULT_KINDS.map((kind) => this.target(kind))) {
      if (!names.includes(table.name)) continue;
      const fault = this.faultOf(
        table,
        await persistence.insist(() => this.rest.table(table.name)),
      );
      if (fault) {
        throw new UsageError(
          `${this.address.label}: the table ${table.name} ${fault}. Drop it, or name another.`,
        );
      }
    }
  }

  openWriter(): ResultWriter {
    const { live, runId } = this.settings;
    const persistence = new Persistence(this.address.label, live ? "live" : "batch", runId);
    const appender = new Appender(this.address);
    const made = new Set<ResultKind>();
    const receipts = new Map<ResultKind, string>();
    let number = 0;
    return {
      write: async (batch) => {
        const { kind } = batch;
        const table = live ? this.target(kind) : this.staging(kind);
        if (!made.has(kind)) await persistence.insist(() => this.create(table, !live));
        made.add(kind);
        if (!receipts.has(kind)) receipts.set(kind, `${kind} ${randomUUID()}`);
        const valuesOf = (row: readonly Cell[]): Values => [
          ...row.map((cell) => (typeof cell === "boolean" ? Number(cell) : cell)),
          ...(live ? [] : [receipts.get(kind)!, number++]),
        ];
        const columns = table.columns.map((column) => ({ ...column, nullable: true }));
        for (const rows of batchesOf(rowsOf(batch).map(valuesOf), APPEND_LIMITS, bytesOf)) {
          const [refusal] = await persistence.insist(() =>
            appender.append({ name: table.name, columns, key: [] }, rows),
          );
          if (refusal) throw new RunError(`${this.address.label} refuses a row: ${refusal.reason}`);
        }
      },
      flush() {
        const all = [...receipts.values()];
        receipts.clear();
        return Promise.resolve(all);
      },
      close: () => appender.close(),
    };
  }

  async commit(all: readonly string[]): Promise<void> {
    const persistence = new Persistence(this.address.label, "batch");
    for (const kind of ["rejected", "scores"] as const) {
      const [target, staging] = [this.target(kind), this.staging(kind)];
      const receipts = all.filter((receipt) => receipt.startsWith(kind));
      if (receipts.length === 0) await persistence.insist(() => this.create(staging, true));
      const names = target.columns.map(({ name }) => DIALECT.name(name)).join(", ");
      await persistence.insist(() =>
        this.rest.runAlone(
          (sql) =>
            `CREATE OR REPLACE TABLE ${this.path(target)} OPTIONS (description = '${DESCRIPTION}') ` +
            `AS SELECT ${names} FROM ${this.path(staging)} WHERE ${sql.among("_receipt", receipts)} ` +
            "QUALIFY ROW_NUMBER() OVER (PARTITION BY _receipt, _number) = 1",
        ),
      );
    }
  }

  async cleanUp(): Promise<void> {
    const persistence = new Persistence(this.address.label, "batch");
    for (const { name } of RESULT_KINDS.map((kind) => this.staging(kind))) {
      await persistence.insist(() => this.rest.deleteTable(name).catch(unless(404)));
    }
  }

  private faultOf({ columns }: Table, { description, schema }: TableMetadata): string | undefined {
    if (!description?.startsWith(DESCRIPTION)) {
      return `is not Millrace's to write, since its description does not start "${DESCRIPTION}"`;
    }
    const types = new Map(schema?.fields?.map((field) => [field.name, columnTypeOf(field)]));
    const lacking = columns.filter(({ name, type }) => types.get(name) !== type);
    if (!this.settings.live || lacking.length === 0) return undefined;
    return `lacks the columns ${lacking.map(({ name, type }) => `${name} ${TYPES[type]}`).join(", ")}`;
  }

  private target(kind: ResultKind): Table {
    const name = `${this.address.table}${kind === "rejected" ? "_rejected" : ""}`;
    return { name, columns: plainlyNamed(this.settings.layout[kind]) };
  }

  private staging(kind: ResultKind): Table {
    const name = `_millrace_${kind}_${this.settings.sinkId.replaceAll("-", "")}`;
    return { name, columns: [...this.target(kind).columns, ...MARKS] };
  }

  private create({ name, columns }: Table, expires: boolean): Promise<unknown> {
    const fields = columns.map((column) => ({ name: column.name, type: TYPES[column.type] }));
    const life = expires && { expirationTime: String(Date.now() + STAGING_LIFE_MS) };
    const metadata = { description: DESCRIPTION, schema: { fields }, ...life };
    return this.rest.createTable(name, metadata).catch(unless(409));
  }

  private path({ name }: Table): string {
    const { project, dataset } = this.address;
    return [project, dataset!, name].map((step) => DIALECT.name(step)).join(".");
  }
}

export function resultTables(settings: ResultSinkSettings): ResultSink {
  return new ResultTables(settings);
}
