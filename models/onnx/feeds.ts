import { numberOf } from "../pmml/values.js";
import type { InputColumn } from "../predictor.js";
import type { ElementType } from "./elements.js";
import type { InputTensor } from "./inputs.js";
import type { Feeds, PlainTensor } from "./runtime.js";

/** A caller's rows, on their way to the runtime. */
export interface Feeder {
  /** For a row with a cell that its tensor cannot hold, that cell's position plus 1. Otherwise 0. */
  readonly refused: Uint32Array;
  /** Of rows that are not refused. */
  feedsOf(rows: readonly number[]): Feeds;
}

/** Takes a column for each cell. */
export function columnFeeder(
  tensors: readonly InputTensor[],
  given: readonly InputColumn[],
  count: number,
): Feeder {
  const refused = new Uint32Array(count);
  const elements = tensors.flatMap(({ element, width }) => Array<ElementType>(width).fill(element));
  const columns = elements.map((element, at) => {
    const column = given[at];
    const isNumbers = column instanceof Float64Array;
    if (element.field === "string") return isNumbers ? textsOf(column) : column;
    // No tensor holds an infinity, so it stands for text that is not a number.
    const values = isNumbers
      ? column
      : Float64Array.from(column, (text) => (text === "" ? NaN : (numberOf(text) ?? Infinity)));
    for (let row = 0; row < count; row++) {
      if (!element.holds(values[row])) refused[row] ||= at + 1;
    }
    return values;
  });
  const feedsOf: Feeder["feedsOf"] = (rows) =>
    feedsFrom(tensors, rows.length, ({ width }, first) => {
      const values: (number | string)[] = [];
      for (const row of rows) {
        for (let cell = first; cell < first + width; cell++) values.push(columns[cell][row]);
      }
      return values;
    });
  return { refused, feedsOf };
}

/** Takes row after row, as the runtime does, so a wide window needs no array for each cell. */
export function rowFeeder(
  tensors: readonly InputTensor[],
  data: Float64Array,
  count: number,
): Feeder {
  const refused = new Uint32Array(count);
  let at = 0;
  for (let row = 0; row < count; row++) {
    const start = at;
    for (const { element, width } of tensors) {
      for (const end = at + width; at < end; at++) {
        if (!element.holds(data[at])) refused[row] ||= at - start + 1;
      }
    }
  }
  const stride = at / count;
  const feedsOf: Feeder["feedsOf"] = (rows) =>
    feedsFrom(tensors, rows.length, ({ element, width }, first) => {
      const values = new Float64Array(rows.length * width);
      rows.forEach((row, nth) => {
        const from = row * stride + first;
        values.set(data.subarray(from, from + width), nth * width);
      });
      return element.field === "string" ? textsOf(values) : values;
    });
  return { refused, feedsOf };
}

/** `valuesOf` is told the position, in a row, of the tensor's first cell. */
function feedsFrom(
  tensors: readonly InputTensor[],
  rows: number,
  valuesOf: (tensor: InputTensor, first: number) => ArrayLike<number | string>,
): Feeds {
  const feeds = new Map<string, PlainTensor>();
  let first = 0;
  for (const tensor of tensors) {
    const { name, element, rowShape, width } = tensor;
    const data = element.pack(valuesOf(tensor, first));
    feeds.set(name, { type: element.name, dims: [rows, ...rowShape], data });
    first += width;
  }
  return feeds;
}

function textsOf(numbers: Float64Array): string[] {
  return Array.from(numbers, (it) => (Number.isNaN(it) ? "" : String(it)));
}
