import type { Element } from "../pmml/element.js";
import { MAX_TEXT_CHARS } from "../pmml/values.js";
import { text } from "./dialect.js";
import { parsed } from "./inputs.js";
import { cases, clamp, compare, ONE, when, ZERO } from "./logic.js";
import type { Plan } from "./plan.js";
import { computed, type Value } from "./value.js";

type TextFunction = (plan: Plan, operands: readonly Value[], element: Element) => Value;

const BLANKS = String.raw`[\t-\r\p{Z}\x{FEFF}]+`;
/** The scorer counts each of these as two. */
const WIDE_CHARACTERS = String.raw`[\x{10000}-\x{10FFFF}]`;
const FAR = 2 ** 31;

/** Engines spell fractions each in their own way, so only whole numbers and booleans become text. */
export function spelledOut(plan: Plan, source: Value, element: Element): Value {
  const { dialect } = plan;
  const { sql, type } = source;
  if (type === "string") return source;
  if (type === "integer")
    return computed(plan, "string", dialect.toText(dialect.toInteger(sql)), [source]);
  if (type !== "boolean") throw element.unsupported(`turning a ${type} into text in SQL`);
  const word = cases([
    [compare(sql, "=", ONE), "'true'"],
    [compare(sql, "=", ZERO), "'false'"],
  ]);
  return computed(plan, "string", word, [source]);
}

function replaced({ dialect }: Plan, sql: string, pattern: string, replacement: string): string {
  return `${dialect.functions.replacePattern}(${sql}, ${text(pattern)}, ${text(replacement)})`;
}

function textResult(plan: Plan, sql: string, operands: readonly Value[]): Value {
  const result = plan.store(sql);
  const fits = `${plan.dialect.functions.length}(${result}) <= ${MAX_TEXT_CHARS}`;
  return computed(plan, "string", when(fits, result), operands);
}

const ofTexts =
  (write: (plan: Plan, texts: string[]) => string): TextFunction =>
  (plan, operands, element) => {
    const texts = operands.map((operand) => spelledOut(plan, operand, element).sql);
    return textResult(plan, write(plan, texts), operands);
  };

export const TEXT_FUNCTIONS: ReadonlyMap<string, TextFunction> = new Map(
  Object.entries<TextFunction>({
    lowercase: ofTexts(({ dialect }, [sql]) => `${dialect.functions.lower}(${sql})`),
    uppercase: ofTexts(({ dialect }, [sql]) => `${dialect.functions.upper}(${sql})`),
    trimBlanks: ofTexts((plan, [sql]) => replaced(plan, sql, `^${BLANKS}|${BLANKS}$`, "")),
    concat: ofTexts((_, texts) => `CONCAT(${texts.join(", ")})`),
    stringLength(plan, operands, element) {
      const { dialect } = plan;
      const units = replaced(
        plan,
        spelledOut(plan, operands[0], element).sql,
        WIDE_CHARACTERS,
        "..",
      );
      const length = dialect.toDouble(`${dialect.functions.length}(${units})`);
      return computed(plan, "integer", length, operands);
    },
    substring(plan, operands, element) {
      const { dialect } = plan;
      const [start, length] = operands.slice(1).map(({ sql, type }, at) => {
        const number = type === "string" ? parsed(plan, sql, "double") : sql;
        const usable = when(`${number} >= ${1 - at}`, `FLOOR(${clamp(number, -Infinity, FAR)})`);
        return dialect.toInteger(usable);
      });
      const whole = spelledOut(plan, operands[0], element).sql;
      return textResult(
        plan,
        `${dialect.functions.substring}(${whole}, ${start}, ${length})`,
        operands,
      );
    },
  }),
);
