import {
  CST,
  Composer,
  Lexer,
  Parser,
  isAlias,
  isScalar,
  isSeq,
  type Alias,
  type ParsedNode,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import { grouped } from "../counted.js";
import { UsageError } from "../errors.js";
import type { TextRange } from "../formula/tokens.js";
import { didYouMean } from "../suggest.js";
import type { Diagnostics } from "./diagnostics.js";
import { LIMITS } from "./limits.js";

/** A value of the file, with aliases and merges resolved, and where it is written. */
export interface Tree extends TextRange {
  /** Plain data. A mapping is a `Map`, which keeps any key, and keeps it in order. */
  readonly value: unknown;
  /** A scalar's text, even if it reads as a number. */
  readonly text?: string;
  readonly items?: readonly Tree[];
  readonly entries?: ReadonlyMap<string, { readonly key: TextRange; readonly tree: Tree }>;
}

function tooManyValues({ subject }: Diagnostics): string {
  return `${subject} has at most ${grouped(LIMITS.plantValues)} keys and values.`;
}

/** Without a BOM, and with LF line ends. Neither change moves a line or a column. */
export function normalized(text: string, path: string, noun: string): string {
  if (Buffer.byteLength(text) > LIMITS.plantBytes) {
    throw new UsageError(`${path}: a ${noun} has at most ${LIMITS.plantBytes / 2 ** 20} MiB.`);
  }
  if (text.includes("\0")) {
    throw new UsageError(`${path}: this is not UTF-8 text. Save the ${noun} as UTF-8.`);
  }
  return text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}

/** Reads YAML or JSON with LF line ends. Throws unless the whole text is well formed. */
export function readTree(text: string, diagnostics: Diagnostics): Tree {
  if (text.length > LIMITS.plantValues) refuseTooManyValues(text, diagnostics);
  // The package's own check for repeated keys is quadratic.
  const composer = new Composer({ uniqueKeys: false, schema: "core", merge: false });
  const [document, second] = withoutStackTraces(() => {
    const [first, next] = composer.compose(shallowTokens(text, diagnostics), true, text.length);
    return [first, next];
  });
  // One slip in the syntax causes many errors, and only the first is worth reading.
  const error = document.errors.at(0);
  if (error)
    throw diagnostics.fatal({ start: error.pos[0], end: error.pos[1] }, explain(error, text));
  if (second && second.contents?.range[0] !== second.contents?.range[1]) {
    const [start] = second.range;
    throw diagnostics.fatal(
      { start, end: start + 3 },
      `${diagnostics.subject} is one YAML document.`,
    );
  }
  return new TreeBuilder(diagnostics).build(document.contents, { start: 0, end: 0 });
}

/** The composer makes an Error for each slip. A million stack traces take a gigabyte. */
function withoutStackTraces<Result>(work: () => Result): Result {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** What the lexer emits to mark a change of mode. These take no room in the text. */
const MARKERS = new Set([CST.SCALAR, CST.DOCUMENT, CST.FLOW_END]);
const VALUE_STARTS = new Set([CST.SCALAR, ..."'\"*&[{"]);
/** Punctuation, spaces and comments are lexemes too, and each costs the parser memory. */
const LEXEMES_PER_VALUE = 5;

/** The lexer alone is several times as fast as the parser, and keeps nothing. */
function refuseTooManyValues(text: string, diagnostics: Diagnostics): void {
  let [values, commas, lexemes, start, isScalarText] = [0, 0, 0, 0, false];
  for (const lexeme of new Lexer().lex(text)) {
    if (!isScalarText && VALUE_STARTS.has(lexeme[0])) values++;
    if (lexeme === ",") commas++;
    if (Math.max(values, commas, ++lexemes / LEXEMES_PER_VALUE) > LIMITS.plantValues) {
      throw diagnostics.fatal({ start, end: start + 1 }, tooManyValues(diagnostics));
    }
    if (!MARKERS.has(lexeme)) start += lexeme.length;
    isScalarText = lexeme === CST.SCALAR;
  }
}

/** Stops at a tag, and at a depth that would overflow the composer's stack. */
function* shallowTokens(text: string, diagnostics: Diagnostics): Generator<CST.Token> {
  const parser = new Parser();
  let isScalarText = false;
  for (const lexeme of new Lexer().lex(text)) {
    const start = parser.offset;
    if (!isScalarText && lexeme[0] === "!" && lexeme !== "!!str") {
      const message = `YAML reads "!" as a tag, and ${diagnostics.subject} has none. Did you mean "not"?`;
      throw diagnostics.fatal({ start, end: start + 1 }, message);
    }
    isScalarText = lexeme === CST.SCALAR;
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === "error") return;
    }
    const { stack } = parser;
    if (
      stack.length > LIMITS.plantNesting &&
      stack.filter(CST.isCollection).length > LIMITS.plantNesting
    ) {
      const message = `${diagnostics.subject} nests at most ${LIMITS.plantNesting} levels deep.`;
      throw diagnostics.fatal({ start, end: start + 1 }, message);
    }
  }
  yield* parser.end();
}

