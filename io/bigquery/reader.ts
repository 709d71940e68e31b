import type { protos, v1 } from "@google-cloud/bigquery-storage";
import type { Schema } from "avsc";
import { RunError } from "../../core/errors.js";
import { DAY_MS } from "../../core/time.js";
import { converterFor } from "../read/avro.js";
import { carefulType, decodeAt } from "../read/avro-types.js";
import { ExactTime } from "../read/record.js";
import { googleError, hasStatus } from "../table/google-error.js";
import type { Persistence } from "../table/persistence.js";
import type { SourceColumn } from "../table/records.js";
import type { TableReader } from "../table/source.js";
import { parseAddress, type Address } from "./address.js";
import {
  DIALECT,
  ROLES,
  Rest,
  type Field,
  type JobReference,
  type TableReference,
} from "./rest.js";
import { openStorageClient, storageEndpoint } from "./storage-client.js";

type Response = protos.google.cloud.bigquery.storage.v1.IReadRowsResponse;

interface StreamPart {
  readonly stream: string;
  /** Avro's, as JSON. */
  readonly schema: string;
}

/** The rows [start, end) of a query's results. */
interface RangePart {
  readonly job: JobReference;
  readonly start: number;
  readonly end: number;
}

/** The server gives fewer for a small table. */
const MAX_STREAMS = 64;
const RANGE_ROWS = 100_000;
const ONE_ATTEMPT = { retry: { retryCodes: [] } };

const NUMBER_TYPES = /^(INT(EGER|64)|FLOAT(64)?|(BIG)?NUMERIC|BOOL(EAN)?)$/;

function columnOf({ name, type, mode }: Field): SourceColumn {
  if (mode === "REPEATED") return { name, holds: "other" };
  const isTime = /^(TIMESTAMP|DATE|DATETIME)$/.test(type);
  return { name, holds: isTime ? "time" : NUMBER_TYPES.test(type) ? "number" : "other" };
}

/** A cell of the REST API, where all that is not nested is text. */
function cellOf(cell: unknown, { type }: Field): unknown {
  if (typeof cell !== "string") return cell;
  if (type === "TIMESTAMP") {
    const micros = BigInt(cell);
    return new ExactTime(Number(micros / 1000n - (micros % 1000n < 0n ? 1n : 0n)));
  }
  if (type.startsWith("BOOL")) return cell === "true";
  if (type.startsWith("INT")) return BigInt(cell);
  return NUMBER_TYPES.test(type) ? Number(cell) : cell;
}

/** How cells are taken from the two APIs. */
export interface CellReading {
  readonly fromAvro: (schema: unknown) => (value: unknown) => unknown;
  readonly fromRest: (cell: unknown, field: Field) => unknown;
}

/** Reads a table's streams from the Storage Read API. A query or a view is first run to a table. */
export class BigQueryReader implements TableReader<StreamPart | RangePart> {
  readonly label: string;
  readonly table?: string;
  private readonly address: Address;
  private readonly rest: Rest;
  private client?: v1.BigQueryReadClient;

  constructor(
    uri: string,
    private readonly cells: CellReading = { fromAvro: converterFor, fromRest: cellOf },
  ) {
    this.address = parseAddress(uri, "source");
    ({ label: this.label, table: this.table } = this.address);
    storageEndpoint();
    this.rest = new Rest(this.address);
  }

  async columns(): Promise<SourceColumn[]> {
    return (await this.fields()).map(columnOf);
  }

  async fields(): Promise<readonly Field[]> {
    const { table, query } = this.address;
    const { schema } = await (table === undefined
      ? this.rest.run(() => query!, { dryRun: true })
      : this.rest.table(table));
    return schema?.fields ?? [];
  }

  async split(columns: readonly string[]): Promise<(StreamPart | RangePart)[]> {
    const { project: projectId, dataset: datasetId = "", table: tableId = "" } = this.address;
    let { query } = this.address;
    if (query === undefined) {
      const { type = "TABLE" } = await this.rest.table(tableId);
      if (type === "TABLE") return this.streamsOf({ projectId, datasetId, tableId }, columns);
      const quoted = (names: readonly string[]): string[] => names.map((one) => DIALECT.name(one));
      const path = quoted([projectId, datasetId, tableId]).join(".");
      // Without an alias, a column that has the view's name would stand for the whole row.
      query = `SELECT ${quoted(columns).join(", ")} FROM ${path} AS _millrace_source`;
    }
    const { jobReference: job, totalRows } = await this.rest.runAlone(() => query, {
      maxResults: 0,
    });
    const destination = await this.rest.destinationOf(job);
    try {
      if (destination) return await this.streamsOf(destination, columns);
    } catch (error) {
      if (!hasStatus(error, 403, 404)) throw error;
    }
    // Whoever may run a query may page through its results, which is slower.
    const total = Number(totalRows);
    return Array.from({ length: Math.ceil(total / RANGE_ROWS) }, (_, index) => ({
      job,
      start: index * RANGE_ROWS,
      end: Math.min(total, (index + 1) * RANGE_ROWS),
    }));
  }

