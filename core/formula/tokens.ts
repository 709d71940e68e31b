import { distance } from "fastest-levenshtein";
import { UsageError } from "../errors.js";
import { isUuid } from "../metric-id.js";
import { LIMITS } from "../plant/limits.js";
import { areSiblings, type DeclaredNames } from "./declared-names.js";

/** The characters of a formula from `start` up to `end`. */
export interface TextRange {
  readonly start: number;
  readonly end: number;
}

export interface FormulaWarning extends TextRange {
  readonly message: string;
}

export class FormulaError extends UsageError {
  constructor(
    message: string,
    readonly range: TextRange,
  ) {
    super(message);
  }
}

/** A `word` may be a keyword, a function, a duration or a metric. A `name` is always a metric. */
export interface Token extends TextRange {
  readonly kind: "number" | "word" | "name" | "symbol" | "end";
  readonly text: string;
}

/** The patterns that depend on what a name may hold. */
interface Spelling {
  readonly word: RegExp;
  readonly number: RegExp;
  readonly hyphenated: RegExp;
  readonly hasLetter: RegExp;
}

function spellingOf(letter: string, inName: string): Spelling {
  return {
    word: new RegExp(`${inName}+`, "uy"),
    number: new RegExp(String.raw`(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?(?!${inName})`, "uy"),
    hyphenated: new RegExp(`^${inName}+(-${inName}+)+`, "u"),
    hasLetter: new RegExp(letter, "u"),
  };
}

const ASCII = spellingOf("[A-Za-z]", String.raw`[\w.]`);
let unicode: Spelling | undefined;

/** Both read ASCII alike, and compiling Unicode's classes takes a twentieth of a short command. */
function spellingFor(text: string): Spelling {
  if (!/[\u0080-\uffff]/.test(text)) return ASCII;
  return (unicode ??= spellingOf(String.raw`\p{L}`, String.raw`[\p{L}\p{M}\p{N}_.]`));
}

const SPACE = /\s+/y;
const BACKTICKED = /`([^`]|``)*`(?!`)/y;
const SYMBOL = /<=|>=|<>|==|!=|&&|\|\||\*\*|=>|=<|[^]/uy;

const SYMBOLS = new Set("+ - * / % ^ ( ) , < <= > >= = == != <>".split(" "));
const MEANT_SYMBOLS = new Map(
  Object.entries({
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
    "**": "^",
    "=>": ">=",
    "=<": "<=",
    "≥": ">=",
    "≤": "<=",
    "≠": "!=",
    "×": "*",
    "÷": "/",
    "−": "-",
    "–": "-",
    ";": ",",
  }),
);

/** The last token is always `end`. */
export function tokenize(text: string, declared: DeclaredNames): Token[] {
  const tokens: Token[] = [];
  const spelling = spellingFor(text);
  let start = matchAt(SPACE, text, 0)?.length ?? 0;
  while (start < text.length) {
    const token = tokenAt(text, start, spelling, declared);
    tokens.push(token);
    start = token.end + (matchAt(SPACE, text, token.end)?.length ?? 0);
  }
  const end = tokens.at(-1)?.end ?? 0;
  return [...tokens, { kind: "end", text: "", start: end, end }];
}

function matchAt(pattern: RegExp, text: string, start: number): string | undefined {
  pattern.lastIndex = start;
  return pattern.exec(text)?.[0];
}

function tokenAt(text: string, start: number, spelling: Spelling, declared: DeclaredNames): Token {
  const token = (kind: Token["kind"], source: string): Token => {
    return { kind, text: source, start, end: start + source.length };
  };
  const word = matchAt(spelling.word, text, start);
  if (word !== undefined) {
    const name =
      text[start + word.length] === "-" && hyphenatedNameAt(text, start, spelling, declared);
    if (name) return token("name", name);
    const number = matchAt(spelling.number, text, start);
    return number === undefined ? token("word", word) : token("number", number);
  }
  const quoted = matchAt(BACKTICKED, text, start);
  if (quoted !== undefined) {
    return { ...token("name", quoted), text: quoted.slice(1, -1).replaceAll("``", "`") };
  }
  const symbol = token("symbol", matchAt(SYMBOL, text, start) ?? "");
  if (!SYMBOLS.has(symbol.text)) throw new FormulaError(whyNotASymbol(symbol.text), symbol);
  return symbol;
}

