import assert from "node:assert/strict";
import { Context } from "apache-beam/coders/coders";
import fc from "fast-check";
import {
  blockKeyCoder,
  indexCoder,
  rollupPiecesCoder,
  transitionsCoder,
} from "../../coders/block.js";
import { chunkCoder, packCoder } from "../../coders/chunk.js";
import { jsonCoder } from "../../coders/json.js";
import { metriquitaCoder } from "../../coders/metriquita.js";
import { seriesPieceCoder } from "../../coders/series-piece.js";
import type { Chunk, Series } from "../../core/chunk.js";
import { RollupStats } from "../../core/kernels/rollup-stats.js";
import { anyChunk, anyDouble, anyName, anySeries, anyTime } from "./arbitraries.js";
import { bytesOf, encoded, hexOf, itKeepsTheLaws } from "./laws.js";

const metricId = "3ea26934-8464-54d1-86a6-70a5c7c9a5f3";
const ID_HEX = "3ea26934846454d1 86a670a5c7c9a5f3";

/** A count, a form, and for each reading a time and a raw double. */
const seriesBytes = ({ times }: Series) => 2 + 16 * times.length;
const labelBytes = ({ name }: { name: string }) => 17 + Buffer.byteLength(name);
const chunkBytes = (chunk: Chunk) => labelBytes(chunk) + seriesBytes(chunk);

const SERIES = {
  times: Float64Array.of(1000, 1010, 1020, 1030, 1035),
  values: Float64Array.of(1.5, 1.6, NaN, 1.4, -0),
};
// Five readings. Times: 1000, a step 10 longer, two like it, one 5 shorter.
// Values in tenths: +15, +1, a gap, -2, and -0 as an exception.
const SERIES_HEX = "05  d00f 14 0001 09  03 20 04 00 05 01 8000000000000000";
const CHUNK = { metricId, name: "é", ...SERIES };
const CHUNK_HEX = `${ID_HEX} 02 c3a9 ${SERIES_HEX}`;

describe("the Metriquita coder", () => {
  const readings = fc.record({ metricId: fc.uuid(), ts: anyTime, value: anyDouble });
  itKeepsTheLaws(metriquitaCoder, {
    values: readings,
    mostBytes: () => 32,
    golden: [
      { metricId, ts: 1_700_000_000_000, value: 190.5 },
      `${ID_HEX} 0000018bcfe56800 4067d00000000000`,
    ],
  });

  it("takes exactly 32 bytes, with no length in front", () => {
    const exact = fc.property(readings, (reading) => {
      assert.equal(encoded(metriquitaCoder, reading, Context.needsDelimiters).length, 32);
    });
    fc.assert(exact, { seed: 32 });
  });

  it("writes a time before 1970 in two's complement, and the sign of zero", () => {
    const bytes = metriquitaCoder.toBytes({ metricId, ts: -2, value: -0 });
    assert.equal(hexOf(bytes), hexOf(bytesOf(`${ID_HEX} fffffffffffffffe 8000000000000000`)));
  });

  it("refuses an id that is not a UUID", () => {
    const reading = { metricId: "speed", ts: 0, value: 1 };
    assert.throws(() => metriquitaCoder.toBytes(reading), /"speed" is not one/);
  });
});

describe("the chunk coder", () => {
  itKeepsTheLaws(chunkCoder, {
    values: anyChunk,
    mostBytes: chunkBytes,
    golden: [CHUNK, CHUNK_HEX],
  });
});

describe("the coder of a series' pieces", () => {
  const head = hexOf(Buffer.from('{"names":[]}'));
  itKeepsTheLaws(seriesPieceCoder, {
    values: anyChunk.map((chunk) => ({
      ...chunk,
      keyColumns: ["shop"],
      regressors: [{ name: "price", values: chunk.values.toReversed() }],
    })),
    mostBytes: (piece) => 2 * chunkBytes(piece) + 50,
    golden: [{ ...CHUNK, regressors: [] }, `${CHUNK_HEX} 0c ${head}`],
  });
});

describe("the pack coder", () => {
  itKeepsTheLaws(packCoder, {
    values: fc.array(anyChunk, { maxLength: 3 }),
    mostBytes: (chunks) => chunks.reduce((total, chunk) => total + chunkBytes(chunk), 1),
    golden: [[CHUNK, CHUNK], `02 ${CHUNK_HEX} ${CHUNK_HEX}`],
  });
});

