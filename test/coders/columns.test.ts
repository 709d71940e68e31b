import assert from "node:assert/strict";
import { Context } from "apache-beam/coders/coders";
import { Reader, Writer } from "protobufjs";
import { assertSame, bytesOf, encoded, hexOf } from "./laws.js";
import { ByteReader, ByteWriter, CorruptDataError, unzigzag } from "../../coders/bytes.js";
import { chunkCoder, packCoder } from "../../coders/chunk.js";
import { writeTimes } from "../../coders/time-column.js";
import { readValues, writeValues } from "../../coders/value-column.js";
import type { Chunk } from "../../core/chunk.js";
import { MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { AWKWARD_DOUBLES } from "./arbitraries.js";

const LABEL_HEX = `${"00".repeat(16)} 00`;

function column(length: number, at: (index: number) => number): Float64Array {
  return new Float64Array(length).map((_, index) => at(index));
}

function chunkOf(times: ArrayLike<number>, values: ArrayLike<number>): Chunk {
  const metricId = "00000000-0000-0000-0000-000000000000";
  return { metricId, name: "", times: Float64Array.from(times), values: Float64Array.from(values) };
}

/** Neighbours differ in sign, and in nearly every last byte. */
const noise = (index: number) => (-1) ** index * Math.exp(40 + Math.sin(index));

describe("a chunk's value column", () => {
  function written(values: ArrayLike<number>): Uint8Array {
    const output = new ByteWriter();
    writeValues(Float64Array.from(values), output);
    const read = readValues(values.length, new ByteReader(output.bytes()));
    assertSame(read, Float64Array.from(values));
    return output.bytes();
  }
  const formAndSize = (values: Float64Array) => [written(values)[0], written(values).length];

  it("takes a byte a value for a sensor's decimals", () => {
    const values = column(1000, (i) => Number((0.401 + (i % 7) / 10_000).toFixed(4)));
    assert.deepEqual(formAndSize(values), [2 + 4, 1 + 2 + 999]);
  });

  it("takes XOR for long values that repeat", () => {
    const bytes = written([Math.PI * 1e20, Math.PI * 1e20]);
    assert.deepEqual([bytes[0], bytes.length], [1, 1 + 9 + 1]);
    assert.equal(hexOf(written([2 ** 80, 2 ** 80, -(2 ** 80)])), "010244f0880180");
  });

  it("takes XOR for single-precision values, whose last three bytes are zero", () => {
    const [form, size] = formAndSize(column(1000, (i) => Math.fround(100 + Math.sin(i))));
    assert.equal(form, 1);
    assert.ok(size < 5 * 1000, `${size} bytes`);
  });

  it("takes raw doubles where nothing is smaller", () => {
    assert.deepEqual(formAndSize(column(1000, noise)), [0, 1 + 8 * 1000]);
    assert.equal(hexOf(written([-Number.MAX_VALUE])), "00ffefffffffffffff");
  });

  const NEIGHBOURS = { decimal: (i: number) => i / 100, XOR: () => 2 ** 80, raw: noise };
  for (const [form, neighbour] of Object.entries(NEIGHBOURS)) {
    it(`keeps each awkward double among ${form} values`, () => {
      for (const awkward of AWKWARD_DOUBLES) {
        const [first] = written(column(500, (i) => (i === 250 ? awkward : neighbour(i))));
        assert.equal(["raw", "XOR"].at(first) ?? "decimal", form);
      }
    });
  }
});

describe("a varint", () => {
  it("has protobuf's bytes, at every length up to 53 bits", () => {
    const numbers = Array.from({ length: 54 }, (_, bits) => 2 ** bits).flatMap((power) => [
      power - 1,
      Math.floor(power * 0.6180339887),
      Math.floor(power / 2),
    ]);
    const [output, expected] = [new ByteWriter(), Writer.create()];
    for (const number of numbers) {
      output.varint(number);
      expected.uint64(number);
    }
    assert.equal(hexOf(output.bytes()), hexOf(expected.finish()));
    const input = new ByteReader(output.bytes());
    for (const number of numbers) assert.equal(input.varint(), number);
  });
});

describe("a column's step", () => {
  it("is a zigzag varint, on both sides of each change of length", () => {
    const steps = [0, 63, 64, 7999, 8000, 8192, 2 ** 30, 2 ** 31, 2 ** 50].flatMap((size) =>
      [-2, -1, 0, 1, 2].flatMap((nudge) => [size + nudge, nudge - size]),
    );
    for (const bias of [0, 2]) {
      const [output, expected] = [new ByteWriter(), Writer.create()];
      for (const step of steps) {
        output.step(step, bias);
        expected.uint64(bias + (step < 0 ? -2 * step - 1 : 2 * step));
      }
      assert.equal(hexOf(output.bytes()), hexOf(expected.finish()));
      const input = new ByteReader(output.bytes());
      for (const step of steps) assert.equal(unzigzag(input.varint() - bias), step);
    }
  });
});

describe("a chunk's time column", () => {
  it("takes a few bytes for a steady clock, however long it runs", () => {
    const output = new ByteWriter();
    writeTimes(
      column(100_000, (i) => 1_700_000_000_000 + i * 1000),
      output,
    );
    assert.equal(output.length, 6 + 2 + 1 + 3);
  });

  it("keeps repeats, times before 1970, and both ends of the range", () => {
    const times = [MIN_TIME_MS, MIN_TIME_MS, -1, 0, 0, 0, 1, MAX_TIME_MS, MAX_TIME_MS];
    const chunk = chunkOf(times, times);
    assert.deepEqual(chunkCoder.fromBytes(chunkCoder.toBytes(chunk)), chunk);
  });

  it("refuses a time that it could not give back", () => {
    for (const times of [[0.5], [0, 1.5], [0, NaN], [Infinity], [1.7e18]]) {
      assert.throws(() => chunkCoder.toBytes(chunkOf(times, times)), /whole epoch milliseconds/);
    }
    assert.throws(() => chunkCoder.toBytes(chunkOf([1, 2], [1])), /one value for each time/);
  });
});

describe("a chunk's bytes", () => {
  it("may pass 17 MB, where the SDK's default coder cuts an element short", () => {
    const count = 2_300_000;
    const chunk = chunkOf(
      column(count, (i) => i),
      column(count, noise),
    );
    const bytes = encoded(chunkCoder, chunk, Context.needsDelimiters);
    assert.ok(bytes.length > 17 * 2 ** 20);
    assert.deepEqual(chunkCoder.decode(Reader.create(bytes), Context.needsDelimiters), chunk);
  });

  const FAULTS = [
    ["a count that no memory could hold", "ffffffffffff0f 00", /shorter than its count/],
    ["a count with no end", "ff".repeat(12), /longer than eight bytes/],
    ["a run of times past the count", "02 00 00 ffffffff0f 02 02 02", /longer than its chunk/],
    ["an unknown form", "01 00 12 02", /no value column has the form 18/],
    ["an XOR of nine bytes", `01 00 01 09 ${"00".repeat(9)}`, /longer than eight bytes/],
  ] as const;
  for (const [fault, hex, message] of FAULTS) {
    it(`are refused for ${fault}`, () => {
      const bytes = bytesOf(LABEL_HEX + hex);
      assert.throws(() => chunkCoder.fromBytes(bytes), { name: "CorruptDataError", message });
    });
  }

  it("are refused for a pack that claims 2^46 chunks", () => {
    assert.throws(() => packCoder.fromBytes(bytesOf("ffffffffffff0f")), CorruptDataError);
  });
});
