import { indexCoder } from "../../coders/block.js";
import { packCoder } from "../../coders/chunk.js";
import { jsonCoder, rowBatchCoder } from "../../coders/json.js";
import { reportProgress } from "../../core/progress.js";
import { Tally } from "../../core/tally.js";
import { apply, groupByKey, impulse, kvCoder, named, type KV } from "../../sdk/beam.js";
import { defineDoFn } from "../../sdk/do-fn.js";
import { schemeOf } from "../modes.js";
import { readSettingsOf, type ReadSettings } from "../read/layout.js";
import type { OpenSource, SourceOutputs } from "../source.js";
import { Persistence } from "./persistence.js";
import { readingsOf, shapeOf, type Shape, type SourceColumn } from "./records.js";

/** A table or a query. `Part` is plain JSON. Each call fails with a `ServiceError`. */
export interface TableReader<Part = unknown> {
  readonly label: string;
  /** Undefined for a query. */
  readonly table?: string;
  columns(): Promise<SourceColumn[]>;
  /** Parts that hold each row once, and can be read side by side. */
  split(columns: readonly string[]): Promise<Part[]>;
  /** Each record has the cells of `columns`, as `addRecord` takes them. */
  read(part: Part, columns: readonly string[], retry: Persistence): AsyncIterable<unknown[][]>;
  close(): Promise<void>;
}

const READERS: Record<string, (uri: string) => Promise<TableReader>> = {
  bigquery: async (uri) => new (await import("../bigquery/reader.js")).BigQueryReader(uri),
  clickhouse: async (uri) => new (await import("../clickhouse/reader.js")).ClickHouseReader(uri),
};

/** Enough to keep one thread busy while others wait for the network. */
const PARTS_AT_ONCE = 4;

interface Input {
  readonly uri: string;
  readonly shape: Shape;
}

/** An input with no rows still has a task, so that its old rejected rows are replaced. */
interface Task extends Input {
  readonly parts: readonly unknown[];
}

async function using<T>(uri: string, work: (reader: TableReader) => Promise<T>): Promise<T> {
  const reader = await READERS[schemeOf(uri)](uri);
  return work(reader).finally(() => reader.close());
}

const splitTables = defineDoFn<readonly Input[], Uint8Array, { tasks: KV<number, Task> }>(
  "millrace:dofn:split_tables:v1",
  (inputs) => ({
    async process(_impulse, emit) {
      let key = 0;
      for (const input of inputs) {
        const all = await using(input.uri, (reader) =>
          new Persistence(reader.label, "batch").insist(() => reader.split(input.shape.columns)),
        );
        for (const parts of all.length > 0 ? all.map((part) => [part]) : [[]]) {
          await emit.tasks({ key: key++, value: { ...input, parts } });
        }
      }
    },
  }),
);

const readParts = defineDoFn<ReadSettings, KV<number, Iterable<Task>>, SourceOutputs>(
  "millrace:dofn:read_table_parts:v1",
  (settings) => {
    const tally = new Tally();
    return {
      concurrency: PARTS_AT_ONCE,
      async process({ value: tasks }, emit) {
        for (const { uri, shape, parts } of tasks) {
          await using(uri, async (reader) => {
            const { label } = reader;
            const persistence = new Persistence(label, "batch");
            tally.add("sources", label, true);
            for (const part of parts) {
              const pages = reader.read(part, shape.columns, persistence);
              try {
                for await (const batch of readingsOf(pages, label, shape, settings)) {
                  const { chunks, rejected, read } = batch;
                  tally.count({ read });
                  reportProgress({ stage: "reading", items: read });
                  for (const chunk of chunks) tally.noteInput(chunk);
                  if (chunks.length > 0) await emit.packs(chunks);
                  if (rejected.length > 0)
                    await emit.rejected({ kind: "rejected", rows: rejected });
                }
              } catch (error) {
                throw persistence.explained(error);
              }
            }
          });
        }
      },
      finish: (emit) => emit.tallies(tally.take()),
    };
  },
);

/** Reads warehouses' tables and queries. One that is given twice is read once. */
export const openTableSource: OpenSource = async (uris, plant) => {
  const inputs = new Map<string, Input>();
  for (const uri of uris) {
    await using(uri, async (reader) => {
      const { label, table } = reader;
      const columns = await new Persistence(label, "check").insist(() => reader.columns());
      inputs.set(label, { uri, shape: shapeOf(label, columns, table) });
    });
  }
  const settings = readSettingsOf(plant);

  return named(schemeOf(uris[0]), (root) => {
    const coders = { tasks: kvCoder(indexCoder, jsonCoder<Task>()) };
    const split = splitTables("split", [...inputs.values()], coders);
    // The shuffle lets a runner spread the tasks over its workers.
    const tasks = apply(apply(apply(root, impulse()), split).tasks, groupByKey("spread"));
    return apply(
      tasks,
      readParts("read", settings, {
        packs: packCoder,
        rejected: rowBatchCoder<"rejected">(),
        tallies: jsonCoder(),
      }),
    );
  });
};