describe("the block key coder", () => {
  const keys = fc
    .tuple(fc.nat(20_000), anyTime, fc.integer({ min: 1, max: 2 ** 40 }))
    .map(([group, end, lengthMs]) => ({ group, start: end - lengthMs, end }));
  itKeepsTheLaws(blockKeyCoder, {
    values: keys,
    mostBytes: () => 7 + 3 + 6,
    golden: [{ group: 33, start: -44, end: 256 }, "80000000000100 21 ac02"],
  });

  it("sorts as the blocks' ends do, across 1970 too", () => {
    const sorted = fc.property(keys, keys, (a, b) => {
      fc.pre(a.end !== b.end);
      const order = Buffer.compare(blockKeyCoder.toBytes(a), blockKeyCoder.toBytes(b));
      assert.equal(order, Math.sign(a.end - b.end));
    });
    fc.assert(sorted, { seed: 32 });
  });
});

describe("the index coder", () => {
  itKeepsTheLaws(indexCoder, {
    values: fc.oneof(fc.nat(), fc.maxSafeNat()),
    mostBytes: (index) => Math.ceil(index.toString(2).length / 7),
    golden: [300, "ac02"],
  });
});

describe("the transitions coder", () => {
  itKeepsTheLaws(transitionsCoder, {
    values: fc
      .tuple(fc.oneof(anyTime, fc.constant(Infinity)), anySeries)
      .map(([firstReadingAt, series]) => ({ firstReadingAt, ...series })),
    mostBytes: (transitions) => 8 + seriesBytes(transitions),
    golden: [{ firstReadingAt: Infinity, ...SERIES }, `7ff0000000000000 ${SERIES_HEX}`],
  });
});

describe("the rollup pieces coder", () => {
  function statsOf(values: number[]): RollupStats {
    const stats = new RollupStats();
    for (const value of values) {
      stats.addReadings(Float64Array.of(value), 0, 1);
      stats.addHeld(value, 4);
      stats.addRise(value / 4);
    }
    return stats;
  }
  const stats = fc.array(fc.double({ min: -1e100, max: 1e100, noNaN: true })).map(statsOf);
  const [ZERO, HALF, ONE, TWO, FOUR] = ["0000", "3fe0", "3ff0", "4000", "4010"].map((high) =>
    high.padEnd(16, "0"),
  );
  // count, min, max, sum, its error, pivot, offsets, squares; first, last, deltasum, covered,
  // baseline, area.
  const NUMBERS = [ONE, TWO, TWO, TWO, ZERO, TWO, ZERO, ZERO, TWO, TWO, HALF, FOUR, TWO, ZERO];

  itKeepsTheLaws(rollupPiecesCoder, {
    values: fc.array(fc.record({ metricId: fc.uuid(), name: anyName, end: anyTime, stats })),
    mostBytes: (pieces) => pieces.reduce((total, piece) => total + labelBytes(piece) + 15 * 8, 1),
    golden: [
      [{ metricId, name: "", end: 1, stats: statsOf([2]) }],
      `01 ${ID_HEX} 00 ${ONE} ${NUMBERS.join("")}`,
    ],
  });
});

describe("the JSON coder", () => {
  const coder = jsonCoder<unknown>();
  const keys = fc.oneof(fc.string(), fc.constantFrom("$number", "$$number", "__proto__"));
  const entries = fc.array(fc.tuple(keys, fc.oneof(anyDouble, fc.string(), fc.jsonValue())));
  itKeepsTheLaws(coder, {
    values: fc.oneof(anyDouble, entries, entries.map(Object.fromEntries)),
    mostBytes: (value) => 20 * Buffer.byteLength(JSON.stringify(value)),
    golden: [[1, -0], `14 ${hexOf(Buffer.from('[1,{"$number":"-0"}]'))}`],
  });

  it("does not take a user's own $number field for a number", () => {
    const value = { $number: "5", $$number: [{ $number: NaN }], other: 1 };
    assert.deepEqual(coder.fromBytes(coder.toBytes(value)), value);
  });
});
