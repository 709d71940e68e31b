import assert from "node:assert/strict";
import fc from "fast-check";
import { DeliveryDecoder } from "../../../io/decode-delivery.js";
import { MAX_DOCUMENT_BYTES, MAX_NAME_CHARS } from "../../../io/read/limits.js";
import {
  ScratchFolder,
  faults,
  lines,
  metric,
  readFile,
  settingsWith,
  triplesOf,
  values,
} from "./scratch-files.js";

const T = 1_700_000_000_000;
const ID = "3ea26934-8464-54d1-86a6-70a5c7c9a5f3";

function line(fields: object): string {
  return JSON.stringify({ metric: "a", ts: T, value: 1, ...fields });
}

describe("NDJSON", () => {
  const folder = new ScratchFolder();

  /** The first line of a shape goes through JSON.parse and the second through the fast path. */
  async function readTwice(text: string, settings = settingsWith()) {
    const { readings, rejected } = await folder.read(lines(text, text), settings);
    assert.deepEqual(rejected, []);
    assert.deepEqual(readings[0], readings[1]);
    return readings[1];
  }

  for (const [text, expected] of [
    [`{ "Value": "2.5", "TagName": "a", "x": [1, {"ts": 5}], "TIME": ${T / 1000} }`, ["a", T, 2.5]],
    [
      `{"metric_id":"${ID.toUpperCase()}","timestamp":"2023-11-15T03:43:20+05:30","value":true}`,
      [ID, T, 1],
    ],
    [`{"metric":"W\\u00e4rme","ts":1700000000000999999,"value":false}`, ["Wärme", T, 0]],
    [`{"metric":" Wa\u0308rme ","ts":1700000000000999,"value":-0}`, ["Wärme", T, -0]],
    [`{"metric":"a\\"b","ts":1700000000.00099999999,"value":1e-3}`, ['a"b', T, 0.001]],
    [`{"metric":"__proto__","ts":1700000000.001,"value":1,"__proto__":7}`, ["__proto__", T + 1, 1]],
    [`{"name":"x","metric":"a","metric_id":"${ID}","ts":${T},"value":1,"value":2}`, ["a", T, 2]],
    [`{"metric":"a","date":"2023-11-14","time":"22:13:20","value":1,"quality":192}`, ["a", T, 1]],
  ] as const) {
    it(`reads ${text}`, async () => assert.deepEqual(await readTwice(text), expected));
  }

  for (const [ts, expected] of [
    ["1699999999.99999999999", T - 1],
    ["1699999999999.99999999", T - 1],
    ["1699999999999999.95", T - 1],
    ["1.69999999999999999999e12", T - 1],
    ["169999999999999999999E-8", T - 1],
    ["-1700000000000.00000001", -T - 1],
  ] as const) {
    it(`rounds ${ts} down, though its nearest double is a whole number`, async () => {
      const text = `{"metric":"a","ts":${ts},"value":1}`;
      assert.deepEqual(await readTwice(text), ["a", expected, 1]);
      const { times } = new DeliveryDecoder(settingsWith()).decode([
        { body: Buffer.from(text), source: "a lone reading" },
        { body: Buffer.from(`{"ts":${ts},"speed":1}`), source: "a device's", metric: "line" },
      ]);
      assert.deepEqual([...times], [expected, expected]);
    });
  }

  it("takes the name or the id that the plant knows", async () => {
    const text = line({ metric_id: ID });
    const byId = settingsWith({ metrics: [metric("b", { id: ID }), metric("a")] });
    assert.equal((await readTwice(text, byId))[0], "b");
    assert.equal((await readTwice(line({ metric: ID }), byId))[0], "b");
    assert.equal((await readTwice(text, settingsWith({ metrics: [metric("a")] })))[0], "a");
  });

  it("makes a gap only of a row that has a measured metric and a time", async () => {
    const metrics = [
      metric("a", { valid: { min: 0, max: 10 } }),
      metric("c", { origin: "calculated" }),
    ];
    const text = lines(
      ...[10, 10.5, -1, null, "n/a"].map((value) => line({ value })),
      line({}).replace(":1}", ":NaN}"),
      line({}).replace(":1}", ":1e999}"),
      ...["Good", "Uncertain", "BadSensorFailure"].map((quality) => line({ quality })),
      line({ metric: "c" }),
      line({ metric: "" }),
      line({ metric: "m".repeat(MAX_NAME_CHARS + 1) }),
      line({ ts: "soon" }),
      line({ ts: 1e30 }),
      line({}).slice(0, -1),
      "7",
    );
    const outcome = await folder.read(text, { metrics });
    assert.deepEqual(values(outcome), [10, NaN, NaN, NaN, NaN, NaN, NaN, 1, NaN, NaN]);
    assert.deepEqual(faults(outcome), [
      "2 outside the valid range",
      "3 outside the valid range",
      "4 no value",
      "5 not a number",
      "6 not a number",
      "7 not a number",
      "9 uncertain quality",
      "10 bad quality",
      "11 not a measured metric",
      "12 no metric",
      "13 metric name too long",
      "14 not a time",
      "15 time out of range",
      "16 not JSON",
      "17 not a reading",
    ]);
  });

  it("reads quality codes by the plant's standard, and will not guess at zero", async () => {
    const text = lines(...[192, 64, 0x80000000, 0].map((quality) => line({ quality })));
    assert.deepEqual(values(await folder.read(text, { spelling: { qualityCodes: "da" } })), [
      1,
      NaN,
      NaN,
      NaN,
    ]);
    assert.deepEqual(values(await folder.read(text, { spelling: { qualityCodes: "ua" } })), [
      1,
      1,
      NaN,
      1,
    ]);
    await assert.rejects(folder.read(text), {
      name: "UsageError",
      message: /data:4: .*"0".*quality_codes/,
    });
  });

  it("rounds every number as JSON.parse does", async () => {
    const digits = (min: number, max: number) =>
      fc.stringMatching(new RegExp(`^[0-9]{${min},${max}}$`), { size: "max" });
    const spellings = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc.bigInt(0n, 10n ** 19n).map((whole) => String(Number(whole) / 7e15)),
      fc
        .tuple(fc.nat(99_999), digits(1, 22), fc.constantFrom("", "e3", "E-7", "e+25"))
        .map(([a, b, e]) => `-${a}.${b}${e}`),
      // Odd numbers past 2^53, and halves past 2^52, lie midway between two doubles.
      fc.bigInt(2n ** 53n, 2n ** 54n).map(String),
      fc
        .tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.constantFrom("5", "500", "499", "501"))
        .map((parts) => parts.join(".")),
    );
    const numbers = fc.sample(spellings, { seed: 1, numRuns: 10_000 });
    const text = numbers.map((number) => `{"metric":"a","ts":${T},"value":${number}}`).join("\n");
    assert.deepEqual(
      values(await folder.read(text)),
      numbers.map((number) => JSON.parse(number) as number),
    );
  });

  it("reads damaged lines as the reader that has only JSON.parse does", async () => {
    const originals = [
      line({ metric: "line3.speed", value: 190.53 }),
      line({ metric: "b", ts: 1_700_000_000.25, value: "12.5", quality: 192 }),
      line({ metric_id: ID, ts: "2024-02-29T23:59:59.5+01:00", value: true }),
      `{"value": -1.5e2, "unit": "a\\n\\u00b0", "on": null, "ts": "2024-10-27 01:59:20", "tag": "ä"}`,
    ];
    const edit = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom("", ...'01269"\\{}[],:.-+eETZ \tä'));
    const damaged = fc
      .tuple(fc.constantFrom(...originals), fc.array(edit, { maxLength: 2 }))
      .map(([text, edits]) =>
        edits.reduce(
          (now, [at, cut, put]) =>
            now.slice(0, at % now.length) + put + now.slice((at % now.length) + cut),
          text,
        ),
      );
    const settings = settingsWith({
      timezone: "Europe/Berlin",
      spelling: { qualityCodes: "da", dateOrder: "ymd", decimalMark: "point" },
    });
    for (let seed = 0; seed < 10; seed++) {
      const text = lines(...originals, ...fc.sample(damaged, { seed, numRuns: 1500 }));
      const path = folder.write(text);
      const expected = new DeliveryDecoder(settings).decode([
        { body: Buffer.from(text), source: path },
      ]);
      const actual = await readFile(path, settings);
      assert.deepEqual(actual.rejected, expected.rejected);
      assert.deepEqual(actual.readings, triplesOf(expected));
      assert.ok(actual.readings.length > 500 && actual.rejected.length > 200);
    }
  });

  it("keeps thousands of metrics apart, in any order", async () => {
    const order = fc.sample(fc.nat(3000), { seed: 1, numRuns: 4000 });
    const numbers = [...order, ...order];
    const { readings } = await folder.read(
      numbers.map((n) => line({ metric: `m${n}`, value: n })).join("\r\n"),
    );
    assert.deepEqual(
      readings,
      numbers.map((n) => [`m${n}`, T, n]),
    );
  });
});

