import type { Fallbacks } from "./apply.js";
import { DAY_SECONDS, secondsOf, secondsSinceYear } from "./dates.js";
import type { Element } from "./element.js";
import type { Expression, Program } from "./program.js";
import { dateFormatter, matcher, numberFormatter, type OnText, replacer } from "./text-patterns.js";
import { INVALID, MAX_TEXT_CHARS, MISSING } from "./values.js";

const MAX_PATTERN_CHARS = 1000;

/** The room that one computed text can take, in cells of eight bytes. */
const TEXT_CELLS = MAX_TEXT_CHARS / 4;

type Compute = (texts: readonly string[]) => string | number;

/** A built-in function that makes or measures text. Numbers reach it spelled out. */
export interface TextFunction {
  readonly arity: readonly [least: number, most: number];
  readonly gives: "string" | "integer" | "boolean";
  readonly prepare: (call: Element, program: Program) => Compute;
}

function plain(arity: number, gives: TextFunction["gives"], compute: Compute): TextFunction {
  return { arity: [arity, arity], gives, prepare: () => compute };
}

/** All arguments but the first are constants, so they are checked and compiled at load. */
function patterned(
  arity: number,
  gives: TextFunction["gives"],
  compile: (patterns: readonly string[], call: Element, program: Program) => OnText,
): TextFunction {
  const prepare: TextFunction["prepare"] = (call, program) => {
    const [, ...constants] = call.all();
    const patterns = constants.map((constant) => {
      if (constant.name !== "Constant") throw constant.unsupported("a computed pattern");
      if (constant.content.length <= MAX_PATTERN_CHARS) return constant.content;
      throw constant.unsupported(`a pattern of over ${MAX_PATTERN_CHARS} characters`);
    });
    const onText = compile(patterns, call, program);
    return ([text]) => (text.length > MAX_TEXT_CHARS ? INVALID : onText(text));
  };
  return { arity: [arity, arity], gives, prepare };
}

export const TEXT_FUNCTIONS: ReadonlyMap<string, TextFunction> = new Map(
  Object.entries<TextFunction>({
    lowercase: plain(1, "string", ([text]) => text.toLowerCase()),
    uppercase: plain(1, "string", ([text]) => text.toUpperCase()),
    trimBlanks: plain(1, "string", ([text]) => text.trim()),
    concat: {
      ...plain(2, "string", (texts) =>
        texts.some((text) => text.length > MAX_TEXT_CHARS) ? INVALID : texts.join(""),
      ),
      arity: [2, 100],
    },
    stringLength: plain(1, "integer", ([text]) => text.length),
    substring: plain(3, "string", ([text, from, length]) =>
      +from >= 1 && +length >= 0 ? text.slice(+from - 1, +from - 1 + +length) : INVALID,
    ),
    matches: patterned(2, "boolean", matcher),
    replace: patterned(3, "string", replacer),
    formatNumber: patterned(2, "string", numberFormatter),
    formatDatetime: patterned(2, "string", dateFormatter),
    dateSecondsSinceYear: plain(2, "integer", ([text, year]) => secondsSinceYear(text, year)),
    dateDaysSinceYear: plain(2, "integer", ([text, year]) =>
      Math.floor(secondsSinceYear(text, year) / DAY_SECONDS),
    ),
    dateSecondsSinceMidnight: plain(1, "integer", ([text]) => {
      const seconds = Math.floor(secondsOf(text));
      if (seconds === INVALID) return INVALID;
      return seconds - Math.floor(seconds / DAY_SECONDS) * DAY_SECONDS;
    }),
  }),
);

export function compileTextCall(
  call: Element,
  program: Program,
  { gives, prepare }: TextFunction,
  operands: readonly Expression[],
  { ifArgumentMissing, settle }: Fallbacks,
): Expression {
  const compute = prepare(call, program);
  if (gives === "string") {
    program.reserve(TEXT_CELLS, call);
    program.extraColumns += TEXT_CELLS;
  }
  return {
    type: gives,
    evaluate(batch) {
      const columns = operands.map((operand) => operand.evaluate(batch));
      const spell = (value: number, at: number): string => {
        const { type } = operands[at];
        return type === "string"
          ? batch.words.text(value)
          : String(type === "boolean" ? value === 1 : value);
      };
      return new Float64Array(batch.rows).map((_, row) => {
        const values = columns.map((column) => column[row]);
        if (values.includes(INVALID)) return settle(INVALID);
        if (values.includes(MISSING)) return ifArgumentMissing ?? settle(MISSING);
        const result = compute(values.map(spell));
        if (typeof result === "number") return settle(result);
        return settle(result.length > MAX_TEXT_CHARS ? INVALID : batch.words.code(result));
      });
    },
  };
}
