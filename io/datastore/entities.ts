import { createHash } from "node:crypto";
import { formatDuration } from "../../core/duration.js";
import type { RollupRow, Row, RowKind } from "../../core/rows.js";
import { windowGrid } from "../../core/windows.js";
import type { SinkSettings } from "../sink.js";
import { fieldsOf, type ColumnType } from "../table/tables.js";
import { cellsOf } from "../write/columns.js";
import { traitsOf } from "../write/kinds.js";
import type { History, Remembered } from "./history.js";

/** The property that holds an entity's history. */
export const HISTORY = "_history";
export const HISTORY_VERSION = 1;

/** For a key's name, and for a text that is indexed. */
const MAX_INDEXED_BYTES = 1500;
const HASHED = "sha256:";

/** One entity. Its kind is that of its rows. */
export interface Slot {
  readonly kind: RowKind;
  readonly owner: string;
  /** A rollup's size. */
  readonly window?: string;
}

export interface Property {
  readonly name: string;
  readonly type: ColumnType | "flag";
  readonly value: string | number | boolean | null;
  readonly isIndexed: boolean;
}

export function keyNameOf({ owner, window }: Slot): string {
  return acceptedName(window === undefined ? owner : `${owner}/${window}`);
}

/** Half a surrogate pair would be sent as bytes that are not UTF-8, and fail its whole request. */
export function acceptedText(text: string): string {
  return Buffer.from(text).toString();
}

/** Whether an entity or a property may have that name. */
export function isAcceptedName(name: string): boolean {
  const fits = name !== "" && Buffer.byteLength(name) <= MAX_INDEXED_BYTES;
  return fits && !/^__.*__$/s.test(name) && name === acceptedText(name);
}

/** A name that Datastore would refuse, for its length or as reserved, is replaced by its hash. */
export function acceptedName(given: string): string {
  const name = acceptedText(given);
  if (isAcceptedName(name) && !name.startsWith(HASHED)) return name;
  return HASHED + createHash("sha256").update(name).digest("hex");
}

/** Gives the entities that a row belongs to. When the clocks change, a length is not a size. */
export function slotFinder({ windows }: SinkSettings): (kind: RowKind, row: Row) => Slot[] {
  const grids = (windows?.rollups.windowsMs ?? []).map((sizeMs) => ({
    window: formatDuration(sizeMs),
    grid: windowGrid(sizeMs, windows!.rollups.offsetMs, windows!.timezone),
  }));
  return (kind, row) => {
    const owner = traitsOf(kind).ownerOf(row);
    if (kind !== "rollups") return [{ kind, owner }];
    const { start, end } = row as RollupRow;
    const own = grids.filter(({ grid }) => {
      const window = grid.windowOf(end);
      return window.start === start && window.end === end;
    });
    const names = own.length > 0 ? own.map(({ window }) => window) : [formatDuration(end - start)];
    return names.map((window) => ({ kind, owner, window }));
  };
}

/**
 * Undefined if the entity has nothing to say. Only short texts are indexed: an index on a time
 * that only grows would limit the rate of writes.
 */
export function propertiesOf({ kind, window }: Slot, history: History): Property[] | undefined {
  const latest = history.rows.at(0)?.row;
  if (!latest && history.floor === undefined) return undefined;
  const cells = latest
    ? fieldsOf(kind).map(({ name, type }) => ({ name, type, value: cellsOf(latest)[name] ?? null }))
    : [{ name: "deleted", type: "flag" as const, value: true }];
  const size =
    window === undefined ? [] : [{ name: "window", type: "text" as const, value: window }];
  const shown = [...cells, ...size].map((cell) => ({
    ...cell,
    isIndexed: typeof cell.value === "string" && Buffer.byteLength(cell.value) <= MAX_INDEXED_BYTES,
  }));
  const value = exactJson({ version: HISTORY_VERSION, ...history });
  return [...shown, { name: HISTORY, type: "text", value, isIndexed: false }];
}

/** JSON that keeps the sign of a zero. */
export function exactJson(value: unknown): string {
  return JSON.stringify(value, (_, cell: unknown) =>
    Object.is(cell, -0) ? { negative: 0 } : cell,
  );
}

export function fromExactJson(text: string): unknown {
  return JSON.parse(text, (_, cell: { negative?: 0 } | null) => (cell?.negative === 0 ? -0 : cell));
}

/** Undefined if the text is not a history that this version can read. */
export function historyOf(text: unknown): History | undefined {
  try {
    type Stored = { version: number; rows: Remembered[]; floor?: number };
    const { version, rows, floor } = fromExactJson(text as string) as Stored;
    return version === HISTORY_VERSION && Array.isArray(rows) ? { rows, floor } : undefined;
  } catch {
    return undefined;
  }
}
