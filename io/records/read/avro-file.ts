import type { Schema } from "avsc";
import { messageOf } from "../../../core/errors.js";
import { quote } from "../../../core/fault.js";
import { BATCH_RECORDS, typedBatch, type Column } from "../../../core/records/batch.js";
import type { RecordBatch, TextCell } from "../../../core/records/batch.js";
import { avroBlocks, damagedAvro } from "../../read/avro-blocks.js";
import { fieldsOf } from "../../read/avro-fields.js";
import { carefulType, decodeAt } from "../../read/avro-types.js";
import { DamagedFile, contentOf, type ByteRange } from "../../read/bytes.js";
import { avroCellReader, avroColumnType } from "./avro-cells.js";
import type { FileFormat } from "./file.js";
import { selected } from "./table.js";

function columnsOf(schema: Schema): Column[] {
  return fieldsOf(schema).flatMap(({ name, type: given }) => {
    const type = avroColumnType(given);
    return type ? { name, type } : [];
  });
}

function decoderOf(schema: Schema, names: readonly string[]): Decoder {
  const type = carefulType(schema);
  const types = new Map(fieldsOf(schema).map((field) => [field.name, field.type]));
  const readers = names.map((name) => {
    if (!types.has(name)) throw new Error(`its records have no field ${quote(name)}`);
    return avroCellReader(types.get(name));
  });
  return function* (bytes, count) {
    let offset = 0;
    for (let left = count; left > 0; left--) {
      const decoded = decodeAt<Record<string, unknown>>(type, bytes, offset);
      if (!decoded) throw new Error("a record runs past the end of its block");
      ({ offset } = decoded);
      yield readers.map((read, at) => read(decoded.value[names[at]]));
    }
    if (offset !== bytes.length) throw new Error("a block holds more than its records");
  };
}

type Decoder = (bytes: Buffer, count: number) => Iterable<TextCell[]>;

export const avroFile: FileFormat = {
  async describe(file) {
    for await (const { schema } of avroBlocks(contentOf(file))) {
      return { columns: columnsOf(schema) };
    }
    return { columns: [], isEmpty: true };
  },

  plan: () => Promise.resolve({ cuts: [] }),

  async *read(file: ByteRange, selection) {
    let names: string[] = [];
    let decode: Decoder | undefined;
    let rows: TextCell[][] = [];
    let line = 1;
    const take = (): RecordBatch => {
      const batch = typedBatch(
        file.path,
        names,
        rows,
        rows.map(() => line++),
      );
      rows = [];
      return batch;
    };
    for await (const { schema, count, bytes } of avroBlocks(contentOf(file))) {
      try {
        if (!decode) {
          const present = columnsOf(schema).map(({ name }) => name);
          decode = decoderOf(schema, (names = selected(selection, present)));
        }
        for (const row of decode(bytes, count)) if (rows.push(row) === BATCH_RECORDS) yield take();
      } catch (error) {
        throw error instanceof DamagedFile ? error : damagedAvro(messageOf(error));
      }
    }
    if (rows.length > 0) yield take();
  },
};
