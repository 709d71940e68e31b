import assert from "node:assert/strict";
import { mock } from "node:test";
import { Collector } from "../../io/read/collector.js";
import { LineRuns } from "../../io/read/line-runs.js";
import { readLines } from "../../io/read/message.js";
import { readSplit } from "../../io/read/read.js";
import { Speller } from "../../io/read/speller.js";
import { planSplits } from "../../io/read/split.js";
import { decodeText } from "../../io/read/text.js";
import { ScratchFolder, faults, metric, readFile } from "../io/read/scratch-files.js";
import { settingsWith, triplesOf } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { assertSameItems, fuzz } from "./rounds.js";

const START_MS = 1_709_510_400_000;

const TIMES = [
  (ms: number) => `${ms}`,
  (ms: number) => `${ms}`,
  (ms: number) => `${ms / 1000}`,
  (ms: number) => `${ms}123`,
  (ms: number) => `"${new Date(ms).toISOString()}"`,
  (ms: number) => `"${new Date(ms).toISOString().replace("Z", "+02:00")}"`,
];
const ODD_TIMES = ["0709510400000", "1709510400000.5", "1709510400000e0", "null", '"x"', ""];
const ODD_VALUES = ["-0", "01", "1.", ".5", "-", "1e3", "2.5E-3", "true", "null", '"7.5"', "1e999"];
const ODD_NAMES = ['a\\"b', "a\\\\", "\\u0061", "", " a", "a\tb", "温度", "x".repeat(300)];

function anyValue(dice: Dice): string {
  const digits = (most: number): string => dice.several(1, most, () => dice.between(0, 9)).join("");
  const most = dice.pick([3, 3, 3, 12]);
  const whole = digits(most).replace(/^0+(?=.)/, "");
  return `${dice.pick(["", "", "-"])}${whole}${dice.oneIn(5) ? "" : `.${digits(most)}`}`;
}

/** One shape, in which a rare line has an odd token or one wrong byte. */
function longRuns(dice: Dice): Buffer {
  const names = dice.several(1, 40, (index) => "a".repeat(dice.between(1, 40)) + (index || ""));
  const order = dice.pick(["mtv", "mvt", "tmv", "tvm", "vmt", "vtm", "mqtv", "tmvq"]);
  const [spell, space] = [dice.pick(TIMES), dice.pick(["", "", " "])];
  const [end, isInTurn] = [dice.pick(["\n", "\n", "\r\n", "\r"]), dice.oneIn(2)];
  const lines = dice.several(1500, 1500, (index) => {
    const name = isInTurn ? names[index % names.length] : dice.pick(names);
    const fields: Record<string, string> = {
      m: `"metric":${space}"${dice.oneIn(150) ? dice.pick(ODD_NAMES) : name}"`,
      t: `"ts":${space}${dice.oneIn(150) ? dice.pick(ODD_TIMES) : spell(START_MS + 137 * index)}`,
      v: `"value":${space}${dice.oneIn(40) ? dice.pick(ODD_VALUES) : anyValue(dice)}`,
      q: `"quality":${space}"${dice.oneIn(150) ? "Bad" : "Good"}"`,
    };
    const line = Buffer.from(`{${[...order].map((key) => fields[key]).join(`,${space}`)}}${end}`);
    if (index > 0 && dice.oneIn(60)) {
      line[dice.between(0, line.length - 1)] = dice.pick([...Buffer.from('"\\\n\r},:.-09e ')]);
    }
    return line;
  });
  return Buffer.concat(lines);
}

describe("fuzzed runs of like NDJSON lines", () => {
  const folder = new ScratchFolder();
  const settings = settingsWith({
    spelling: { qualityCodes: "da", dateOrder: "ymd", decimalMark: "point" },
    metrics: [metric("aaa", { valid: { min: -900, max: 900 } })],
  });

  /** Counts the bytes that WebAssembly takes. */
  async function watched<T>(work: () => Promise<T>): Promise<{ result: T; runBytes: number }> {
    const { mock: spy } = mock.method(LineRuns.prototype, "read");
    try {
      const result = await work();
      const taken = spy.calls.map((call) => call.result! - call.arguments[0]);
      return { result, runBytes: taken.reduce((sum, bytes) => sum + bytes, 0) };
    } finally {
      spy.restore();
    }
  }

  fuzz(
    "are read as JSON.parse reads them, a line at a time",
    { cases: 30, mustSee: ["mostly in runs", "rejected"] },
    async (dice, saw) => {
      const body = longRuns(dice);
      const options = { source: "", settings, speller: new Speller(settings, {}) };
      const plain = new Collector({ ...options, batchValues: Infinity, whenUnsettled: "throw" });
      readLines(plain, decodeText(body), {});
      const expected = { ...plain.takeTally(), ...plain.buffer.takeColumns() };

      const path = folder.write(body, "data");
      const { result, runBytes } = await watched(() => readFile(path, settings));
      assertSameItems(result.readings, triplesOf(expected, settings), (at) => `reading ${at}`);
      assert.deepEqual(faults(result), faults(expected));
      if (runBytes > body.length / 2) saw("mostly in runs");
      if (result.rejected.length > 0) saw("rejected");
    },
  );

  it("keep their names apart when there are more than the table holds", async () => {
    // 70,000 names of 250 bytes pass its 16 MiB.
    const nameOf = (index: number): string => String(index).padEnd(250, "x");
    const indexes = Array.from({ length: 75_000 }, (_, line) => line % 70_000);
    const text = indexes.map((i) => `{"metric":"${nameOf(i)}","ts":${START_MS},"value":${i}}\n`);
    const [split] = await planSplits(folder.write(text.join(""), "data"), settings, Infinity);
    let count = 0;
    for await (const { chunks } of readSplit(split, settings)) {
      for (const { name, values } of chunks) {
        for (const value of values) assert.equal(name, nameOf(value));
        count += values.length;
      }
    }
    assert.equal(count, indexes.length);
  });
});
