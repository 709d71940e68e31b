import assert from "node:assert/strict";
import { deflateRawSync } from "node:zlib";
import { Type, type Schema } from "avsc";
import { DamagedFile } from "../../io/read/bytes.js";
import { avroFile as avroTable } from "../../io/records/read/avro-file.js";
import { ScratchFolder, readFile, type Triple } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { shuffled } from "../reference/for-all.js";
import { avroFile } from "./avro-file.js";
import { BINARY_WORDS, mutate } from "./mutate.js";
import { fuzz } from "./rounds.js";

const INTERNAL_ERROR = /Cannot read prop|is not a function|call stack|BigInt/;

/** A type, and a datum of it with what that means. */
type Kind<Meaning> = [schema: unknown, draw: (dice: Dice) => [datum: unknown, meaning: Meaning]];

function ticks(logicalType: string, perMs: number): Kind<number> {
  return [
    { type: "long", logicalType },
    (dice) => {
      const ms = dice.between(-1e9, 1e9) * 2;
      return [ms * perMs + dice.between(0, perMs - 1), ms];
    },
  ];
}

function itself<Datum>(schema: unknown, draw: (dice: Dice) => Datum): Kind<Datum> {
  return [schema, (dice) => Array(2).fill(draw(dice)) as [Datum, Datum]];
}

function hundredths(schema: object): Kind<number> {
  return [
    { ...schema, logicalType: "decimal", precision: 9, scale: 2 },
    (dice) => {
      const bytes = Buffer.alloc(4);
      bytes.writeInt32BE(dice.between(-1e6, 1e6));
      return [bytes, bytes.readInt32BE() / 100];
    },
  ];
}

const TIMES: Kind<number>[] = [
  ticks("timestamp-millis", 1),
  ticks("timestamp-micros", 1000),
  ticks("local-timestamp-micros", 1000),
  ticks("timestamp-nanos", 1e6),
  [{ type: "int", logicalType: "date" }, () => [19_807, Date.parse("2024-03-25")]],
  ["string", () => ["2024-03-25T14:30:00Z", Date.parse("2024-03-25T14:30:00Z")]],
  ["double", () => [1_700_000_000.25, 1_700_000_000_250]],
  // The specification says to ignore a logical type that does not suit its type.
  [{ type: "double", logicalType: "timestamp-micros" }, () => [1_700_000_000.5, 1_700_000_000_500]],
  ["int", () => [1_700_000_000, 1_700_000_000_000]],
];
const VALUES: Kind<number>[] = [
  itself("double", (dice) => dice.between(-1e6, 1e6) / 7),
  itself("float", (dice) => dice.between(-1e6, 1e6) / 8),
  itself("long", (dice) => dice.between(-1e9, 1e9) * 1000),
  ["boolean", () => [true, 1]],
  ["string", () => ["12.5", 12.5]],
  hundredths({ type: "bytes" }),
  hundredths({ type: "fixed", name: "Amount", size: 4 }),
  hundredths({ type: "fixed", name: "Price", namespace: "erp", size: 4 }),
];
const METRICS: Kind<string>[] = [
  itself("string", (dice) => dice.pick(["a", "Wärme"])),
  itself({ type: "enum", name: "Tag", symbols: ["a", "b"] }, (dice) => dice.pick(["a", "b"])),
];
const OTHERS: Kind<unknown>[] = [
  itself({ type: "array", items: "string" }, (dice) => dice.several(0, 3, () => "x")),
  itself({ type: "map", values: { type: "array", items: "null" } }, () => ({ k: [null, null] })),
  itself("bytes", () => Buffer.from("xyz")),
  [
    { type: "record", name: "Link", fields: [{ name: "next", type: ["null", "Link"] }] },
    () => [{ next: { Link: { next: null } } }, undefined],
  ],
];

function branchOf(schema: unknown): string {
  return Type.forSchema(schema as Schema, { wrapUnions: true }).branchName!;
}

/** One of the kinds, or a union of some. */
function field<Meaning>(dice: Dice, kinds: readonly Kind<Meaning>[]): Kind<Meaning> {
  if (dice.oneIn(2)) return dice.pick(kinds);
  const picked = dice.several(1, 3, () => dice.pick(kinds));
  const branches = [...new Map(picked.map((kind) => [branchOf(kind[0]), kind]))];
  return [
    shuffled(["null", ...branches.map(([, [schema]]) => schema)], dice),
    () => {
      const [name, [, draw]] = dice.pick(branches);
      const [datum, meaning] = draw(dice);
      return [{ [name]: datum }, meaning];
    },
  ];
}

