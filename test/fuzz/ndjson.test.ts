import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import type { RejectedRow } from "../../core/rows.js";
import { DeliveryDecoder } from "../../io/decode-delivery.js";
import { Collector } from "../../io/read/collector.js";
import { readLines } from "../../io/read/message.js";
import { readSplit, readSplitInOrder, type OrderedBatch } from "../../io/read/read.js";
import { Speller } from "../../io/read/speller.js";
import { planSplits, type ReadSettings } from "../../io/read/split.js";
import { decodeText } from "../../io/read/text.js";
import { ScratchFolder, metric, readFile, settingsWith } from "../io/read/scratch-files.js";
import type { Triple } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { jsonLines, metricNames } from "./json-lines.js";
import { plainTimeMs } from "./plain-time.js";
import { assertSameItems, fuzz } from "./rounds.js";

const KEYS = new Set(["metric", "tag", "ts", "timestamp", "value", "quality", "unit", "meta"]);
const QUALITIES = new Set<unknown>([undefined, 192, "Good", 24, "Bad"]);
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const VALID = { min: -50, max: 500 };

/** A gap is both. */
interface Verdict {
  readonly reading?: Triple;
  readonly rejected: boolean;
}

/** By JSON.parse and none of the reader's code. Undefined where the reader is more lenient. */
function verdictOf(line: Buffer, settings: ReadSettings): Verdict | undefined {
  const text = line.toString();
  if (!isUtf8(line) || !/^\{[^\0]*[^\s,\0]$/.test(text) || /NaN|,\s*\}$/.test(text)) return;
  let record: Record<string, unknown>;
  try {
    record = JSON.parse(text) as typeof record;
  } catch {
    return { rejected: true };
  }
  if (!Object.keys(record).every((key) => KEYS.has(key))) return;
  const name = "metric" in record ? record.metric : record.tag;
  if (typeof name !== "string" || !name || name !== name.trim().normalize()) return;

  const timeKey = "ts" in record ? "ts" : "timestamp";
  const time = record[timeKey];
  // A double does not hold every digit of a time.
  const written = [...text.matchAll(new RegExp(`"${timeKey}"\\s*:\\s*([-+.\\deE]+)`, "g"))];
  const spelling = typeof time === "number" && written.length === 1 ? written[0][1] : time;
  const ts = typeof spelling === "string" ? plainTimeMs(spelling, settings.timezone) : undefined;
  if (ts === undefined) return;
  if (Number.isNaN(ts)) return { rejected: true };

  const { value = null, quality } = record;
  if (!QUALITIES.has(quality) || (typeof value === "string" && !NUMBER.test(value))) return;
  const number = typeof value === "object" ? NaN : Number(value);
  const bounded = name === settings.metrics[0].name;
  const inBounds = bounded ? number >= VALID.min && number <= VALID.max : Number.isFinite(number);
  const good = inBounds && quality !== 24 && quality !== "Bad";
  return { reading: [name, ts, good ? number : NaN], rejected: !good };
}

function withNoFastPath(body: Buffer, source: string, settings: ReadSettings): OrderedBatch {
  const speller = new Speller(settings, {});
  const options = { source, settings, speller, batchValues: Infinity };
  const collector = new Collector({ ...options, whenUnsettled: "throw" });
  readLines(collector, decodeText(body), {});
  return { ...collector.takeTally(), ...collector.buffer.takeColumns() };
}

function byId({ slots, metrics, times, values }: OrderedBatch): Triple[] {
  return Array.from(slots, (slot, at) => [metrics[slot].metricId, times[at], values[at]]);
}

