import { NESTED, type ColumnType, type TextCell } from "../../../core/records/batch.js";
import { DAY_MS } from "../../../core/time.js";
import { partsOf, unionReader, unscaledOf } from "../../read/avro-fields.js";

const TYPES = new Map<unknown, ColumnType>([
  ["int", "integer"],
  ["long", "integer"],
  ["float", "double"],
  ["double", "double"],
  ["boolean", "boolean"],
]);

const FRACTION_DIGITS = new Map([
  ["millis", 3],
  ["micros", 6],
  ["nanos", 9],
]);

function branchesOf(union: readonly unknown[]): unknown[] {
  return union.filter((branch) => partsOf(branch).type !== "null");
}

/** Undefined for a field that is nested. */
export function avroColumnType(schema: unknown): ColumnType | undefined {
  if (Array.isArray(schema)) {
    const types = new Set(branchesOf(schema).map(avroColumnType));
    if (types.has(undefined)) return undefined;
    return types.size === 1 ? [...types][0] : "text";
  }
  const { type, logicalType } = partsOf(schema);
  if (type === "record" || type === "array" || type === "map") return undefined;
  return logicalType ? "text" : (TYPES.get(type) ?? "text");
}

/** Spells a decoded field with every digit that it has. Unions are wrapped. */
export function avroCellReader(schema: unknown): (value: unknown) => TextCell {
  if (Array.isArray(schema)) return unionReader(schema, avroCellReader);
  const { logicalType = "", scale = 0 } = partsOf(schema);
  const [, local, unit] = /^(local-)?timestamp-(\w+)$/.exec(logicalType) ?? [];
  const digits = FRACTION_DIGITS.get(unit);
  if (digits) return (ticks) => timestampText(BigInt(ticks as number), digits, local ? "" : "Z");
  if (logicalType === "date") {
    return (days) => new Date(Number(days) * DAY_MS).toJSON()?.split("T")[0] ?? String(days);
  }
  return logicalType === "decimal" ? (bytes) => decimalText(bytes as Buffer, scale) : plainText;
}

function plainText(value: unknown): TextCell {
  if (value === null || typeof value === "string") return value;
  if (Buffer.isBuffer(value)) return value.toString("base64");
  // A record that goes by its name in the schema shows only here that it is nested.
  return typeof value === "object" ? NESTED : (value as number | bigint | boolean).toString();
}

/** ISO 8601, of a count of 10^-digits seconds. */
export function timestampText(ticks: bigint, digits: number, zone: string): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const whole = new Date(Number((ticks - fraction) / perSecond) * 1000).toJSON() as string | null;
  return whole ? `${whole.slice(0, -5)}${fractionText(fraction, digits)}${zone}` : String(ticks);
}

function decimalText(bytes: Buffer, scale: number): TextCell {
  const unscaled = unscaledOf(bytes);
  if (unscaled === undefined) return plainText(bytes);
  const [size, unit] = [unscaled < 0n ? -unscaled : unscaled, 10n ** BigInt(scale)];
  return `${unscaled < 0n ? "-" : ""}${size / unit}${fractionText(size % unit, scale)}`;
}

function fractionText(fraction: bigint, digits: number): string {
  return fraction === 0n ? "" : `.${String(fraction).padStart(digits, "0").replace(/0+$/, "")}`;
}
