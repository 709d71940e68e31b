import type { Collector } from "./collector.js";
import { mayHideFraction } from "./json-text.js";
import { addRecord, type RecordDefaults, type RecordRoles } from "./record.js";

const MEMBER_NUMBER = /"\s*:\s*(-?\d[\d.eE+-]*)/g;

/**
 * Reads a device's message of several values, such as `{"ts":…,"speed":9,"running":true}`: each
 * number or boolean is a reading of the message's metric, a slash and the field's name. Returns
 * false, having read nothing, if the record is not of that shape.
 */
export function readWideRecord(
  collector: Collector,
  record: Record<string, unknown>,
  roles: RecordRoles,
  text: string,
  defaults: RecordDefaults,
): boolean {
  const { metric, metricId, value, time, date, quality } = roles;
  if (defaults.metric === undefined || (metric ?? metricId ?? value) !== undefined) return false;
  const fields = Object.values(record);
  if (time !== undefined) fields[time] = asWritten(fields[time], text);
  let found = false;
  Object.keys(record).forEach((name, index) => {
    const isValue = typeof fields[index] === "number" || typeof fields[index] === "boolean";
    if (!isValue || index === time || index === date || index === quality) return;
    found = true;
    const named = {
      metric: `${defaults.metric}/${name}`,
      ts: defaults.ts,
      arrival: defaults.arrival,
    };
    const fault = addRecord(collector, fields, { ...roles, value: index }, named);
    if (fault) collector.reject(fault, text);
  });
  return found;
}

/** Parsing may have rounded a fraction or a count of nanoseconds into the next millisecond. */
function asWritten(time: unknown, text: string): unknown {
  if (typeof time !== "number" || (Number.isSafeInteger(time) && !mayHideFraction(text)))
    return time;
  for (const [, digits] of text.matchAll(MEMBER_NUMBER)) if (Number(digits) === time) return digits;
  return time;
}
