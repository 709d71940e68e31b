import { StringDecoder } from "node:string_decoder";
import type { RowKind } from "../../core/rows.js";
import { LF } from "../read/text.js";
import { volumeOf } from "../volume/volume.js";
import { checkedRow, columnsOf, timeFromSource, type Cells } from "./columns.js";
import type { Encoder } from "./format.js";
import { jsonLines, seriesLines } from "./json-lines.js";
import type { Row } from "./kinds.js";

export function encoder(kind: RowKind): Encoder {
  return { header: Buffer.alloc(0), encode: jsonLines(kind, "{"), encodeSeries: seriesLines };
}

export function rowParser(kind: RowKind): (line: string) => Row {
  const columns = columnsOf(kind);
  const time = columns.find((column) => column.isSourceTime)?.name;
  return (line) => {
    const cells = JSON.parse(line) as Cells;
    if (time && typeof cells[time] === "string") cells[time] = timeFromSource(cells[time]);
    return checkedRow(cells, columns);
  };
}

export async function* read(path: string, kind: RowKind, metricId?: string): AsyncGenerator<Row[]> {
  const rowOf = rowParser(kind);
  for await (const lines of metricId === undefined ? linesOf(path) : linesWith(path, metricId)) {
    yield lines.filter((line) => line.trim() !== "").map(rowOf);
  }
}

export async function* linesOf(path: string): AsyncGenerator<string[]> {
  let unfinished = "";
  const decoder = new StringDecoder();
  for await (const bytes of volumeOf(path).stream(path)) {
    const lines = decoder.write(bytes).split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield lines;
  }
  yield [unfinished + decoder.end()];
}

/** A search of the bytes, so that the other lines are neither decoded nor parsed. */
async function* linesWith(path: string, text: string): AsyncGenerator<string[]> {
  const needle = Buffer.from(text);
  let unfinished: Buffer = Buffer.alloc(0);
  for await (const piece of volumeOf(path).stream(path)) {
    const bytes = Buffer.concat([unfinished, piece]);
    const whole = bytes.lastIndexOf(LF) + 1;
    const lines: string[] = [];
    for (let at = bytes.indexOf(needle); at >= 0 && at < whole;) {
      const end = bytes.indexOf(LF, at);
      lines.push(bytes.toString("utf8", bytes.lastIndexOf(LF, at) + 1, end));
      at = bytes.indexOf(needle, end);
    }
    unfinished = bytes.subarray(whole);
    yield lines;
  }
  yield [unfinished.toString()];
}
