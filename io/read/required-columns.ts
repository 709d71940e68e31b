import { grouped } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";

const MAX_NAMED = 10;

/** Throws a `UsageError` that names the columns that are absent, and the `fix`; or one that is there twice. */
export function requireColumns(
  place: string,
  wanted: readonly string[],
  present: readonly string[],
  fix: string,
): void {
  const absent = wanted.filter((name) => !present.includes(name));
  if (absent.length > 0) {
    const listed = absent.slice(0, MAX_NAMED).map((name) => JSON.stringify(name));
    if (absent.length > MAX_NAMED) listed.push(`or ${grouped(absent.length - MAX_NAMED)} more`);
    const spare = present.filter((name) => !wanted.includes(name));
    const hint = didYouMean(absent[0], spare);
    throw new UsageError(`${place}: no column is named ${listed.join(", ")}.${hint} ${fix}`);
  }
  const repeated = wanted.find((name) => present.indexOf(name) !== present.lastIndexOf(name));
  if (repeated === undefined) return;
  throw new UsageError(`${place}: two columns are named ${JSON.stringify(repeated)}. Rename one.`);
}
