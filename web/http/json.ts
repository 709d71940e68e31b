import { isUtf8 } from "node:buffer";
import { messageOf } from "../../core/errors.js";
import { cut } from "../../core/fault.js";
import { badRequest, tooManyColumns, tooManyItems, tooManyRows } from "./http-error.js";
import { MAX_COLUMNS, MAX_ITEMS, MAX_NESTING } from "./limits.js";
import { nextTurn } from "./turns.js";

export type JsonObject = Readonly<Record<string, unknown>>;

const [QUOTE, BACKSLASH, COLON, COMMA, N, I] = Buffer.from('"\\:,NI');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");
/** Pieces of respelled text are joined this many at a time, since each weighs more than its text. */
const PIECES_AT_ONCE = 2 ** 16;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

/** An optional member that must be an object. */
export function objectAt(holder: JsonObject, name: string): JsonObject {
  const value = holder[name] ?? {};
  if (isObject(value)) return value;
  throw badRequest(`"${name}" must be an object.`);
}

export function textOf(body: Buffer): string {
  if (isUtf8(body)) return body.toString().replace(/^\ufeff/, "");
  throw badRequest("The body is not UTF-8. Encode it so.");
}

export async function parseObject(body: Buffer, maxRows: number): Promise<JsonObject> {
  await nextTurn();
  const text = standardJson(textOf(body), maxRows);
  await nextTurn();
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw badRequest(`The body is not JSON: ${cut(messageOf(error), 200)}.`);
  }
  if (isObject(value)) return value;
  throw badRequest("The body must be a JSON object.");
}

/**
 * Refuses what would take long to parse and be refused afterwards, and respells the NaN and
 * Infinity that Python's `json` writes.
 */
function standardJson(text: string, maxRows: number): string {
  const pieces: string[] = [];
  const members = new Uint32Array(MAX_NESTING + 1);
  const commas = new Uint32Array(MAX_NESTING + 1);
  let [joined, copied, depth, objects, lists] = ["", 0, 0, 0, 0];
  const respell = (at: number, word: string, spelling: string): void => {
    if (!text.startsWith(word, at)) return;
    pieces.push(text.slice(copied, at), spelling);
    copied = at + word.length;
    if (pieces.length >= PIECES_AT_ONCE) joined += pieces.splice(0).join("");
  };
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      while (++at < text.length && text.charCodeAt(at) !== QUOTE) {
        if (text.charCodeAt(at) === BACKSLASH) at++;
      }
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (++depth > MAX_NESTING) {
        throw badRequest(`The JSON is nested over the limit of ${MAX_NESTING} levels.`);
      }
      members[depth] = commas[depth] = 0;
      if (code === OPEN_LIST && ++lists > MAX_ITEMS) throw tooManyItems();
      // A row is one object, and a tensor two.
      if (code === OPEN_OBJECT && ++objects > maxRows + 2 * MAX_COLUMNS) throw tooManyRows(maxRows);
    } else if (code === COMMA) {
      if (++commas[depth] >= MAX_ITEMS) throw tooManyItems();
    } else if (code === COLON) {
      if (++members[depth] > MAX_COLUMNS) throw tooManyColumns();
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
    else if (code === N && at >= copied) respell(at, "NaN", "null");
    else if (code === I) respell(at, "Infinity", "1e999");
  }
  return joined + pieces.join("") + text.slice(copied);
}
