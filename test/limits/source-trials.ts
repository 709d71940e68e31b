import { deflateRawSync } from "node:zlib";
import { Type, type Schema } from "avsc";
import { avroFile } from "../fuzz/avro-file.js";
import { RUN, START_S, counting, padded } from "./inputs.js";
import { repeated, type Trial } from "./trial.js";

const READING = `{"metric":"a","ts":${START_S},"value":1}`;
const ONE_READING = /\b1 reading, 0 duplicates, 0 late, 0 rejected/;

/** A source that is past a limit is rejected, which `--strict` turns into exit 1. */
function source(
  limit: string,
  content: (size: number) => string | Buffer,
  refusal: RegExp,
  rest: Partial<Trial> = {},
): Trial {
  const make: Trial["make"] = (size) => [`${RUN} --strict`, { "plant.yaml": "", r: content(size) }];
  return { limit, make, works: ONE_READING, refusal, code: 1, ...rest };
}

function avro(fields: Record<string, unknown>, record: object): Buffer {
  const all = Object.entries({ metric: "string", ts: "int", value: "int", ...fields });
  const schema = { type: "record", name: "R", fields: all.map(([name, type]) => ({ name, type })) };
  const bytes = Type.forSchema(schema as Schema).toBuffer({
    metric: "a",
    ts: 1,
    value: 1,
    ...record,
  });
  return avroFile(JSON.stringify(schema), [[1, deflateRawSync(bytes)]], "deflate");
}

export const CHEAP_SOURCES: readonly Trial[] = [
  source(
    "Bytes of an Avro decimal",
    (size) =>
      avro({ value: { type: "bytes", logicalType: "decimal" } }, { value: Buffer.alloc(size) }),
    /not a number/,
  ),
];

const LINE = "A line, a CSV row";
const DOCUMENT = "A JSON array";

export const COSTLY_SOURCES: readonly Trial[] = [
  source(
    "Rows of units",
    (size) => `time,a\n${repeated(size, (at) => `Description,part ${at}\n`)}${START_S},1\n`,
    /not a time/,
  ),
  source(
    "Array and map items",
    (size) => avro({ x: { type: "array", items: "int" } }, { x: Array<number>(size).fill(0) }),
    /over 1000000 items/,
  ),
  source(
    LINE,
    (size) => {
      const header = padded(`ts${repeated(140_000, (at) => `,s${at}`)}…`, size);
      return `${header}\n${repeated(3, (at) => `${START_S + at}${",1".repeat(140_000)}\n`)}`;
    },
    /line too long|no header/,
    { shape: "a header of short names", works: /420,000 readings/ },
  ),
  source(
    LINE,
    (size) =>
      `${READING}\n${padded(`${READING.slice(0, -1)}${repeated(90_000, (at) => `,"k${at}":1`)}…}`, size)}\n`,
    /line too long/,
    { shape: "an object of many keys", works: /1 reading, 1 duplicate/ },
  ),
  source(
    LINE,
    (size) =>
      `${READING}\n${padded(`${READING.slice(0, -1)},"k":${"[".repeat(500_000)}…${"]".repeat(500_000)}}`, size)}\n`,
    /line too long/,
    { shape: "brackets inside each other", works: /1 reading, 1 duplicate/ },
  ),
  ...[" ", '"', ","].map((filler) =>
    source(
      LINE,
      (size) =>
        `${padded("x…x", size, filler)}\ntime,a\n${START_S},1\n${padded(`${START_S},1…`, size, ",")}\n`,
      /line too long/,
      { shape: `a title of ${JSON.stringify(filler)}`, works: /1 reading, 1 duplicate/ },
    ),
  ),
  source(
    DOCUMENT,
    (size) =>
      padded(
        `[${repeated(1_500_000, (at) => READING.replace(/\d+/, `${START_S + at}`), ",\n")}…]`,
        size,
      ),
    /file too large/,
    { works: counting("readings")(1_500_000) },
  ),
  source(DOCUMENT, (size) => padded(`[\n${READING}…]`, size, "\n"), /file too large/, {
    shape: "empty lines",
  }),
  source(
    "An Avro block",
    // The other fields take four bytes, and so does this one's length.
    (size) => avro({ x: "bytes" }, { x: Buffer.alloc(size - 8) }),
    /over the limit of 64 MiB/,
  ),
];