describe("a JSON document", () => {
  const folder = new ScratchFolder();
  const items = [1, "x]", 3].map((value) => ({ metric: "a", ts: T, value }));

  it("gives each item of an array its own line", async () => {
    const outcome = await folder.read(JSON.stringify(items, null, 2));
    assert.deepEqual(values(outcome), [1, NaN, 3]);
    assert.deepEqual(faults(outcome), ["7 not a number"]);
  });

  it("may be indented objects, one after another", async () => {
    const text = items.map((item) => JSON.stringify(item, null, 2)).join("\n");
    assert.deepEqual(values(await folder.read(text)), [1, NaN, 3]);
  });

  it("keeps the items before a cut", async () => {
    const outcome = await folder.read(JSON.stringify(items).slice(0, -2));
    assert.deepEqual(values(outcome), [1, NaN]);
    assert.deepEqual(faults(outcome), ["1 not a number", "1 not JSON"]);
  });

  it("rejects an item of millions of escapes, and keeps those before it", async () => {
    const outcome = await folder.read(JSON.stringify([items[0], { note: "\n".repeat(9_000_000) }]));
    assert.deepEqual(values(outcome), [1]);
    assert.equal(outcome.rejected.length, 1);
  });

  it("is refused past its limit", async () => {
    const bytes = Buffer.alloc(MAX_DOCUMENT_BYTES + 1, " ");
    bytes.write(JSON.stringify(items));
    assert.deepEqual(faults(await folder.read(bytes)), ["1 file too large"]);
  });
});
