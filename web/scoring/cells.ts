import { cut } from "../../core/fault.js";
import { cellText } from "../../io/read/cell-text.js";
import { asCategory } from "../../models/category.js";
import type { Field, InputColumn } from "../../models/predictor.js";
import type { ServedModel } from "../models/served-model.js";
import { BadCell } from "./frame.js";

const MAX_SHOWN_CHARS = 60;

/** Undefined if it is missing. Text is read as `score` reads a table's. */
export function plainCell(cell: unknown, { type }: Field, model: ServedModel): unknown {
  if (typeof cell !== "string") return cell ?? undefined;
  return cellText(cell, (text) => type === "string" && model.knows?.(text)) || undefined;
}

/** Why no model could take this cell. It follows the field's name. */
export function complaintAbout(cell: unknown): string | undefined {
  if (typeof cell === "number") return Number.isFinite(cell) ? undefined : "is not finite";
  if (typeof cell !== "object") return undefined;
  return cell instanceof BadCell ? cell.complaint : "is not a single value";
}

export function shown(cell: unknown): string {
  return cell === undefined ? "a missing value" : cut(JSON.stringify(cell), MAX_SHOWN_CHARS);
}

/** A missing value is undefined. */
export type PlainCell = number | string | boolean | undefined;

/** Text goes to the model as it is, since the model's own rules say what an invalid value means. */
export function inputColumn(
  cells: readonly PlainCell[],
  { type }: Field,
  model: ServedModel,
): InputColumn {
  if (type === "string") return cells.map((cell) => categoryOf(cell, model));
  if (cells.some((cell) => typeof cell === "string")) {
    return cells.map((cell) => String(typeof cell === "boolean" ? Number(cell) : (cell ?? "")));
  }
  const numbers = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++) numbers[row] = Number(cells[row]);
  return numbers;
}

function categoryOf(cell: PlainCell, model: ServedModel): string {
  if (cell === undefined || typeof cell === "string") return cell ?? "";
  return asCategory(String(cell), model);
}