/** What pasting from a page or another language leaves in a line. The parser names none of them. */
const PASTED: readonly (readonly [RegExp, string])[] = [
  [/^\s*```/, "Remove the lines of backticks."],
  [/^\s*\/[/*]/, "A comment begins with #."],
  [/[\u00a0\u202f\u3000]/, "The line holds a space that only looks plain. Type it again."],
];

function explain(error: YAMLError, text: string): string {
  const [at] = error.pos;
  const [line] = text.slice(text.lastIndexOf("\n", at - 1) + 1).split("\n", 1);
  const pasted = PASTED.find(([pattern]) => pattern.test(line));
  if (pasted) return `this is not valid YAML or JSON. ${pasted[1]}`;
  const cause = `this is not valid YAML or JSON: ${error.message.slice(0, 200)}.`;
  if (error.code === "BAD_SCALAR_START") return `${cause} Put the whole value in quotes.`;
  if (error.code !== "BLOCK_AS_IMPLICIT_KEY") return cause;
  return `${cause} Check the indentation, and put a value that holds ": " in quotes.`;
}

interface Size {
  values: number;
  characters: number;
}

class TreeBuilder {
  private readonly anchors = new Map<string, { tree: Tree; size: Size }>();
  /** What has been read so far, counting an anchored value again at each alias. */
  private readonly size: Size = { values: 0, characters: 0 };

  constructor(private readonly diagnostics: Diagnostics) {}

  build(node: ParsedNode | null, fallback: TextRange): Tree {
    if (node === null) return { value: null, start: fallback.start, end: fallback.end };
    const range = { start: node.range[0], end: node.range[1] };
    if (isAlias(node)) return this.expand(node, range);
    const { values, characters } = this.size;
    this.grow({ values: 1, characters: isScalar(node) ? node.source.length : 0 }, range);
    let tree: Tree;
    if (isScalar(node)) {
      tree = { value: node.value, text: node.source, start: range.start, end: range.end };
    } else if (isSeq(node)) {
      const items = node.items.map((item) => this.build(item, range));
      tree = { value: items.map((item) => item.value), items, ...range };
    } else {
      tree = this.mapping(node, range);
    }
    if (node.anchor !== undefined) {
      const size = {
        values: this.size.values - values,
        characters: this.size.characters - characters,
      };
      this.anchors.set(node.anchor, { tree, size });
    }
    return tree;
  }

  private expand({ source: name }: Alias, range: TextRange): Tree {
    const anchored = this.anchors.get(name);
    if (!anchored) {
      const cause = `no anchor named ${JSON.stringify(name)} is complete before this alias.`;
      throw this.diagnostics.fatal(range, cause + didYouMean(name, this.anchors.keys()));
    }
    this.grow(anchored.size, range);
    return anchored.tree;
  }

  private grow(by: Size, range: TextRange): void {
    if ((this.size.values += by.values) > LIMITS.plantValues) {
      throw this.diagnostics.fatal(
        range,
        `with its aliases expanded, ${tooManyValues(this.diagnostics)}`,
      );
    }
    if ((this.size.characters += by.characters) > LIMITS.plantBytes) {
      const most = grouped(LIMITS.plantBytes);
      const message = `with its aliases expanded, ${this.diagnostics.subject} has at most ${most} characters.`;
      throw this.diagnostics.fatal(range, message);
    }
  }

  private mapping(node: YAMLMap.Parsed, range: TextRange): Tree {
    const entries = new Map<string, { key: TextRange; tree: Tree }>();
    const merged: Tree[] = [];
    for (const pair of node.items) {
      const key = this.build(pair.key, range);
      const tree = this.build(pair.value, key);
      if (key.text === undefined) {
        this.diagnostics.error(key, "a key is plain text. Put this one in quotes.");
      } else if (key.text === "<<" && key.end - key.start === key.text.length) {
        for (const source of tree.items ?? [tree]) merged.push(source);
      } else if (entries.has(key.text)) {
        const name = JSON.stringify(key.text);
        this.diagnostics.error(key, `the key ${name} is repeated. Keep one, or join the two.`);
      } else {
        entries.set(key.text, { key, tree });
      }
    }
    for (const source of merged) {
      if (!source.entries) this.diagnostics.error(source, '"<<" merges mappings only.');
      for (const [name, entry] of source.entries ?? []) {
        if (!entries.has(name)) entries.set(name, entry);
      }
    }
    const value = new Map<string, unknown>();
    for (const [name, { tree }] of entries) value.set(name, tree.value);
    return { value, entries, ...range };
  }
}
