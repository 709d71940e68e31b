/**
 * Every PMML value is held as a double, so that every column is a `Float64Array`: a boolean is
 * 1 or 0, a string is its code in `Words`, and the two states that are no value are these.
 */
export const MISSING = NaN;
export const INVALID = Infinity;

export const DATA_TYPES = ["double", "float", "integer", "boolean", "string"] as const;
export type DataType = (typeof DATA_TYPES)[number];

/** Joining a field to itself again and again would otherwise double it without end. */
export const MAX_TEXT_CHARS = 10_000;

const BOOLEANS = new Map([
  ["false", 0],
  ["true", 1],
]);

/** Gives each string a code. A batch adds its own words on top of the model's. */
export class Words {
  private readonly codes = new Map<string, number>();
  private readonly texts: string[] = [];
  private readonly firstCode: number;

  constructor(private readonly base?: Words) {
    this.firstCode = base?.texts.length ?? 0;
  }

  code(text: string): number {
    let code = this.base?.codes.get(text) ?? this.codes.get(text);
    if (code === undefined) {
      code = this.firstCode + this.texts.push(text) - 1;
      this.codes.set(text, code);
    }
    return code;
  }

  has(text: string): boolean {
    return this.codes.has(text);
  }

  text(code: number): string {
    return this.base?.texts[code] ?? this.texts[code - this.firstCode];
  }
}

/** Unlike `Number`, refuses empty text and hexadecimal, and knows XML's "INF". */
export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim();
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(trimmed)) return Number(trimmed);
  if (/^[+-]?inf(inity)?$/i.test(trimmed)) return trimmed.startsWith("-") ? -Infinity : Infinity;
  return undefined;
}

/** The finite number that a text stands for, with true as 1 and false as 0. */
export function numberOf(text: string): number | undefined {
  const value = parseNumber(text) ?? BOOLEANS.get(text.trim().toLowerCase());
  return Number.isFinite(value) ? value : undefined;
}

/** A text as a value of `type`, or `INVALID`. */
export function parseValue(text: string, type: DataType, words: Words): number {
  if (type === "string") return words.code(text);
  const value = numberOf(text) ?? INVALID;
  return type === "float" ? finiteOrInvalid(Math.fround(value)) : value;
}

export function finiteOrInvalid(value: number): number {
  return Number.isFinite(value) ? value : INVALID;
}

export function fitsType(value: number, type: DataType): boolean {
  if (type === "boolean") return value === 0 || value === 1;
  return type === "integer" ? Number.isInteger(value) : Number.isFinite(value);
}

/** Of a `Constant` that states none. `expected` is the type that its context gives. */
export function inferredType(text: string, expected?: DataType): DataType {
  if (expected === "string" || text.trim() === "") return expected ?? "double";
  if (/^\s*(true|false)\s*$/.test(text)) return "boolean";
  if (parseNumber(text) === undefined) return "string";
  if (/^\s*[+-]?\d+\s*$/.test(text)) return "integer";
  return expected === "float" ? "float" : "double";
}

export function widestType(operands: readonly { readonly type: DataType }[]): DataType {
  const widestFirst = ["string", "double", "float", "integer"] as const;
  return widestFirst.find((type) => operands.some((it) => it.type === type)) ?? "boolean";
}
