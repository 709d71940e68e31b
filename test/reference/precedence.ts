import type { FunctionName } from "../../core/formula/functions.js";

/** The manual's table of precedence, loosest first. */
export const LEVELS: readonly (readonly FunctionName[])[] = [
  ["or"],
  ["and"],
  ["not"],
  ["<", "<=", ">", ">=", "==", "!="],
  ["+", "-"],
  ["*", "/", "%"],
  ["negate"],
  ["^"],
];
