import type { TextCell } from "../../core/records/batch.js";
import { cellText } from "../../io/read/cell-text.js";
import { markShownBy, numberMeanings } from "../../io/read/number-text.js";
import { PLAIN_NUMBER } from "../../io/records/write/formats.js";
import type { Cell, Field, Predictor } from "../../models/predictor.js";

const FLOAT_DIGITS = 9;

/** A cell as a model takes it. What the model's own file spells is taken as it stands. */
export function inputCell(
  cell: TextCell,
  field: Field,
  decimalComma: boolean,
  model: Predictor,
): string {
  if (cell === null) return "";
  if (field.type === "string") return cellText(cell, (text) => model.knows?.(text));
  if (!decimalComma && PLAIN_NUMBER.test(cell)) return cell;
  const text = cellText(cell);
  const meanings = numberMeanings(text);
  const usual = decimalComma ? "comma" : "point";
  return meanings ? String(meanings[markShownBy(meanings) ?? usual]) : text;
}

/** A single-precision number gets the fewest digits that give it back. */
export function outputCell(value: Cell, { type }: Field): Cell {
  if (typeof value !== "number" || type !== "float") return value;
  for (let digits = 6; digits <= FLOAT_DIGITS; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
