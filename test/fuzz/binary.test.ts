import "../../sdk/beam.js";
import assert from "node:assert/strict";
import { readRecords, writeRecord } from "../../coders/archive-record.js";
import { ByteWriter, CorruptDataError } from "../../coders/bytes.js";
import { packCoder } from "../../coders/chunk.js";
import type { Chunk } from "../../core/chunk.js";
import { RunError, UsageError } from "../../core/errors.js";
import { defaultMetricId } from "../../core/metric-id.js";
import { HEADER, decodeBlocks, encodeBlocks } from "../../io/archive/container.js";
import { DeliveryDecoder } from "../../io/decode-delivery.js";
import { metriquitaCoder } from "../../coders/metriquita.js";
import { MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { assertSame } from "../coders/laws.js";
import { settingsWith } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { BINARY_WORDS, mutate } from "./mutate.js";
import { fuzz } from "./rounds.js";
import { clock, jsonNumber } from "./spellings.js";

/** Columns that suit each of the coder's forms, with a few values that do not. */
function chunk(dice: Dice): Chunk {
  const scale = 10 ** dice.between(0, 16);
  const held = Math.PI * dice.between(1, 99);
  const any = (): number => Number(jsonNumber(dice));
  const usual = dice.pick([
    () => dice.between(-9000, 9000) / scale,
    () => ((2 ** 50 - dice.between(-2, 2)) * dice.pick([1, -1])) / scale,
    () => Math.fround(any()),
    () => held,
    any,
  ]);
  const odd = (): number => dice.pick([NaN, -0, 5e-324, Number.MAX_VALUE, any()]);
  const length = dice.pick([1, 2, 9, 60]);
  const name = dice.pick(["", "Wärme"]);
  return {
    metricId: defaultMetricId(`m${dice.between(0, 3)}`),
    name,
    times: Float64Array.from({ length }, clock(dice)).sort(),
    values: Float64Array.from({ length }, () => (dice.oneIn(9) ? odd() : usual())),
  };
}

const FORMATS = {
  "a pack": {
    encode: (chunks: Chunk[]) => packCoder.toBytes(chunks),
    decode: (bytes: Buffer) => packCoder.fromBytes(bytes),
  },
  "an archive's block": {
    encode: (chunks: Chunk[]) => {
      const output = new ByteWriter();
      for (const one of chunks) writeRecord(one, output);
      return output.bytes();
    },
    decode: readRecords,
  },
};

describe("fuzzed bytes", () => {
  for (const [name, { encode, decode }] of Object.entries(FORMATS)) {
    fuzz(
      `of ${name} come back whole, and hold no more values than bytes if damaged`,
      { cases: 400, mustSee: ["decoded", "refused"] },
      (dice, saw) => {
        const chunks = dice.several(1, 3, () => chunk(dice));
        const bytes = Buffer.from(encode(chunks));
        assertSame(decode(bytes, chunks.length), chunks);
        const cut = bytes.subarray(0, dice.between(0, bytes.length - 1));
        assert.throws(() => decode(cut, chunks.length), CorruptDataError);
        for (const damaged of dice.several(5, 5, () => mutate(dice, bytes, BINARY_WORDS))) {
          try {
            for (const { times, values } of decode(damaged, chunks.length)) {
              assert.ok(times.length === values.length && times.length <= damaged.length);
            }
            saw("decoded");
          } catch (error) {
            if (!(error instanceof CorruptDataError)) throw error;
            saw("refused");
          }
        }
      },
    );
  }

  fuzz(
    "of an archive's file are read or called damaged",
    { cases: 80, mustSee: ["damaged"] },
    async (dice, saw) => {
      const chunks = dice.several(1, 3, () => chunk(dice));
      const file = Buffer.concat([HEADER, await encodeBlocks(chunks)]);
      assertSame(await decodeBlocks(file, "f.avro"), chunks);
      await decodeBlocks(mutate(dice, file, BINARY_WORDS), "f.avro").catch((error: unknown) => {
        if (!(error instanceof RunError || error instanceof UsageError)) throw error;
        assert.match(error.message, /^f\.avro/);
        saw("damaged");
      });
    },
  );

  fuzz(
    "of Metriquitas give times in range and finite values, or faults",
    { cases: 500, mustSee: ["read", "rejected"] },
    (dice, saw) => {
      const { metricId, times, values } = chunk(dice);
      const readings = Array.from(times.subarray(0, 3), (ts, at) => ({
        metricId,
        ts,
        value: values[at],
      }));
      const bytes = Buffer.concat(readings.map((reading) => metriquitaCoder.toBytes(reading)));
      const body = mutate(dice, bytes, BINARY_WORDS);
      const batch = new DeliveryDecoder(settingsWith()).decode([{ body, source: "topic" }]);
      assert.ok(
        batch.times.every((ts) => Number.isInteger(ts) && ts >= MIN_TIME_MS && ts <= MAX_TIME_MS),
      );
      assert.ok(batch.values.every((value) => Math.abs(value) !== Infinity));
      if (batch.times.length > 0) saw("read");
      if (batch.rejected.length > 0) saw("rejected");
    },
  );
});
