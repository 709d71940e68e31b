import { BATCH_RECORDS, typedBatch, type Column } from "../../../core/records/batch.js";
import type { ColumnType, RecordBatch, TextCell } from "../../../core/records/batch.js";
import { BigQueryReader } from "../../bigquery/reader.js";
import type { Field } from "../../bigquery/rest.js";
import { Persistence, type Occasion } from "../../table/persistence.js";
import { avroCellReader, timestampText } from "./avro-cells.js";
import { selected, type Description, type RecordTable, type Selection } from "./table.js";

interface Part {
  readonly names: readonly string[];
  readonly rows: Parameters<BigQueryReader["read"]>[0];
}

export function columnTypeOf({ type, mode }: Field): ColumnType | undefined {
  if (mode === "REPEATED" || /^(RECORD|STRUCT|RANGE)$/.test(type)) return undefined;
  if (/^INT(EGER|64)$/.test(type)) return "integer";
  if (type.startsWith("FLOAT")) return "double";
  return type.startsWith("BOOL") ? "boolean" : "text";
}

/** As the Storage API's cells are spelled, so that a key is the same by either way. */
function fromRest(cell: unknown, { type }: Field): TextCell {
  if (typeof cell !== "string") return null;
  if (type === "TIMESTAMP") return timestampText(BigInt(cell), 6, "Z");
  return type.startsWith("FLOAT") ? String(Number(cell)) : cell;
}

/** A table, a view or a query. */
export class BigQueryRecords implements RecordTable<Part> {
  readonly label: string;
  private readonly reader: BigQueryReader;

  constructor(uri: string) {
    this.reader = new BigQueryReader(uri, { fromAvro: avroCellReader, fromRest });
    this.label = this.reader.label;
  }

  async describe(): Promise<Description> {
    return { columns: await this.columns("check") };
  }

  async split(selection: Selection): Promise<Part[]> {
    const present = selection.others ? await this.columns("batch") : [];
    const names = selected(
      selection,
      present.map(({ name }) => name),
    );
    const parts = await new Persistence(this.label, "batch").insist(() => this.reader.split(names));
    return parts.map((rows) => ({ names, rows }));
  }

  async *read({ names, rows: part }: Part): AsyncGenerator<RecordBatch, void> {
    const persistence = new Persistence(this.label, "batch");
    for await (const page of this.reader.read(part, names, persistence)) {
      for (let at = 0; at < page.length; at += BATCH_RECORDS) {
        const rows = page.slice(at, at + BATCH_RECORDS) as TextCell[][];
        yield typedBatch(
          this.label,
          names,
          rows,
          rows.map(() => 0),
        );
      }
    }
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private async columns(occasion: Occasion): Promise<Column[]> {
    const fields = await new Persistence(this.label, occasion).insist(() => this.reader.fields());
    return fields.flatMap((field) => {
      const type = columnTypeOf(field);
      return type ? { name: field.name, type } : [];
    });
  }
}
