import type { Schema } from "avsc";

/** A type that is no union. */
export interface FieldSchema {
  readonly type?: unknown;
  readonly name?: string;
  readonly logicalType?: string;
  readonly scale?: number;
}

interface WrittenSchema extends FieldSchema {
  readonly namespace?: string;
  readonly fields?: unknown;
  readonly items?: unknown;
  readonly values?: unknown;
}

export interface AvroField {
  readonly name: string;
  readonly type: unknown;
}

/** Of a decimal. Turning it into digits takes more than linear time. */
export const MAX_DECIMAL_BYTES = 1000;

/** Names that are defined further inside a schema are not looked for, which spares the stack. */
const MAX_DEPTH = 100;

const NAMED_TYPES: readonly unknown[] = ["record", "error", "enum", "fixed"];

/**
 * A record's fields, each with a type that says all about itself: a name is replaced by what it
 * names, and a logical type that does not suit its type is dropped, as the specification demands.
 */
export function fieldsOf(schema: Schema): AvroField[] {
  const named = new Map<string, FieldSchema>();

  function fieldsIn(record: WrittenSchema, namespace: string, depth: number): AvroField[] {
    const fields = Array.isArray(record.fields) ? (record.fields as (AvroField | null)[]) : [];
    return fields.map((field) => ({
      name: String(field?.name),
      type: resolve(field?.type, namespace, depth),
    }));
  }

  function resolve(part: unknown, outer: string, depth: number): unknown {
    if (depth > MAX_DEPTH) return {};
    if (Array.isArray(part)) return part.map((branch) => resolve(branch, outer, depth + 1));
    const written = partsOf(part);
    const { type, items, values, scale } = written;
    if (typeof type !== "string") return type ? resolve(type, outer, depth + 1) : {};
    const known = named.get(fullName(type, outer)) ?? named.get(type);
    if (known) return known;
    const logicalType = suits(written) ? written.logicalType : undefined;
    if (!NAMED_TYPES.includes(type)) {
      resolve(items ?? values, outer, depth + 1);
      return { type, logicalType, scale };
    }
    const name = nameOf(written, outer);
    const defined = { type, name, logicalType, scale };
    // A record is of no use in a cell, and may hold itself, so its name stays a name.
    named.set(name, written.fields ? { type: name, name } : defined);
    fieldsIn(written, namespaceOf(name), depth + 1);
    return defined;
  }

  const record = partsOf(schema);
  if (record.type !== "record" && record.type !== "error") return [];
  return fieldsIn(record, namespaceOf(nameOf(record, "")), 0);
}

/** Reads a wrapped union's value as the branch that it took. Null stays null. */
export function unionReader<Result>(
  union: readonly unknown[],
  readerOf: (branch: unknown) => (value: unknown) => Result,
): (wrapped: unknown) => Result | null {
  const readers = new Map(
    union.map((branch) => [partsOf(branch).name ?? partsOf(branch).type, readerOf(branch)]),
  );
  const readPlain = readerOf({});
  return (wrapped) => {
    if (wrapped === null) return null;
    const branches = wrapped as Record<string, unknown>;
    const [taken] = Object.keys(branches);
    return (readers.get(taken) ?? readPlain)(branches[taken]);
  };
}

export function partsOf(schema: unknown): WrittenSchema {
  return typeof schema === "string" ? { type: schema } : (schema ?? {});
}

/** A decimal's digits as a whole number, or undefined if it has too many. */
export function unscaledOf(bytes: Buffer): bigint | undefined {
  if (bytes.length > MAX_DECIMAL_BYTES) return undefined;
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`));
}

function suits({ type, logicalType, scale = 0 }: WrittenSchema): boolean {
  if (typeof logicalType !== "string") return false;
  if (/^(?:date$|(?:local-)?timestamp-)/.test(logicalType))
    return type === "long" || type === "int";
  if (logicalType !== "decimal") return true;
  const isScale = Number.isInteger(scale) && scale >= 0 && scale <= MAX_DECIMAL_BYTES;
  return isScale && (type === "bytes" || type === "fixed");
}

function nameOf({ name = "", namespace }: WrittenSchema, outer: string): string {
  return fullName(String(name), namespace ?? outer);
}

function fullName(name: string, namespace: string): string {
  return name.includes(".") || !namespace ? name : `${namespace}.${name}`;
}

function namespaceOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf(".")));
}