function draw(dice: Dice): { schema: string; blocks: [number, Buffer][]; readings: Triple[] } {
  const kinds: [string, Kind<unknown>][] = shuffled(
    [
      ["metric", field(dice, METRICS)],
      ["ts", field(dice, TIMES)],
      ["value", field(dice, VALUES)],
      ["other", field(dice, OTHERS)],
    ],
    dice,
  );
  const [, [valueSchema, drawValue]] = kinds.find(([name]) => name === "value")!;
  if (/^\{"type":"fixed"/.test(JSON.stringify(valueSchema)) && dice.oneIn(2)) {
    // A named type is spelled out once, and named after that.
    kinds[kinds.findIndex(([name]) => name === "value")][1] = [branchOf(valueSchema), drawValue];
    kinds.unshift(["setpoint", [valueSchema, drawValue]]);
  }
  const fields = kinds.map(([name, [type]]) => ({ name, type }));
  const schema = { type: "record", name: "Reading", fields };
  const type = Type.forSchema(schema as Schema, { wrapUnions: true });
  const readings: Triple[] = [];
  const record = (): Buffer => {
    const drawn = kinds.map(([name, [, draw]]) => [name, ...draw(dice)] as const);
    const meaningOf = (role: string): unknown => drawn.find(([name]) => name === role)![2];
    readings.push(["metric", "ts", "value"].map(meaningOf) as Triple);
    return type.toBuffer(Object.fromEntries(drawn.map(([name, datum]) => [name, datum])));
  };
  const blocks = dice.several(1, 3, (): [number, Buffer] => {
    const records = dice.several(1, 5, record);
    return [records.length, Buffer.concat(records)];
  });
  return { schema: JSON.stringify(schema), blocks, readings };
}

describe("fuzzed Avro", () => {
  const folder = new ScratchFolder();
  const read = (bytes: Buffer) => readFile(folder.write(bytes, "data"));

  /** The column of values, as `score` reads it. */
  async function asTable(bytes: Buffer): Promise<unknown[]> {
    const path = folder.write(bytes, "data");
    const file = { path, start: 0, end: bytes.length, packing: { gzip: false } };
    await avroTable.describe(file, []);
    const cells: unknown[] = [];
    for await (const { columns } of avroTable.read(
      file,
      { names: ["value"], others: true },
      1,
      {},
    )) {
      cells.push(...columns[0]);
    }
    return cells;
  }

  fuzz(
    "gives the readings that avsc wrote, and those of the whole blocks if it is cut",
    { cases: 50, mustSee: ["union", "named", "cut"] },
    async (dice, saw) => {
      const { schema, blocks, readings } = draw(dice);
      const file = dice.oneIn(2)
        ? avroFile(schema, blocks)
        : avroFile(
            schema,
            blocks.map(([count, bytes]) => [count, deflateRawSync(bytes)]),
            "deflate",
          );
      assert.deepEqual(await read(file), { readings, rejected: [] }, schema);
      const values = readings.map(([, , value]) => value);
      const cells = await asTable(file);
      assert.deepEqual(
        cells.map((cell) => (cell === "true" ? 1 : Number(cell))),
        values,
        schema,
      );
      if (schema.includes('"type":[')) saw("union");
      if (schema.includes("setpoint")) saw("named");

      const cut = await read(file.subarray(0, -dice.between(1, 17)));
      assert.deepEqual(cut.readings, readings.slice(0, -blocks.at(-1)![0]));
      assert.match(cut.rejected.map(({ reason }) => reason).join(), /^damaged file: /);
      saw("cut");
    },
  );

  fuzz(
    "rejects what it cannot read of a damaged schema, block or frame",
    { cases: 150, mustSee: ["damaged file", "not a file of readings", "all read"] },
    async (dice, saw) => {
      const { schema, blocks, readings } = draw(dice);
      const [[count, bytes], ...rest] = blocks;
      const types = [
        '"null"',
        '"long"',
        '"double"',
        '"bytes"',
        '"Reading"',
        "[]",
        "{}",
        "null",
        "-1",
      ];
      const token = dice.pick([...schema.matchAll(/(?<=:|\[)(?:"[\w.-]*"|\d+)/g)]);
      const retyped =
        schema.slice(0, token.index) +
        dice.pick(types) +
        schema.slice(token.index + token[0].length);
      const damaged = dice.pick([
        () => avroFile(retyped, blocks),
        () => avroFile(mutate(dice, Buffer.from(schema), types).toString(), blocks),
        () => avroFile(schema, [[count, mutate(dice, bytes, BINARY_WORDS)], ...rest]),
        () => mutate(dice, avroFile(schema, blocks), BINARY_WORDS),
      ])();
      await asTable(damaged).catch((error: unknown) => {
        if (!(error instanceof DamagedFile)) throw error;
        assert.doesNotMatch(error.message, INTERNAL_ERROR);
      });
      const outcome = await read(damaged);
      for (const [, ts] of outcome.readings) assert.ok(Number.isInteger(ts), schema);
      for (const { reason } of outcome.rejected) {
        assert.doesNotMatch(reason, INTERNAL_ERROR);
        saw(reason.split(":")[0]);
      }
      if (outcome.readings.length === readings.length) saw("all read");
    },
  );
});
