import { quote, type Fault } from "../../core/fault.js";
import type { ColumnNames } from "../../core/plant/plant.js";
import { inRange } from "../../core/timestamp.js";
import type { Collector } from "./collector.js";
import { MIDNIGHT } from "./csv-timing.js";
import { isClock, isDateName, plainName, rolesOf, type Roles } from "./field-names.js";
import { NO_VALUE, notANumber } from "./number-text.js";

/** What stands in for a field that a record lacks, such as a message's topic and publish time. */
export interface RecordDefaults {
  readonly metric?: string;
  /** Epoch milliseconds, or why the time that was given cannot be used. */
  readonly ts?: number | Fault;
  /** When the message was published, and the lateness past which its readings would be late. */
  readonly arrival?: { readonly publishedMs: number; readonly latenessMs: number };
}

/** `date` is set if the date has a field of its own, beside `time`. */
export type RecordRoles = Roles & { readonly date?: number };

/** A time whose unit its format states, so that it is not judged by its size. */
export class ExactTime {
  constructor(readonly ms: number) {}
}

const NO_TIME: Fault = { reason: 'no time: give an ISO 8601 time or an epoch number as "ts"' };
const MAX_REMEMBERED_KEY_LISTS = 256;
const MAX_REMEMBERED_KEY_CHARS = 4096;
const rolesByKeys = new Map<string, RecordRoles>();

/** A field that `columns` names takes its role. Fields have no fixed order, so a place names none. */
export function recordRoles(keys: readonly string[], columns?: ColumnNames): RecordRoles {
  if (!columns) return usualRoles(keys);
  const fieldOf = (name?: string): number | undefined =>
    name !== undefined && keys.includes(name) ? keys.indexOf(name) : undefined;
  const [time, clock] = [fieldOf(columns.time), fieldOf(columns.clock)];
  const given = Object.entries({
    time: clock ?? time,
    date: clock === undefined ? undefined : time,
    metric: fieldOf(columns.metric),
    value: fieldOf(columns.value),
    quality: fieldOf(columns.quality),
  }).filter(([, field]) => field !== undefined);
  const taken = [...given.map(([, field]) => field), ...(columns.ignore ?? []).map(fieldOf)];
  return {
    ...usualRoles(keys.map((key, at) => (taken.includes(at) ? "" : key))),
    ...Object.fromEntries(given),
  };
}

function usualRoles(keys: readonly string[]): RecordRoles {
  const signature = JSON.stringify(keys);
  let roles = rolesByKeys.get(signature);
  if (!roles) {
    const names = keys.map(plainName);
    const named = rolesOf(names);
    const date = names.findIndex(isDateName);
    roles = date < 0 || date === named.time ? named : { ...named, date };
    if (rolesByKeys.size >= MAX_REMEMBERED_KEY_LISTS) rolesByKeys.clear();
    if (signature.length <= MAX_REMEMBERED_KEY_CHARS) rolesByKeys.set(signature, roles);
  }
  return roles;
}

/**
 * Adds the reading or gap in one JSON or Avro record, given as its fields in order. Returns the
 * fault that the caller must reject, if there is one.
 */
export function addRecord(
  collector: Collector,
  fields: readonly unknown[],
  roles: RecordRoles,
  defaults: RecordDefaults,
): Fault | undefined {
  const field = (index: number | undefined): unknown =>
    index === undefined ? undefined : (fields[index] ?? undefined);
  const { speller } = collector;

  const name = scalarText(field(roles.metric)) ?? "";
  const id = scalarText(field(roles.metricId)) ?? "";
  const slot = collector.slotFor(name || id ? name : (defaults.metric ?? ""), id);
  if (typeof slot !== "number") return slot;

  const time = field(roles.time);
  let ts: number | Fault;
  if (time === undefined) ts = defaults.ts ?? NO_TIME;
  else if (time instanceof ExactTime) ts = inRange(time.ms, String(time.ms));
  else ts = speller.times.read(timeText(time, field(roles.date)), slot);
  if (typeof ts !== "number") return ts;

  const quality = field(roles.quality);
  const fault = quality === undefined ? undefined : speller.quality(textOf(quality));
  const value = fault ?? valueOf(field(roles.value), collector);
  const lab = collector.labOf(slot);
  if (!lab) return collector.add(slot, ts, value);

  const reported = field(roles.reported) ?? "";
  if (reported !== "") {
    const reportedMs =
      reported instanceof ExactTime ? reported.ms : speller.times.read(textOf(reported));
    return collector.addResult(slot, ts, reportedMs, value);
  }
  // One that is on time needs no second time. One that is too old to join is left to a recovery.
  const { publishedMs = ts, latenessMs = Infinity } = defaults.arrival ?? {};
  const isAwaited = publishedMs - ts >= latenessMs && publishedMs - ts <= lab.withinMs;
  return isAwaited
    ? collector.addResult(slot, ts, publishedMs, value)
    : collector.add(slot, ts, value);
}

function timeText(time: unknown, date: unknown): string {
  const text = textOf(time);
  return typeof date === "string" && isClock(text) ? `${date.replace(MIDNIGHT, "")} ${text}` : text;
}

function valueOf(value: unknown, collector: Collector): number | Fault {
  switch (typeof value) {
    case "number":
      return value;
    case "boolean":
    case "bigint":
      return Number(value);
    case "string":
      return collector.speller.number(value, true);
    case "undefined":
      return NO_VALUE;
    default:
      return notANumber(textOf(value));
  }
}

function scalarText(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  return typeof value === "number" || typeof value === "bigint" ? String(value) : undefined;
}

/** Nested values are not spelled out, since their depth has no bound. */
export function textOf(value: unknown): string {
  if (value === null || typeof value === "boolean") return String(value);
  if (value instanceof ExactTime) return String(value.ms);
  return scalarText(value) ?? (Array.isArray(value) ? "[…]" : "{…}");
}

export function notAReading(value: unknown): Fault {
  const found = quote(textOf(value));
  return { reason: `not a reading: ${found} is not an object with a metric, a time and a value` };
}
