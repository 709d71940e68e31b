import { firstFew, grouped } from "../counted.js";
import type { Formula } from "../formula/formula.js";
import { didYouMean } from "../suggest.js";
import type { Place } from "./place.js";
import type { FeatureInput } from "./plant.js";
import type { References } from "./references.js";
import { validateKey } from "./schema-types.js";

/** A model file's input fields, in order. Positional ones have names that the file did not give. */
export type Fields = readonly string[] & { readonly isPositional?: boolean };

/** One model of a prediction. A server's fields are not known. */
export interface Taker {
  readonly fields?: Fields;
  readonly place: Place;
}

export type Formulas = ReadonlyMap<string, Formula>;

export function readFormulas(
  texts: ReadonlyMap<string, string> | undefined,
  place: Place,
  references: References,
  ownName: string,
): Formulas {
  return new Map(
    [...(texts ?? [])].map(([field, text]) => {
      validateKey(field, place.at(field));
      return [field, references.formula(text, place.at(field), ownName, "feature")];
    }),
  );
}

/** The written features go to a server, and to a file that does not name its fields. */
function takesAsWritten({ fields }: Taker, written: Formulas): boolean {
  if (!fields) return true;
  const areNamed = fields.length === written.size && fields.every((field) => written.has(field));
  return fields.isPositional === true && !areNamed;
}

/** What a model that replaces these is to take: their fields in their order, then the other features. */
export function fieldsToTrain(written: Formulas, takers: readonly Taker[]): Fields | undefined {
  const taken = takers.flatMap((one) =>
    takesAsWritten(one, written) ? [...written.keys()] : one.fields!,
  );
  const fields = [...new Set([...taken, ...written.keys()])];
  return fields.length > 0 ? fields : undefined;
}

/** Reports each written feature that no model takes. */
export function checkFields(written: Formulas, takers: readonly Taker[], place: Place): void {
  if (takers.some((taker) => takesAsWritten(taker, written))) return;
  const known = new Set(takers.flatMap(({ fields }) => fields ?? []));
  for (const field of [...written.keys()].filter((one) => !known.has(one))) {
    const hint = didYouMean(field, [...known]) || ` It takes ${firstFew(known, 20)}.`;
    place.at(field).key.error(`the model has no field named ${JSON.stringify(field)}.${hint}`);
  }
}

/**
 * The features that some model takes, and for each model the positions of its own among them.
 * Undefined, after reporting it, if a model cannot take what is written.
 */
export function featuresFor(
  written: Formulas,
  takers: readonly Taker[],
  references: References,
  ownName: string,
): { input: FeatureInput; columns: number[][] } | undefined {
  const positions = new Map<string, number>();
  const features: FeatureInput["features"][number][] = [];
  const positionOf = (field: string, place: Place): number => {
    if (positions.has(field)) return positions.get(field)!;
    if (!written.has(field)) references.metric(field, place.at("file"), ownName);
    positions.set(field, features.length);
    const formula = written.get(field) ?? { kind: "metric", metric: field };
    return features.push({ field, formula }) - 1;
  };
  let fits = true;
  const columns = takers.map((taker) => {
    const { fields, place } = taker;
    const names = takesAsWritten(taker, written) ? [...written.keys()] : fields!;
    if (fields && names.length !== fields.length) {
      fits = false;
      const count = grouped(fields.length);
      place
        .at("file")
        .error(
          `this model does not name its ${count} inputs. List ${count} features in its order.`,
        );
    }
    return names.map((field) => positionOf(field, place));
  });
  return fits ? { input: { kind: "features", features }, columns } : undefined;
}
