import { Type, types, type Schema } from "avsc";
import { MAX_AVRO_ITEMS, MAX_AVRO_SPARE_VALUES, MIB } from "./limits.js";

/** The library's own long refuses what a double cannot hold, which nanoseconds are. */
const WIDE_LONG = types.LongType.__with({
  fromBuffer(bytes: Buffer): number | bigint {
    const near = bytes.readInt32LE(4) * 2 ** 32 + bytes.readUInt32LE(0);
    return Number.isSafeInteger(near) ? near : bytes.readBigInt64LE();
  },
  toBuffer(value: number | bigint): Buffer {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === "bigint" || Number.isInteger(value),
  compare: (a: number, b: number) => Math.sign(Number(a) - Number(b)),
});

const VALUES_PER_BYTE = 8;

/** Bytes past these earn no more values, so that one long string cannot pay for millions. */
const PAYING_BYTES = MIB;

/** Of the value that is being decoded. */
const counts = { start: 0, items: 0, values: 0 };

/** A record's last field. It takes no bytes, and fails once the value has grown past a limit. */
class Counter extends types.LogicalType {
  constructor(
    private readonly items: number,
    private readonly values: number,
  ) {
    super({ type: "null", logicalType: "counter" });
  }

  /** The library's own way in, and the only one that tells how far it has read. */
  _read({ pos }: { readonly pos: number }): null {
    if ((counts.items += this.items) > MAX_AVRO_ITEMS) {
      throw new Error(`an array or a map is damaged or has over ${MAX_AVRO_ITEMS} items`);
    }
    const paidFor = VALUES_PER_BYTE * Math.min(pos - counts.start, PAYING_BYTES);
    if ((counts.values += this.values) - paidFor > MAX_AVRO_SPARE_VALUES) {
      throw new Error("a record has too many values that take no bytes, such as empty records");
    }
    return null;
  }

  protected override _fromValue(): null {
    return null;
  }

  protected override _toValue(): null {
    return null;
  }
}

/** What each item of an array or a map is decoded to. */
export interface Counted<T> {
  readonly item: T;
}

/**
 * A type that is safe on damaged bytes. The library trusts the length of an array or a map, and
 * would loop for hours on a wrong one, or on empty records that each hold two more. So each item and
 * each record gets a counter. Unions are wrapped.
 */
export function carefulType(schema: Schema): Type {
  try {
    return countingType(schema);
  } catch (error) {
    // The library trips over some wrong schemas before it has checked them.
    if (error instanceof TypeError) throw new Error("a type is missing or malformed");
    throw plainIfTooDeep(error, "its types");
  }
}

function plainIfTooDeep(error: unknown, what: string): unknown {
  const isTooDeep = error instanceof RangeError && error.message.includes("call stack");
  return isTooDeep ? new Error(`${what} nest too deeply`) : error;
}

function countingType(schema: Schema): Type {
  const rewritten = new WeakSet<object>();
  let serial = 0;
  const withCounter = (record: object, fields: readonly unknown[], items: number): object => {
    const type = new Counter(items, fields.length);
    const counter = { name: "millrace_counter__", type, default: null };
    const counted = { ...record, fields: [...fields, counter] };
    rewritten.add(counted);
    return counted;
  };
  const rewrite = (parts: Record<string, unknown>): object | undefined => {
    const { type, fields } = parts;
    if (type === "record" || type === "error") {
      return Array.isArray(fields) ? withCounter(parts, fields.map(withoutDefault), 0) : undefined;
    }
    if (type !== "array" && type !== "map") return undefined;
    const key = type === "array" ? "items" : "values";
    const holder = { type: "record", name: `Counted__${serial++}` };
    const list = { ...parts, [key]: withCounter(holder, [{ name: "item", type: parts[key] }], 1) };
    rewritten.add(list);
    return list;
  };
  return Type.forSchema(schema, {
    wrapUnions: true,
    typeHook(part, options) {
      const parts = (typeof part === "string" ? { type: part } : part) as Record<string, unknown>;
      if (parts.type === "long") return WIDE_LONG;
      const counted = rewritten.has(parts) ? undefined : rewrite(parts);
      return counted && Type.forSchema(counted as Schema, options);
    },
  });
}

/** A file holds every field, so none needs its default, and a list's would lack its counters. */
function withoutDefault(field: unknown): unknown {
  return typeof field === "object" && field !== null ? { ...field, default: undefined } : field;
}

/** The value at `pos` and its end, or undefined if the bytes end inside it. */
export function decodeAt<T>(
  type: Type,
  bytes: Buffer,
  pos: number,
): { value: T; offset: number } | undefined {
  counts.start = pos;
  counts.items = counts.values = 0;
  let decoded: { value: T; offset: number };
  try {
    decoded = type.decode(bytes, pos);
  } catch (error) {
    throw plainIfTooDeep(error, "a record's fields");
  }
  if (decoded.offset === -1) return undefined;
  if (decoded.offset < pos) throw new Error("a length is negative");
  return decoded;
}
