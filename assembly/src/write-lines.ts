// Writes a table of cells as JSON lines. io/write/line-printer.ts lays out the memory.
import { writeNumber } from "./number-text";
import { copy } from "./simd";

/** A cell's tag is one of these, or the address of a text: its length, then its bytes. */
export const EMPTY = 0;
export const NUMBER = 1;

/** The memory from here on is the caller's. */
export const FREE: usize = 4096;

/**
 * `labels` holds two addresses of texts for each column: the one before a cell, and the one for an
 * empty cell. Then comes that of the line's end. Returns the end of the output.
 */
export function writeLines(
  labels: usize,
  columns: usize,
  rows: usize,
  tags: usize,
  numbers: usize,
  output: usize,
): usize {
  let at = output;
  let cell: usize = 0;
  for (let row: usize = 0; row < rows; row++) {
    for (let column: usize = 0; column < columns; column++, cell++) {
      const tag = load<usize>(tags + 4 * cell);
      at = writeText(at, load<usize>(labels + 8 * column + (tag === EMPTY ? 4 : 0)));
      if (tag === NUMBER) at = writeNumber(at, load<f64>(numbers + 8 * cell));
      else if (tag !== EMPTY) at = writeText(at, tag);
    }
    at = writeText(at, load<usize>(labels + 8 * columns));
  }
  return at;
}

function writeText(at: usize, text: usize): usize {
  return copy(at, text + 4, load<usize>(text));
}