/** The longest declared name or UUID that has a hyphen. Digits alone, as in 1-2, are arithmetic. */
function hyphenatedNameAt(
  text: string,
  start: number,
  { hyphenated, hasLetter }: Spelling,
  declared: DeclaredNames,
): string | false {
  const run = hyphenated.exec(text.slice(start, start + LIMITS.nameLength + 2))?.[0] ?? "";
  for (let name = run; name.includes("-"); name = name.slice(0, name.lastIndexOf("-"))) {
    if (isUuid(name) || (declared.has(name) && hasLetter.test(name))) return name;
  }
  return false;
}

function whyNotASymbol(symbol: string): string {
  if (symbol === "`") return "this backtick is never closed.";
  const cause = `${JSON.stringify(symbol)} has no meaning in a formula.`;
  const meant = MEANT_SYMBOLS.get(symbol);
  if (meant) return `${cause} Did you mean "${meant}"?`;
  return `${cause} A name with spaces or signs stands in backticks: \`line 1/speed\`.`;
}

/**
 * Looks at each unspaced subtraction, which may be a name that the plant does not declare.
 * Throws if it is a slip for a declared name, and otherwise says how it was read.
 */
export function checkHyphens(
  text: string,
  tokens: readonly Token[],
  declared: DeclaredNames,
): FormulaWarning[] {
  const isBare = (index: number): boolean =>
    ["word", "name", "number"].includes(tokens[index].kind) &&
    text[tokens[index].start] !== "`" &&
    tokens[index + 1].text !== "(";
  const joinsNext = (index: number): boolean =>
    text[tokens[index].end] === "-" &&
    tokens[index + 2].start === tokens[index].end + 1 &&
    isBare(index + 2);

  const warnings: FormulaWarning[] = [];
  for (let index = 0; index < tokens.length; index++) {
    if (!isBare(index)) continue;
    const run = [tokens[index]];
    while (joinsNext(index)) run.push(tokens[(index += 2)]);
    if (run.length === 1) continue;
    refuseSlip(run, declared);
    for (let i = 2; run.length > 2 && i <= run.length; i++) {
      refuseSlip(run.slice(i - 2, i), declared);
    }
    if (looksLikeOneName(run, declared)) warnings.push(subtractionWarning(run));
  }
  return warnings;
}

function joined(run: readonly Token[]): TextRange & { name: string } {
  const name = run.map((token) => token.text).join("-");
  return { name, start: run[0].start, end: run[0].start + name.length };
}

function isUndeclared(token: Token, declared: DeclaredNames): boolean {
  return token.kind === "word" && !declared.has(token.text);
}

function refuseSlip(run: readonly Token[], declared: DeclaredNames): void {
  if (!run.some((token) => isUndeclared(token, declared))) return;
  const { name, start, end } = joined(run);
  const meant = declared.nearest(name);
  if (!meant?.includes("-") || run.some((token) => token.text === meant)) return;
  const isPlainSlip = distance(name, meant) === 1 && !areSiblings(name, meant);
  const orElse = isPlainSlip ? "" : " If not, declare it, or put spaces around the minus.";
  const message = `no metric is named "${name}". Did you mean ${JSON.stringify(meant)}?${orElse}`;
  throw new FormulaError(message, { start, end });
}

/** True of a-b and zone-1; false of 1-x, and of speed-1 where speed is declared. */
function looksLikeOneName(run: readonly Token[], declared: DeclaredNames): boolean {
  return run.slice(1).some((right, index) => {
    const left = run[index];
    return right.kind === "number" ? isUndeclared(left, declared) : left.kind !== "number";
  });
}

function subtractionWarning(run: readonly Token[]): FormulaWarning {
  const { name, start, end } = joined(run);
  const spaced = run.map((token) => token.text).join(" - ");
  const message =
    `"${name}" is read as the subtraction ${spaced}. If so, put spaces around the minus; ` +
    "if it is one name, declare it under metrics or put it in backticks.";
  return { message, start, end };
}
