import { deflateRawSync } from "node:zlib";
import { Type, type Schema } from "avsc";
import { rowsIn } from "../cli/command.js";
import { avroFile } from "../fuzz/avro-file.js";
import { pmml } from "../models/pmml-text.js";
import { RUN, START_S, counting, names, padded, running, saying } from "./inputs.js";
import { repeated, type CommandTrial, type Trial } from "./trial.js";

const READING = `{"metric":"a","ts":${START_S},"value":1}`;
const ONE_READING = /\b1 reading, 0 duplicates, 0 late, 0 rejected/;

/** A source that is past a limit is rejected, which `--strict` turns into exit 1. */
function source(
  limit: string,
  content: (size: number) => string | Buffer,
  past: RegExp,
  rest: Partial<CommandTrial> = {},
): Trial {
  const make: CommandTrial["make"] = (size) => [
    `${RUN} --strict`,
    { "plant.yaml": "", r: content(size) },
  ];
  return { limit, make, works: ONE_READING, past, code: 1, ...rest };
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
    "Line breaks inside",
    (size) => `ts,metric,value,note\n${START_S},a,1,"${"x\n".repeat(size)}"\n`,
    /broken quotes/,
  ),
  source(
    "A CSV header's place",
    (size) => `${"A title\n\n".repeat(size - 1)}time,a\n${START_S},1\n`,
    /a header in its first 100 rows/,
  ),
  source(
    "Characters in a metric's name",
    (size) => `${READING.replace('"a"', `"${"é".repeat(size)}"`)}\n`,
    /metric name too long/,
  ),
  {
    limit: "Characters in a metric's name",
    shape: "a record's key",
    make: (size) => [
      "score m.pmml --source r.csv --sink out --key id --strict",
      { "m.pmml": pmml(), "r.csv": `id,x,y\n${"é".repeat(size)},7,1\n` },
    ],
    works: /\b1 scored/,
    past: /key too long/,
    code: 1,
  },
  source(
    "Characters in a written date",
    (size) => `${READING.replace(/\d+/, `"${padded("2024-03-04…06:00:00", size)}"`)}\n`,
    /not a time/,
  ),
  source(
    "Characters in a number",
    (size) => `${READING.replace(":1}", `:"${padded(" 1.… ", size, "0")}"}`)}\n`,
    /not a number/,
  ),
  {
    limit: "Characters in a rejected row's",
    async play(size, rig) {
      await rig.run(...running("", `${READING}\n${"x".repeat(size)}\n`));
      return rowsIn(rig.path("out"), "rejected")[0].text;
    },
    works: saying("x{#}"),
    past: (limit) => new RegExp(`^x{${limit - 1}}…$`),
  },
  source(
    "Rows of units",
    (size) => `time,a\n${repeated(size, (at) => `Description,part ${at}\n`)}${START_S},1\n`,
    /not a time/,
  ),
  source(
    "Fields and items of",
    (size) => {
      // The other three fields take four bytes.
      const nulls = names(size + 8 * 4 - 3);
      const each = (value: unknown) => Object.fromEntries(nulls.map((name) => [name, value]));
      return avro(each("null"), each(null));
    },
    /too many values that take no bytes/,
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
