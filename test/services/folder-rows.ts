import { rowsIn } from "../cli/command.js";
import { KINDS } from "../reference/compare.js";
import type { Rows } from "../reference/reference.js";

/** Each kind of row that rules give, from a folder sink. */
export function folderRows(sink: string): Rows {
  return Object.fromEntries(KINDS.map((kind) => [kind, rowsIn(sink, kind)])) as unknown as Rows;
}
