import assert from "node:assert/strict";
import { buffer } from "node:stream/consumers";
import { crc32, deflateRaw, gzipSync } from "node:zlib";
import { Type, streams, types, type Schema } from "avsc";
import fc from "fast-check";
import { compress } from "snappyjs";
import { MAX_AVRO_BLOCK_BYTES } from "../../../io/read/limits.js";
import { avroFile } from "../../fuzz/avro-file.js";
import { ScratchFolder, faults, isoTimes, values } from "./scratch-files.js";

const T = 1_700_000_000_000;
type Done = (error: Error | null, data: Buffer) => void;

const CODECS = {
  null: (data: Buffer, done: Done) => done(null, data),
  zstandard: (data: Buffer, done: Done) => done(null, data),
  deflate: (data: Buffer, done: Done) => deflateRaw(data, done),
  snappy(data: Buffer, done: Done) {
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32BE(crc32(data));
    done(null, Buffer.concat([compress(data), checksum]));
  },
};

function schemaOf(fields: Record<string, unknown>): Schema {
  const all = Object.entries({ metric: "string", ts: "long", value: "double", ...fields });
  return {
    type: "record",
    name: "Reading",
    fields: all.map(([name, type]) => ({ name, type: type })),
  };
}

function container(schema: Schema, records: object[], codec = "null"): Promise<Buffer> {
  const syncMarker = Buffer.alloc(16, "sync");
  const encoder = new streams.BlockEncoder(schema, {
    codec,
    codecs: CODECS,
    blockSize: 200,
    syncMarker,
  });
  for (const record of records) encoder.write({ metric: "a", ts: T, value: 1, ...record });
  encoder.end();
  return buffer(encoder);
}

