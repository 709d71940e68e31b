import type { Predictor } from "./predictor.js";

const BOOLEANS = new Map([
  ["true", ["True", "TRUE"]],
  ["false", ["False", "FALSE"]],
]);

/** A source with types has one spelling of 2 and of true, and exporters have several. */
export function asCategory(text: string, model: Pick<Predictor, "knows">): string {
  const others = BOOLEANS.get(text) ?? (/^-?\d+$/.test(text) ? [`${text}.0`] : []);
  return [text, ...others].find((one) => model.knows?.(one)) ?? text;
}
