import { type DataField, typeOf } from "./dictionary.js";
import type { Element } from "./element.js";
import type { Expression, Program } from "./program.js";
import { finiteOrInvalid, fitsType, INVALID, MISSING, parseValue } from "./values.js";

/** A value is missing, invalid or valid, and only a valid one can be an outlier. */
export function treatment(
  element: Element,
  field: DataField,
  program: Program,
): Pick<Expression, "isValid"> & {
  treat: (value: number) => number;
  /** Whether `treat` leaves every finite number as it is. */
  keepsNumbers: boolean;
} {
  const type = typeOf(field);
  program.reserve(Object.values(field.values).flat().length + field.intervals.length, element);
  const [valid, invalid, missing] = (["valid", "invalid", "missing"] as const).map(
    (property) =>
      new Set(field.values[property].map((text) => parseValue(text, type, program.words))),
  );
  missing.delete(INVALID);
  const { intervals } = field;
  const takesAny = valid.size === 0 && intervals.length === 0;
  const isValid = (value: number): boolean =>
    fitsType(value, type) &&
    !(invalid.size > 0 && invalid.has(value)) &&
    (takesAny || intervals.some((holds) => holds(value)) || valid.has(value));

  const missingRules = ["asIs", "asMean", "asMode", "asMedian", "asValue", "returnInvalid"];
  const replacement = program.optionalLiteral(element, "missingValueReplacement", type);
  const refusesMissing =
    element.choice("missingValueTreatment", missingRules, "asIs") === "returnInvalid";
  const ifMissing = refusesMissing ? INVALID : (replacement ?? MISSING);

  const invalidRules = ["returnInvalid", "asIs", "asMissing", "asValue"] as const;
  const invalidRule = element.choice("invalidValueTreatment", invalidRules, "returnInvalid");
  const substitute =
    invalidRule === "asValue"
      ? program.literal(element.text("invalidValueReplacement"), type, element)
      : program.optionalLiteral(element, "invalidValueReplacement", type);

  const outlierRules = ["asIs", "asMissingValues", "asExtremeValues"] as const;
  const outlierRule = element.choice("outliers", outlierRules, "asIs");
  if (outlierRule !== "asIs" && type === "string") {
    throw element.malformed("treats outliers of a field that holds text");
  }
  const narrow = type === "float" ? Math.fround : Number;
  const low = narrow(element.number("lowValue", -Infinity));
  const high = narrow(element.number("highValue", Infinity));

  const treat = (value: number): number => {
    if (Number.isNaN(value) || (missing.size > 0 && missing.has(value))) return ifMissing;
    if (!isValid(value)) {
      if (invalidRule === "returnInvalid") return INVALID;
      return invalidRule === "asMissing" ? ifMissing : (substitute ?? finiteOrInvalid(value));
    }
    if (outlierRule === "asIs" || (value >= low && value <= high)) return value;
    return outlierRule === "asMissingValues" ? ifMissing : Math.min(Math.max(value, low), high);
  };
  const keepsNumbers =
    type === "double" && takesAny && invalid.size + missing.size === 0 && outlierRule === "asIs";
  return { treat, keepsNumbers, isValid: invalidRule === "asIs" ? isValid : undefined };
}
