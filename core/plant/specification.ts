import { withoutAbsent } from "../without-absent.js";
import type { Place } from "./place.js";
import type { Metric, Specification } from "./plant.js";
import { validateKey } from "./schema-types.js";

export function checkSpecifications(
  own: Specification & { readonly products?: ReadonlyMap<string, Specification> },
  place: Place,
): void {
  checkOrder(own, place);
  for (const [product, differing] of own.products ?? []) {
    validateKey(product, place.at("products").at(product));
    checkOrder({ ...own, ...differing }, place.at("products").at(product));
  }
}

function checkOrder(specification: Specification, place: Place): void {
  const { lower = -Infinity, upper = Infinity, target } = specification;
  if (lower > upper) place.at("lower").error('"lower" is greater than "upper".');
  else if (target !== undefined && (target < lower || target > upper)) {
    const limit = target < lower ? `below "lower", ${lower}` : `above "upper", ${upper}`;
    place.at("target").error(`the target, ${target}, is ${limit}.`);
  }
}

/** What a product does not give is the metric's own. */
export function specificationOf(metric: Metric, product?: string): Specification {
  const differing = metric.products?.find((each) => each.product === product);
  const { lower, upper, target } = { ...metric, ...differing };
  return withoutAbsent({ lower, upper, target });
}
