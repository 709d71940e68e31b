import { Type, types, type Schema } from "avsc";
import { MAX_AVRO_ITEMS } from "./limits.js";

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

let itemsLeft = 0;

/** Takes no bytes, and fails once a value has had more items than it can have. */
class ItemCounter extends types.LogicalType {
  protected override _fromValue(): null {
    if (itemsLeft-- <= 0)
      throw new Error(`an array or a map is damaged or has over ${MAX_AVRO_ITEMS} items`);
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
 * would loop for hours on a wrong one, so each item gets a counter beside it. Unions are wrapped.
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
  const counter = { type: "null", logicalType: "item-counter" };
  const rewritten = new WeakSet<object>();
  let serial = 0;
  return Type.forSchema(schema, {
    wrapUnions: true,
    logicalTypes: { [counter.logicalType]: ItemCounter },
    typeHook(part, options) {
      const parts = (typeof part === "string" ? { type: part } : part) as Record<string, unknown>;
      if (parts.type === "long") return WIDE_LONG;
      if ((parts.type !== "array" && parts.type !== "map") || rewritten.has(parts))
        return undefined;
      const key = parts.type === "array" ? "items" : "values";
      const fields = [
        { name: "item", type: parts[key] },
        { name: "counter", type: counter },
      ];
      const counted = { ...parts, [key]: { type: "record", name: `Counted__${serial++}`, fields } };
      rewritten.add(counted);
      return Type.forSchema(counted as unknown as Schema, options);
    },
  });
}

/** The value at `pos` and its end, or undefined if the bytes end inside it. */
export function decodeAt<T>(
  type: Type,
  bytes: Buffer,
  pos: number,
): { value: T; offset: number } | undefined {
  itemsLeft = MAX_AVRO_ITEMS;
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