  read(
    part: StreamPart | RangePart,
    columns: readonly string[],
    retry: Persistence,
  ): AsyncIterable<unknown[][]> {
    return "job" in part
      ? this.readRange(part, columns, retry)
      : this.readStream(part, columns, retry);
  }

  async close(): Promise<void> {
    await this.client?.close();
  }

  private async storage(): Promise<v1.BigQueryReadClient> {
    const { billingProject } = this.address;
    return (this.client ??= await openStorageClient("BigQueryReadClient", billingProject));
  }

  private async streamsOf(
    { projectId, datasetId, tableId }: TableReference,
    columns: readonly string[],
  ): Promise<StreamPart[]> {
    const readSession = {
      table: `projects/${projectId}/datasets/${datasetId}/tables/${tableId}`,
      dataFormat: "AVRO" as const,
      readOptions: { selectedFields: [...columns] },
    };
    const parent = `projects/${this.address.billingProject}`;
    try {
      const request = { parent, readSession, maxStreamCount: MAX_STREAMS };
      const client = await this.storage();
      const [{ streams, avroSchema }] = await client.createReadSession(request, ONE_ATTEMPT);
      return (streams ?? []).map(({ name }) => ({ stream: name!, schema: avroSchema!.schema! }));
    } catch (error) {
      throw googleError(error, ROLES);
    }
  }

  /** A stream that breaks is taken up again at the row after the last one given. */
  private async *readStream(
    { stream, schema }: StreamPart,
    columns: readonly string[],
    retry: Persistence,
  ): AsyncGenerator<unknown[][], void> {
    const decode = decoderOf(schema, columns, this.label, this.cells);
    let offset = 0;
    let call: ReturnType<v1.BigQueryReadClient["readRows"]> | undefined;
    let responses: AsyncIterator<Response, undefined> | undefined;
    const next = async (): Promise<Response | undefined> => {
      try {
        const options = { ...ONE_ATTEMPT, timeout: DAY_MS };
        call ??= (await this.storage()).readRows({ readStream: stream, offset }, options);
        responses ??= call[Symbol.asyncIterator]() as AsyncIterator<Response, undefined>;
        return (await responses.next()).value;
      } catch (error) {
        [call, responses] = [undefined, undefined];
        throw googleError(error, ROLES);
      }
    };
    try {
      for (let response; (response = await retry.insist(next));) {
        const records = decode(Buffer.from(response.avroRows?.serializedBinaryRows ?? ""));
        offset += records.length;
        yield records;
      }
    } finally {
      call?.on("error", () => undefined).cancel();
    }
  }

  private async *readRange(
    { job, start, end }: RangePart,
    columns: readonly string[],
    retry: Persistence,
  ): AsyncGenerator<unknown[][], void> {
    for (let startIndex = start; startIndex < end;) {
      const range = { startIndex, maxResults: end - startIndex };
      const { rows = [], schema } = await retry.insist(() => this.rest.results(job, range));
      if (rows.length === 0) {
        throw new RunError(`${this.label}: the query's results end early. Run it again.`);
      }
      const fields = schema?.fields ?? [];
      const indexes = columns.map((name) => fields.findIndex((field) => field.name === name));
      startIndex += rows.length;
      yield rows.map(({ f }) =>
        indexes.map((index) => this.cells.fromRest(f[index].v, fields[index])),
      );
    }
  }
}

/** A column whose name Avro cannot spell has another, and its own as `displayName`. */
function decoderOf(
  text: string,
  columns: readonly string[],
  label: string,
  { fromAvro }: CellReading,
): (bytes: Buffer) => unknown[][] {
  const schema = JSON.parse(text) as {
    fields: { name: string; displayName?: string; type: unknown }[];
  };
  const type = carefulType(schema as Schema);
  const readers = columns.map((column) => {
    const field = schema.fields.find(({ name, displayName = name }) => displayName === column);
    if (!field) throw new RunError(`${label}: the column ${column} is gone. Run it again.`);
    const convert = fromAvro(field.type);
    return (record: Record<string, unknown>) => convert(record[field.name]);
  });
  return (bytes) => {
    const records: unknown[][] = [];
    for (let at = 0; at < bytes.length;) {
      const decoded = decodeAt<Record<string, unknown>>(type, bytes, at);
      if (!decoded) throw new RunError(`${label}: an answer ends inside a row. Run it again.`);
      records.push(readers.map((read) => read(decoded.value)));
      at = decoded.offset;
    }
    return records;
  };
}