/** A fault calls an id by the first name that it came with, of which a split may know nothing. */
function unnamed(row: RejectedRow): RejectedRow {
  return { ...row, reason: row.reason.replace(/, for ".*/s, "") };
}

function draw(dice: Dice): { lines: Buffer[]; settings: ReadSettings } {
  const names = metricNames(dice);
  const settings = settingsWith({
    timezone: dice.pick(["UTC", "UTC", "UTC", "Europe/Berlin"]),
    spelling: { qualityCodes: "da", dateOrder: "ymd", decimalMark: "point" },
    metrics: [metric(names[0], { valid: VALID })],
  });
  return { lines: jsonLines(dice, names, dice.pick([30, 300, 1200])), settings };
}

function join(dice: Dice, lines: readonly Buffer[]): Buffer {
  const end = Buffer.from(dice.pick(["\n", "\n", "\n", "\r\n", "\r"]));
  return Buffer.concat(lines.flatMap((line) => [line, end]).slice(0, dice.sometimes(3, -1)));
}

function splitSizes(dice: Dice, path: string): (number | undefined)[] {
  return [undefined, Math.ceil(statSync(path).size / dice.between(2, 7))];
}

describe("fuzzed NDJSON", () => {
  const folder = new ScratchFolder();

  async function holdToJsonParse(dice: Dice, all: Buffer[], settings: ReadSettings) {
    const judged = all.flatMap((line) => {
      const verdict = verdictOf(line, settings);
      return verdict ? [{ line, ...verdict }] : [];
    });
    const lines = judged.map(({ line }) => line);
    const path = folder.write(join(dice, lines), "data");
    const withReading = judged.filter(({ reading }) => reading);
    const rejected = judged.flatMap((verdict, at) => (verdict.rejected ? [at + 1] : []));
    for (const splitBytes of splitSizes(dice, path)) {
      const actual = await readFile(path, settings, splitBytes);
      const numbers = actual.rejected.map(({ line }) => line);
      assertSameItems(numbers, rejected, (at) =>
        String(lines[Math.min(numbers[at] ?? Infinity, rejected[at] ?? Infinity) - 1]),
      );
      const readings = withReading.map(({ reading }) => reading);
      assertSameItems(actual.readings, readings, (at) => String(withReading[at]?.line));
    }
    return judged;
  }

  fuzz(
    "gives each line what JSON.parse and Luxon make of it, under any cuts",
    { cases: 20, mustSee: ["reading", "gap", "rejected"] },
    async (dice, saw) => {
      const { lines, settings } = draw(dice);
      for (const { reading, rejected } of await holdToJsonParse(dice, lines, settings)) {
        saw(!reading ? "rejected" : rejected ? "gap" : "reading");
      }
    },
  );

  fuzz(
    "does so in a file of several mebibytes",
    { cases: 1, mustSee: ["large"] },
    async (dice, saw) => {
      const { settings } = draw(dice);
      // Long lines reach the end of the reader's buffer in few steps, each time at another byte.
      const padded = (): Buffer =>
        Buffer.from(`{"metric":"a","ts":1,"value":1,"unit":"${"x".repeat(dice.between(1, 7e4))}"}`);
      const lines = dice.several(80, 80, () => [padded(), ...jsonLines(dice, ["a", "b"], 40)]);
      const judged = await holdToJsonParse(dice, lines.flat(), settings);
      if (judged.reduce((bytes, { line }) => bytes + line.length, 0) > 2 ** 21) saw("large");
    },
  );

  fuzz(
    "reads lenient spellings too as the reader with no fast path does, in order and in chunks",
    { cases: 20, mustSee: ["reading", "rejected"] },
    async (dice, saw) => {
      const { lines, settings } = draw(dice);
      const body = join(dice, lines);
      const path = folder.write(body, "data");
      const expected = withNoFastPath(body, path, settings);
      const readings = byId(expected);
      for (const splitBytes of splitSizes(dice, path)) {
        const batches: OrderedBatch[] = [];
        const packed: string[] = [];
        for (const split of await planSplits(path, settings, splitBytes)) {
          for await (const batch of readSplitInOrder(split, settings)) batches.push(batch);
          for await (const { chunks } of readSplit(split, settings)) {
            for (const { metricId, times, values } of chunks) {
              times.forEach((ts, at) => packed.push([metricId, ts, values[at]].join()));
            }
          }
        }
        const rejected = batches.flatMap((batch) => batch.rejected);
        assertSameItems(rejected.map(unnamed), expected.rejected.map(unnamed), () => "a fault");
        assertSameItems(batches.flatMap(byId), readings, (at) => `reading ${at}`);
        assertSameItems(packed.sort(), readings.map(String).sort(), () => "a reading in a chunk");
      }
      const message = new DeliveryDecoder(settings).decode([{ body, source: path }]);
      assertSameItems(byId(message), readings, (at) => `reading ${at} of a message`);
      if (readings.length > 0) saw("reading");
      if (expected.rejected.length > 0) saw("rejected");
    },
  );
});
