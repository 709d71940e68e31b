import { Writer } from "protobufjs";
import type { Files } from "./rig.js";
import { repeated } from "./trial.js";

export const START_S = 1_700_006_400;
export const RUN = "run plant.yaml --source r --sink out";

/** Wide CSV, with a row each second. */
export function readings(names: readonly string[], rows: number, stepS = 1): string {
  const row = (at: number): string =>
    `${START_S + at * stepS},${names.map((_, column) => (at * (column + 3)) % 11).join()}\n`;
  return `ts,${names.join()}\n${repeated(rows, row)}`;
}

export function names(count: number, stem = "s"): string[] {
  return Array.from({ length: count }, (_, at) => `${stem}${at}`);
}

export function running(
  plant: string,
  source: string | Buffer = readings(["a"], 10),
  more: Files = {},
) {
  return [RUN, { "plant.yaml": plant, r: source, ...more }] as const;
}

export function calculating(formula: string, rows = 10) {
  return running(`calculated: [{ name: b, formula: "${formula}" }]`, readings(["a"], rows));
}

/** The output holds this count, as the command spells it, before these words. */
export function counting(words: string, times = 1): (size: number) => RegExp {
  return (size) => new RegExp(`\\b${(size * times).toLocaleString("en-US")} ${words}`);
}

/** `text`, with its one "…" drawn out so that the whole has `bytes`. */
export function padded(text: string, bytes: number, filler = " "): string {
  return text.replace("…", filler.repeat(bytes - Buffer.byteLength(text) + Buffer.byteLength("…")));
}

/** The whole account is this text, in which # stands for the limit and #+ for one more. */
export function saying(text: string): (limit: number) => RegExp {
  return (limit) =>
    new RegExp(`^${text.replaceAll("#+", `${limit + 1}`).replaceAll("#", `${limit}`)}$`);
}

export function occurrences(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

/** A protobuf field that holds these bytes. */
export function field(number: number, ...parts: Uint8Array[]): Uint8Array {
  return Writer.create()
    .uint32((number << 3) | 2)
    .bytes(Buffer.concat(parts))
    .finish();
}
