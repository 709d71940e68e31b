import "../is-primitive.js";
import { Context, globalRegistry, writeRawBytes, type Coder } from "apache-beam/coders/coders";
import { requireForSerialization } from "apache-beam/serialization";
import { ByteReader, ByteWriter, CorruptDataError } from "./bytes.js";

/** How a value is laid out. `read` takes exactly the bytes that `write` gave. */
export interface Layout<T> {
  write(value: T, output: ByteWriter): void;
  read(input: ByteReader): T;
  /** Set if every value takes this many bytes: it then needs no length in front. */
  readonly fixedSize?: number;
  /**
   * The memory that a value keeps alive, but for the buffers in `counted`, to which it adds its
   * own. With it, the direct runner may shuffle the value without encoding it.
   */
  weigh?(this: void, value: T, counted: Set<ArrayBufferLike>): number;
}

/** A Beam coder that can also be used without Beam. */
export interface MillraceCoder<T> extends Coder<T>, Pick<Layout<T>, "weigh"> {
  toBytes(value: T): Uint8Array;
  fromBytes(bytes: Uint8Array): T;
}

const definedUrns = new Set<string>();

/** Makes a coder and registers it. The URN ends in the layout's version. */
export function defineCoder<T>(urn: string, layout: Layout<T>): MillraceCoder<T> {
  // A runner finds a coder by its URN, so the second would decode the bytes of the first.
  if (definedUrns.has(urn)) throw new Error(`Two coders have the URN ${urn}.`);
  definedUrns.add(urn);
  const coder: MillraceCoder<T> = {
    weigh: layout.weigh,
    toBytes(value) {
      const output = new ByteWriter();
      layout.write(value, output);
      return output.bytes();
    },
    fromBytes(bytes) {
      const input = new ByteReader(bytes);
      const value = layout.read(input);
      if (input.remaining > 0) throw new CorruptDataError(`bytes are left over after a ${urn}`);
      return value;
    },
    encode(value, writer, context) {
      const bytes = coder.toBytes(value);
      if (context === Context.needsDelimiters && !layout.fixedSize) writer.bytes(bytes);
      else writeRawBytes(bytes, writer);
    },
    decode(reader, context) {
      const rest = new ByteReader(reader.buf.subarray(reader.pos, reader.len));
      const size =
        layout.fixedSize ?? (context === Context.needsDelimiters ? rest.varint() : rest.remaining);
      const bytes = rest.raw(size);
      reader.pos = reader.len - rest.remaining;
      return coder.fromBytes(bytes);
    },
    toProto: () => ({ spec: { urn, payload: new Uint8Array() }, componentCoderIds: [] }),
  };
  globalRegistry().registerConstructor(urn, () => coder);
  // An SDK step with a side input serializes the whole pipeline, with the coders that it has used.
  requireForSerialization("millrace", { [urn]: coder });
  return coder;
}

export function listOf<T>(item: Layout<T>): Layout<readonly T[]> {
  const { weigh } = item;
  return {
    weigh:
      weigh && ((values, counted) => values.reduce((sum, one) => sum + weigh(one, counted), 0)),
    write(values, output) {
      output.varint(values.length);
      for (const value of values) item.write(value, output);
    },
    read(input) {
      const values: T[] = [];
      for (let left = input.varint(); left > 0; left--) values.push(item.read(input));
      return values;
    },
  };
}
