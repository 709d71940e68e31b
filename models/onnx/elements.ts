import type { FieldType } from "../predictor.js";

export type Elements = ArrayLike<number | bigint | string>;

/** What a tensor is made of. */
export interface ElementType {
  /** The runtime's name for it. */
  readonly name: string;
  readonly field: FieldType;
  /** Whether it can hold this number. NaN is a missing value. */
  holds(value: number): boolean;
  /** From values that it holds: texts if it is text, and otherwise numbers. */
  pack(values: ArrayLike<number | string>): Elements;
}

type NumberArray = new (values: ArrayLike<number>) => ArrayLike<number>;

function numbers(
  name: string,
  field: FieldType,
  Packed: NumberArray,
  holds: ElementType["holds"],
): ElementType {
  return { name, field, holds, pack: (values) => new Packed(values as ArrayLike<number>) };
}

function whole(name: string, Packed: NumberArray, least: number, limit: number): ElementType {
  const holds = (value: number): boolean =>
    Number.isInteger(value) && value >= least && value < limit;
  return numbers(name, "integer", Packed, holds);
}

/** By `TensorProto.DataType`. */
export const ELEMENT_TYPES: ReadonlyMap<number, ElementType> = new Map([
  [1, numbers("float32", "float", Float32Array, (it) => Math.abs(Math.fround(it)) !== Infinity)],
  [2, whole("uint8", Uint8Array, 0, 2 ** 8)],
  [3, whole("int8", Int8Array, -(2 ** 7), 2 ** 7)],
  [4, whole("uint16", Uint16Array, 0, 2 ** 16)],
  [5, whole("int16", Int16Array, -(2 ** 15), 2 ** 15)],
  [6, whole("int32", Int32Array, -(2 ** 31), 2 ** 31)],
  [
    7,
    {
      name: "int64",
      field: "integer",
      holds: Number.isSafeInteger,
      pack: (values) => BigInt64Array.from(values, BigInt),
    },
  ],
  [8, { name: "string", field: "string", holds: () => true, pack: (values) => values }],
  [9, numbers("bool", "boolean", Uint8Array, (it) => it === 0 || it === 1)],
  [11, numbers("float64", "double", Float64Array, (it) => Math.abs(it) !== Infinity)],
  [12, whole("uint32", Uint32Array, 0, 2 ** 32)],
]);