describe("Avro", () => {
  const folder = new ScratchFolder();
  const numbers = Array.from({ length: 100 }, (_, i) => i);
  const records = numbers.map((value) => ({ value }));

  for (const codec of ["null", "deflate", "snappy"]) {
    it(`reads the ${codec} codec`, async () => {
      const outcome = await folder.read(await container(schemaOf({}), records, codec));
      assert.deepEqual(outcome, {
        readings: numbers.map((value) => ["a", T, value]),
        rejected: [],
      });
    });
  }

  it("reads unions inside gzip, and makes gaps of null and NaN", async () => {
    const schema = schemaOf({ value: ["null", "long", "double", "string"] });
    const given = [{ long: 7 }, null, { double: NaN }, { string: "2.5" }].map((value) => ({
      value,
    }));
    const outcome = await folder.read(gzipSync(await container(schema, given)));
    assert.deepEqual(values(outcome), [7, NaN, NaN, 2.5]);
    assert.deepEqual(faults(outcome), ["2 no value", "3 not a number"]);
  });

  it("takes a time's unit from its logical type, and not from its size", async () => {
    const timeOf = async (logicalType: string, ts: number) => {
      const schema = schemaOf({ ts: ["null", { type: "long", logicalType }] });
      return isoTimes(
        await folder.read(await container(schema, [{ ts }]), { timezone: "Asia/Tokyo" }),
      )[0];
    };
    assert.equal(await timeOf("timestamp-millis", 5), "1970-01-01T00:00:00.005Z");
    assert.equal(await timeOf("timestamp-micros", -1), "1969-12-31T23:59:59.999Z");
    assert.equal(await timeOf("local-timestamp-millis", 0), "1969-12-31T15:00:00.000Z");
  });

  it("joins a date and a time of day, whatever their types", async () => {
    const date = { type: "int", logicalType: "date" };
    for (const [type, ts] of [
      ["string", "14:30:00.250"],
      [{ type: "int", logicalType: "time-millis" }, 52_200_250],
      [{ type: "long", logicalType: "time-micros" }, 52_200_250_999],
    ] as const) {
      const file = await container(schemaOf({ date, ts: type }), [{ date: 19_807, ts }]);
      const outcome = await folder.read(file, { timezone: "Asia/Tokyo" });
      assert.deepEqual(isoTimes(outcome), ["2024-03-25T05:30:00.250Z"], JSON.stringify(type));
    }
  });

  it("takes a value of a time type, such as a cycle's length, as its number", async () => {
    const millis = { type: "int", logicalType: "time-millis" };
    for (const value of [millis, ["null", millis], { type: "long", logicalType: "time-micros" }]) {
      const file = await container(schemaOf({ value }), [{ value: 1500 }]);
      assert.deepEqual(values(await folder.read(file)), [1500], JSON.stringify(value));
    }
  });

  it("reads a file whatever defaults its fields have", async () => {
    const tags = { type: "array", items: "string" };
    const inner = { type: "record", name: "In", fields: [{ name: "tags", type: tags }] };
    const start = Type.forSchema(schemaOf({})).toBuffer({ metric: "a", ts: T, value: 1 });
    for (const field of [
      { type: tags, default: ["new"] },
      { type: { type: "map", values: "int" }, default: { line: 1 } },
      { type: inner, default: { tags: ["new"] } },
      // The specification forbids this one, but Java's older writers let it pass.
      { type: ["null", "string"], default: "" },
    ]) {
      const schema = schemaOf({}) as { fields: object[] };
      schema.fields.push({ name: "other", ...field });
      const file = avroFile(JSON.stringify(schema), [[1, Buffer.concat([start, Buffer.of(0)])]]);
      assert.deepEqual(values(await folder.read(file)), [1], JSON.stringify(field));
    }
  });

  it("floors nanoseconds that a double cannot hold", async () => {
    const long = types.LongType.__with({
      toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
      fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
      fromJSON: BigInt,
      toJSON: Number,
      isValid: () => true,
      compare: () => 0,
    });
    const type = Type.forSchema(schemaOf({}), { registry: { long } });
    const { readings } = await folder.read(
      await container(type, [{ ts: 1_700_000_000_000_999_999n }]),
    );
    assert.deepEqual(readings, [["a", T, 1]]);
  });

  it("reads decimals", async () => {
    const schema = schemaOf({
      value: { type: "bytes", logicalType: "decimal", precision: 5, scale: 2 },
    });
    assert.deepEqual(
      values(await folder.read(await container(schema, [{ value: Buffer.of(0xff, 0x6a) }]))),
      [-1.5],
    );
  });

  it("reads a union's value by the branch that it took", async () => {
    const date = { type: "int", logicalType: "date" };
    const schema = schemaOf({
      ts: [date, { type: "long", logicalType: "timestamp-micros" }, "double"],
    });
    const given = [{ int: 1 }, { long: 5000 }, { double: 1_700_000_000.5 }].map((ts) => ({ ts }));
    const type = Type.forSchema(schema, { wrapUnions: true });
    const block = Buffer.concat(
      given.map((one) => type.toBuffer({ metric: "a", value: 1, ...one })),
    );
    assert.deepEqual(isoTimes(await folder.read(avroFile(JSON.stringify(schema), [[3, block]]))), [
      "1970-01-02T00:00:00.000Z",
      "1970-01-01T00:00:00.005Z",
      "2023-11-14T22:13:20.500Z",
    ]);
  });

  it("ignores a logical type that does not suit its type", async () => {
    const schema = schemaOf({ ts: { type: "double", logicalType: "timestamp-micros" } });
    const { readings } = await folder.read(await container(schema, [{ ts: T / 1000 + 0.5 }]));
    assert.deepEqual(readings, [["a", T + 500, 1]]);
  });

  it("reads a decimal whose type goes by its name", async () => {
    const amount = { type: "fixed", name: "Amount", size: 1, logicalType: "decimal", scale: 1 };
    const inner = { type: "record", name: "erp.Tag", fields: [{ name: "top", type: amount }] };
    const schema = schemaOf({ v: inner, value: "erp.Amount" }) as {
      fields: unknown[];
    };
    schema.fields.reverse();
    const given = [{ v: { top: Buffer.of(0) }, value: Buffer.of(25) }];
    assert.deepEqual(values(await folder.read(await container(schema as Schema, given))), [2.5]);
  });

  for (const [other, cause] of [
    [{ type: "array" }, /its schema is not valid \(a type is missing or malformed\)/],
    ["Reading", /a record's fields nest too deeply/],
  ] as const) {
    it(`says what is wrong with a field of the type ${JSON.stringify(other)}`, async () => {
      const file = avroFile(JSON.stringify(schemaOf({ other })), [[1, Buffer.alloc(20)]]);
      assert.match((await folder.read(file)).rejected[0].reason, cause);
    });
  }

  it("takes no fields from a schema that lists some but is no record", async () => {
    const schema = JSON.stringify(schemaOf({})).replace('"record"', '"null"');
    const file = avroFile(schema, [[1, Buffer.of(0)]]);
    assert.deepEqual(faults(await folder.read(file)), ["1 not a file of readings"]);
  });

  it("keeps the blocks before a cut", async () => {
    const outcome = await folder.read((await container(schemaOf({}), records)).subarray(0, -20));
    // A record takes 16 bytes, so twelve fit in a block, and the last block holds four.
    assert.deepEqual(values(outcome), numbers.slice(0, 96));
    assert.deepEqual(faults(outcome), ["97 damaged file"]);
  });

  it("names a codec or a schema that it cannot use", async () => {
    assert.deepEqual(
      faults(await folder.read(await container(schemaOf({}), records, "zstandard"))),
      ["1 unsupported Avro codec"],
    );
    const other: Schema = {
      type: "record",
      name: "Other",
      fields: [{ name: "value", type: "int" }],
    };
    assert.deepEqual(faults(await folder.read(await container(other, records))), [
      "1 not a file of readings",
    ]);
  });

  it("refuses a block that inflates past the limit", async () => {
    const huge = [{ blob: Buffer.alloc(MAX_AVRO_BLOCK_BYTES) }];
    const outcome = await folder.read(
      await container(schemaOf({ blob: "bytes" }), huge, "deflate"),
    );
    assert.deepEqual(faults(outcome), ["1 damaged file"]);
    assert.match(outcome.rejected[0].reason, /over the limit of 64 MiB/);
  });

  it("refuses records that hold far more values than bytes", async () => {
    const record = (name: string, ...parts: unknown[]) => {
      return { type: "record", name, fields: parts.map((type, at) => ({ name: `f${at}`, type })) };
    };
    let doubled = record("Empty0");
    for (let level = 1; level <= 20; level++) {
      doubled = record(`Empty${level}`, doubled, `Empty${level - 1}`);
    }
    const [nothing, manyItems] = [Buffer.of(), Buffer.of(0x80, 0x80, 0x20, 0)];
    for (const [other, bytes] of [
      [doubled, nothing],
      [record("Nulls", ...Array<string>(2000).fill("null")), nothing],
      [{ type: "array", items: "null" }, manyItems],
      [{ type: "array", items: { type: "fixed", name: "None", size: 0 } }, manyItems],
    ] as const) {
      const start = Type.forSchema(schemaOf({})).toBuffer({ metric: "a", ts: T, value: 1 });
      const schema = JSON.stringify(schemaOf({ other }));
      const outcome = await folder.read(avroFile(schema, [[1, Buffer.concat([start, bytes])]]));
      assert.deepEqual(values(outcome), []);
      assert.match(outcome.rejected[0].reason, /too many values that take no bytes/);
    }
  });

  it("reads many items that each have a field of the type null", async () => {
    const fields = [
      { name: "flag", type: "boolean" },
      { name: "unused", type: "null" },
    ];
    const schema = schemaOf({
      all: { type: "array", items: { type: "record", name: "I", fields } },
    });
    const all = Array<object>(5000).fill({ flag: true, unused: null });
    assert.deepEqual(values(await folder.read(await container(schema, [{ all }]))), [1]);
  });

  it("refuses an array whose length is wrong, and survives any other damage", async () => {
    const schema = schemaOf({ tags: { type: "array", items: "string" } });
    const whole = await container(schema, [{ tags: ["marker"] }, { tags: [] }]);
    assert.deepEqual(values(await folder.read(whole)), [1, 1]);
    const damagedAt = (pos: number) => {
      const bytes = Buffer.from(whole);
      Buffer.of(0xfe, 0xff, 0xff, 0xff, 0x07).copy(bytes, pos);
      return folder.read(bytes);
    };
    assert.match(
      (await damagedAt(whole.indexOf("marker") - 2)).rejected[0].reason,
      /an array or a map/,
    );
    for (const pos of [4, ...fc.sample(fc.nat(whole.length - 1), { seed: 1, numRuns: 40 })]) {
      const { readings, rejected } = await damagedAt(pos);
      assert.ok(readings.length === 2 || rejected.length > 0, `damage at ${pos} went unreported`);
    }
  });
});
