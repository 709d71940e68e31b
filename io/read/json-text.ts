import type { Fault } from "../../core/fault.js";
import type { Collector } from "./collector.js";
import { MAX_LINE_BYTES } from "./limits.js";
import { LINE_TOO_LONG } from "./line-window.js";
import { addRecord, notAReading, recordRoles, type RecordDefaults } from "./record.js";
import { looksLikeComment, trimPadding } from "./text.js";

/**
 * An unclosed string matches too, or the search would start again at each quote inside it.
 * Each escape takes room on the matcher's stack, so they are bounded by what a line can hold.
 */
export const JSON_STRING = String.raw`"[^"\\\r\n]*(?:\\.[^"\\\r\n]*){0,${MAX_LINE_BYTES / 2}}"?`;

const STRING_OR_NOT_FINITE = new RegExp(`${JSON_STRING}|-?Infinity|NaN`, "g");
const STRING_OR_NUMBER = new RegExp(String.raw`${JSON_STRING}|-?\d[\d.eE+-]*`, "g");
const DOCUMENT_TOKEN = new RegExp(String.raw`${JSON_STRING}|\r\n?|[\n{}[\],]|[^\s"{}[\],]+`, "g");

const NOT_JSON: Fault = {
  reason: 'not JSON: expected a reading such as {"metric":"speed","ts":1700000000,"value":1.5}',
};

/** Reads a line of NDJSON, or one item of a document, through JSON.parse. */
export function readJsonText(
  collector: Collector,
  written: string,
  defaults: RecordDefaults,
): void {
  if (written.length > MAX_LINE_BYTES) return collector.reject({ reason: LINE_TOO_LONG }, written);
  const text = trimPadding(written);
  if (text === "" || looksLikeComment(text)) return;
  const parsed = parseItems(text);
  if (!parsed) return collector.reject(NOT_JSON, written);

  const hidesFraction = mayHideFraction(text);
  let spelled: object[] | undefined;
  parsed.items.forEach((item, index) => {
    if (typeof item !== "object" || item === null || Array.isArray(item)) {
      return collector.reject(notAReading(item), written);
    }
    const roles = recordRoles(Object.keys(item), collector.speller.columns);
    const fields: unknown[] = Object.values(item);
    if (roles.time !== undefined && mayHaveLostDigits(fields[roles.time], hidesFraction)) {
      spelled ??= spelledItems(parsed) as object[];
      fields[roles.time] = Object.values(spelled[index])[roles.time];
    }
    const fault = addRecord(collector, fields, roles, defaults);
    if (fault) collector.reject(fault, written);
  });
}

export interface JsonItems {
  /** An array's, or else the one value. */
  readonly items: readonly unknown[];
  /** As strict JSON. */
  readonly text: string;
}

export function parseItems(written: string): JsonItems | undefined {
  let text = written;
  let parsed = tryParse(text);
  if (parsed === undefined) {
    // Python writes NaN and Infinity bare, and lines cut from an array keep their commas.
    text = quoteTokens(text, STRING_OR_NOT_FINITE)
      .replace(/,$/, "")
      .replace(/,\s*}$/, "}");
    parsed = tryParse(text);
  }
  return parsed === undefined ? undefined : { items: itemsOf(parsed), text };
}

/** The same items, with each number as the text that spells it. */
export function spelledItems({ text }: JsonItems): unknown[] {
  return itemsOf(JSON.parse(quoteTokens(text, STRING_OR_NUMBER)));
}

/**
 * Reads an array of readings, or readings that each span lines, and yields after each. Items are
 * parsed one by one, so that each has its own line and a bad one spoils no other.
 */
export function* readJsonDocument(
  collector: Collector,
  text: string,
  defaults: RecordDefaults,
): Generator<void, void> {
  let line = 1;
  let depth = 0;
  let itemStart = -1;
  let inComment = false;
  let inArray = false;
  for (const { 0: token, index } of text.matchAll(DOCUMENT_TOKEN)) {
    if (token[0] === "\n" || token[0] === "\r") {
      line++;
      inComment = false;
    } else if (inComment) {
      continue;
    } else if (depth > 0) {
      if (token === "{" || token === "[") depth++;
      else if ((token === "}" || token === "]") && --depth === 0) {
        readJsonText(collector, text.slice(itemStart, index + 1), defaults);
        yield;
      }
    } else if (token === "[" && !inArray) {
      inArray = true;
    } else if (token === "]" && inArray) {
      inArray = false;
    } else if (looksLikeComment(token)) {
      inComment = true;
    } else if (token !== ",") {
      collector.line = line;
      itemStart = index;
      if (token === "{" || token === "[") depth = 1;
      else readJsonText(collector, token, defaults);
      yield;
    }
  }
  if (depth > 0 || inArray) {
    if (depth === 0) collector.line = line;
    const reason = "not JSON: the text ends before its brackets close, so it may be cut short";
    collector.reject({ reason }, depth > 0 ? text.slice(itemStart) : "");
  }
}

/** Which kind of JSON a text holds, judged by its beginning; undefined if it is not JSON. */
export function jsonFormat(head: string): "ndjson" | "json" | undefined {
  const lines = head.split(/[\r\n]+/).filter((line) => line.trim() && !looksLikeComment(line));
  const text = lines.join("\n").trimStart();
  if (/^\[\s*(?:[{\]]|$)/.test(text)) {
    const arrayOnEachLine = lines.length > 1 && lines[0].trim().endsWith("]");
    return arrayOnEachLine ? "ndjson" : "json";
  }
  if (lines.some((line) => /^\{\s*".*\},?$/.test(line.trimEnd()))) return "ndjson";
  if (!/^\{\s*(?:["'}]|$)/.test(text)) return undefined;
  return lines.length > 1 && !lines[0].includes("}") ? "json" : "ndjson";
}

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function itemsOf(parsed: unknown): unknown[] {
  return Array.isArray(parsed) ? parsed : [parsed];
}

/**
 * Whether the text may hold a fraction whose nearest double is a whole number. That takes a large
 * whole part, a fraction very near its end, or many digits before an exponent.
 */
export function mayHideFraction(text: string): boolean {
  return /\d{11}\.|\.(?:9999|0000)|[\d.]{17}e/i.test(text);
}

/** Rounding to a double can carry a time into the next millisecond, even to a whole number. */
function mayHaveLostDigits(time: unknown, hidesFraction: boolean): boolean {
  if (typeof time !== "number") return false;
  return hidesFraction || !Number.isSafeInteger(time) || Math.abs(time) < 1e11;
}

/** Puts quotes around each match of `tokens` that is not a string already. */
function quoteTokens(text: string, tokens: RegExp): string {
  return text.replace(tokens, (token) => (token.startsWith('"') ? token : `"${token}"`));
}
