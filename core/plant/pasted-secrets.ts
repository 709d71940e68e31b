import type { TextRange } from "../formula/tokens.js";

/** A webhook's secret may be in any part of its URL. A file's URI holds none. */
const AFTER_SCHEME = /(?<!\b(?:gs|file)):\/\/(\S*[^\s"',\]}])/dgi;

/** In either case, while a variable's name is told by its capitals. */
function keyOf(words: string): string {
  return `(?:${words})`.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

/** A plant has no such key, so whatever one holds is a secret. */
const PASSWORD = keyOf("password|passwd|secret|api_?key");
/** These hold a variable's name, and may be a channel's own. */
const [HOOK, TOKEN] = [keyOf("slack|webhook"), keyOf("token")];
const KEY = `(?:${PASSWORD}|${HOOK}|${TOKEN})`;

/** People name variables in words and small numbers, as in LINE_2_HOOK. Secrets mix them freely. */
const WORD = String.raw`(?:[A-Z]{1,24}\d{0,2}|\d{1,2})`;

/** A token may be one word in capitals, so there only an underscore tells a variable. */
const HOOK_NAME = `(?=[A-Z])${WORD}(?:_${WORD})*`;
const TOKEN_NAME = `(?=[A-Z])${WORD}(?:_${WORD})+`;

const VARIABLES = [
  [PASSWORD, "(?!)"],
  [HOOK, HOOK_NAME],
  [TOKEN, TOKEN_NAME],
];

/** Whether what a channel's key holds is safe to show: a secret may be a valid name too. */
export function readsAsVariable(key: string, text: string): boolean {
  return new RegExp(`^${key === "token" ? TOKEN_NAME : HOOK_NAME}$`).test(text);
}

/** In a line that cannot be parsed, nothing tells where a password ends, or that it has a colon. */
const AFTER_KEY = VARIABLES.flatMap(([key, variable]) => {
  // The rest of the line, unless it begins with a variable's name, a URL, a mapping or a comment.
  const value = String.raw`(?!["']?(?:${variable}["']?\s*(?:$|[,}#])|https?://))([^\s{#:=].*)`;
  return [
    new RegExp(String.raw`${key}["']?\s*[:=]\s*${value}`, "dg"),
    new RegExp(String.raw`^[\s-]*\w*${key}\s+${value}`, "dg"),
  ];
});

const ENDS_IN_KEY = new RegExp(String.raw`${KEY}["']?\s*:\s*(?:#.*)?$`);
const [BEGINS_WITH_KEY, BEGINS_WITH_PASSWORD] = [KEY, PASSWORD].map(
  (key) => new RegExp(String.raw`^[\s-]*["']?\w*${key}["']?\s*:`),
);
const ENTRY = /^[\s-]*["']?[\w-]+["']?:(?:\s|$)/;

/** The parts of the line at `lineStart` that look like secrets, told from the text alone. */
export function pastedSecretsIn(text: string, lineStart: number, line: string): TextRange[] {
  if (isValueOfSecret(line, linesAbove(text, lineStart))) return [{ start: 0, end: line.length }];
  return [AFTER_SCHEME, ...AFTER_KEY].flatMap((pattern) =>
    Array.from(line.matchAll(pattern), ({ indices }) => {
      const [start, end] = indices![1];
      return { start, end };
    }),
  );
}

/** Whether the line stands under a secret's key, or straight after one that has no value. */
function isValueOfSecret(line: string, above: Iterable<string>): boolean {
  const isEntry = ENTRY.test(line);
  const indent = indentOf(line);
  let isNearest = true;
  for (const other of above) {
    if (isNearest && !isEntry && ENDS_IN_KEY.test(other)) return true;
    isNearest = false;
    if (indentOf(other) >= indent) continue;
    return (isEntry ? BEGINS_WITH_PASSWORD : BEGINS_WITH_KEY).test(other);
  }
  return false;
}

/** A list's dash counts, so that the keys of one item are level. */
function indentOf(line: string): number {
  return /^[\s-]*/.exec(line)![0].length;
}

/** Nearest first, without blank lines and comments. */
function* linesAbove(text: string, lineStart: number): Generator<string, void> {
  for (let end = lineStart - 1; end > 0;) {
    const start = text.lastIndexOf("\n", end - 1) + 1;
    const line = text.slice(start, end);
    if (!/^\s*(?:#|$)/.test(line)) yield line;
    end = start - 1;
  }
}
