import type { Schema, Type } from "avsc";
import { archiveVersionOf } from "../../coders/archive-record.js";
import { firstFew } from "../../core/counted.js";
import { messageOf } from "../../core/errors.js";
import { uuidFromBytes } from "../../core/metric-id.js";
import { DAY_MS, MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { readArchiveBlock } from "./avro-archive.js";
import { avroBlocks, damagedAvro } from "./avro-blocks.js";
import { fieldsOf, partsOf, unionReader, unscaledOf } from "./avro-fields.js";
import { carefulType, decodeAt } from "./avro-types.js";
import { DamagedFile, type Pieces } from "./bytes.js";
import type { ColumnNames } from "../../core/plant/plant.js";
import type { Collector } from "./collector.js";
import { ExactTime, addRecord, recordRoles, textOf, type RecordRoles } from "./record.js";

/** Turns a decoded field into what a JSON record would hold. */
type Convert = (value: unknown) => unknown;

interface RecordPlan {
  readonly type: Type;
  readonly names: readonly string[];
  readonly converters: readonly Convert[];
  readonly roles: RecordRoles;
}

const TICKS_PER_MS = new Map([
  ["millis", 1],
  ["micros", 1000],
  ["nanos", 1_000_000],
]);

/** Reads an Avro container of readings, and yields whenever the collector is full. */
export async function* readAvro(pieces: Pieces, collector: Collector): AsyncGenerator<void, void> {
  let plan: RecordPlan | undefined;
  for await (const block of avroBlocks(pieces)) {
    const { schema, count, bytes } = block;
    const version = archiveVersionOf(schema);
    if (version !== undefined) {
      yield* readArchiveBlock(block, version, collector);
      continue;
    }
    const { type, names, converters, roles } = (plan ??= planFor(
      schema,
      collector.speller.columns,
    ));
    let pos = 0;
    for (let i = 0; i < count; i++, collector.line++) {
      const { record, end } = decodeRecord(type, bytes, pos);
      pos = end;
      const fields = names.map((name, index) => converters[index](record[name]));
      const fault = addRecord(collector, fields, roles, {});
      if (fault) collector.reject(fault, describe(names, fields));
      if (collector.full) yield;
    }
    if (pos !== bytes.length) throw damagedAvro("a block holds more than its records");
  }
}

function decodeRecord(
  type: Type,
  bytes: Buffer,
  pos: number,
): { record: Record<string, unknown>; end: number } {
  try {
    const decoded = decodeAt<Record<string, unknown>>(type, bytes, pos);
    if (!decoded) throw new Error("a record runs past the end of its block");
    return { record: decoded.value, end: decoded.offset };
  } catch (error) {
    throw damagedAvro(messageOf(error));
  }
}

function planFor(schema: Schema, columns?: ColumnNames): RecordPlan {
  let type: Type;
  try {
    type = carefulType(schema);
  } catch (error) {
    throw damagedAvro(`its schema is not valid (${messageOf(error)})`);
  }
  const fields = fieldsOf(schema);
  const names = fields.map((field) => field.name);
  const roles = recordRoles(names, columns);
  if ([roles.metric ?? roles.metricId, roles.time, roles.value].includes(undefined)) {
    const found = `the Avro records have the fields [${firstFew(names, 20)}]`;
    throw new DamagedFile(
      `not a file of readings: ${found}. They need metric, ts and value, or --metric-column, --time-column and --value-column`,
    );
  }
  const converters = fields.map((field, at) => converterFor(field.type, at === roles.value));
  return { type, names, roles, converters };
}

/** In a reading's value, a time of day stands for a length of time, and stays a number. */
export function converterFor(schema: unknown, isValue = false): Convert {
  if (Array.isArray(schema)) return unionReader(schema, (one) => converterFor(one, isValue));
  const { type, logicalType = "", scale = 0 } = partsOf(schema);
  const [, kind, unit] = /^(time|(?:local-)?timestamp)-(\w+)$/.exec(logicalType) ?? [];
  const ticksPerMs = TICKS_PER_MS.get(unit);
  if (ticksPerMs !== undefined && !(isValue && kind === "time")) {
    const fromMs = kind === "time" ? clockOf : (ms: number) => timeOf(ms, kind !== "timestamp");
    return (value) =>
      typeof value === "number" || typeof value === "bigint"
        ? fromMs(floorDivide(value, ticksPerMs))
        : value;
  }
  if (logicalType === "date") {
    return (value) => (typeof value === "number" ? timeOf(value * DAY_MS, true) : value);
  }
  if (logicalType === "decimal") {
    return (value) => (Buffer.isBuffer(value) ? decimalOf(value, scale) : value);
  }
  if (type === "fixed") {
    return (value) =>
      Buffer.isBuffer(value) && value.length === 16 ? uuidFromBytes(value) : value;
  }
  return (value) => value;
}

/** A local time becomes text, so that it meets the plant's zone as a written one does. */
function timeOf(ms: number, isLocal: boolean): ExactTime | string {
  const inYears = ms >= MIN_TIME_MS && ms <= MAX_TIME_MS;
  return isLocal && inYears ? new Date(ms).toISOString().slice(0, -1) : new ExactTime(ms);
}

/** As text, a time of day joins a date. As a number, it would be taken for a moment of the 1970s. */
function clockOf(ms: number): string {
  return ms >= 0 && ms < DAY_MS ? new Date(ms).toISOString().slice(11, -1) : `${ms} ms into a day`;
}

function floorDivide(ticks: number | bigint, divisor: number): number {
  if (divisor === 1) return Number(ticks);
  const [dividend, by] = [BigInt(ticks), BigInt(divisor)];
  return Number(dividend / by - (dividend % by < 0n ? 1n : 0n));
}

function decimalOf(bytes: Buffer, scale: number): number {
  const unscaled = unscaledOf(bytes);
  return unscaled === undefined ? NaN : Number(`${unscaled}e-${scale}`);
}

function describe(names: readonly string[], fields: readonly unknown[]): string {
  return names.map((name, index) => `${name}=${textOf(fields[index])}`).join(" ");
}
