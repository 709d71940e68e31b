import { firstFew } from "../../core/counted.js";
import { quote, type Fault } from "../../core/fault.js";
import { COLUMN_ROLES, type ColumnNames, type ColumnRole } from "../../core/plant/plant.js";
import { didYouMean } from "../../core/suggest.js";

/** The columns that the user named, by index. */
export type GivenColumns = Partial<Record<ColumnRole, number>> & {
  readonly ignored?: readonly number[];
};

const MAX_LISTED = 12;

/** By its name as written, else in any letter case, else by its place from 1. */
export function columnNamed(name: string, header: readonly string[]): number | undefined {
  const folded = (text: string): string => text.trim().normalize("NFC").toLowerCase();
  const found = [header.indexOf(name), header.map(folded).indexOf(folded(name))];
  if (isPlace(name) && Number(name) <= header.length) found.push(Number(name) - 1);
  return found.find((index) => index >= 0);
}

function isPlace(name: string): boolean {
  return /^[1-9]\d*$/.test(name);
}

export function namedRoles(names: ColumnNames = {}): ColumnRole[] {
  return COLUMN_ROLES.filter((role) => names[role] !== undefined);
}

/** True if the columns can be found in a file with no header. */
export function areAllPlaces(names: ColumnNames = {}): boolean {
  return names.time !== undefined && namedRoles(names).every((role) => isPlace(names[role]!));
}

/** Those of the named columns that a header has. */
export function givenColumns(header: readonly string[], names: ColumnNames = {}): GivenColumns {
  const given: Partial<Record<ColumnRole, number>> = {};
  for (const role of namedRoles(names)) {
    const column = columnNamed(names[role]!, header);
    if (column !== undefined) given[role] = column;
  }
  const ignored = (names.ignore ?? []).flatMap((name) => {
    const column = columnNamed(name, header);
    if (column === undefined) return [];
    // A name that the header repeats stands for each of its columns.
    const twins = [...header.keys()].filter((other) => header[other] === header[column]);
    return header[column] === "" ? column : twins;
  });
  return { ...given, ignored };
}

/**
 * Why a header does not suit the named columns. A plant's sources may be of several kinds, so its
 * names bind only a file that has one of them. Names from the command line bind every file.
 */
export function whyNotGiven(header: readonly string[], names: ColumnNames = {}): Fault | undefined {
  const given = givenColumns(header, names);
  const roles = namedRoles(names);
  const absent = roles.filter((role) => given[role] === undefined);
  if (absent.length === roles.length && !names.required) return undefined;
  for (const role of absent) {
    const name = names[role]!;
    const hint = didYouMean(name, header) || ` The columns are ${listColumns(header)}.`;
    const cause = `${quote(name)} was named as the ${role} column, and the file has none`;
    return { reason: `no such column: ${cause}.${hint.replace(/\.$/, "")}` };
  }
  for (const role of roles) {
    const other = roles.find((one) => one !== role && given[one] === given[role]);
    if (!other) continue;
    const cause = `${quote(names[role]!)} was named as both the ${role} and the ${other} column`;
    return { reason: `repeated column: ${cause}. Give each its own` };
  }
  return undefined;
}

export function listColumns(header: readonly string[]): string {
  return firstFew(header, MAX_LISTED, quote);
}
