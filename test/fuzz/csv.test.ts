import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { gzipSync } from "node:zlib";
import { CsvError, parse } from "csv-parse/sync";
import { UsageError } from "../../core/errors.js";
import { CsvRows } from "../../io/read/csv-rows.js";
import { LineWindow } from "../../io/read/line-window.js";
import { ScratchFolder, readFile, settingsWith, type Triple } from "../io/read/scratch-files.js";
import type { Dice } from "../reference/dice.js";
import { mutate } from "./mutate.js";
import { plainTimeMs } from "./plain-time.js";
import { assertSameItems, fuzz } from "./rounds.js";
import { EPOCH_SPELLINGS, ISO_SPELLINGS, clock, jsonNumber } from "./spellings.js";

const WORDS = [...'0123456789"",,;;\t|..--+eTZ: #ä\0', '""', "\n", "\r", "\r\n", "\ufeff"];
const LINE_ENDS = ["\r\n", "\n", "\r"];
const NAMES = ["a", "b1", "b2", "line3.speed", "Wärme", "x,y;z", 'say "hi"', "two\nlines"];
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** Exports as they begin, and a row of each. */
const EXPORTS = [
  ["sep=;\nZeit;Druck;Temperatur\n;bar;°C", "25.03.2024 14:30:0#;1,#;1.234,#"],
  ["tag,time,value,status,questionable", "a,25-Mar-24 14:30:0#,#.5,0,false"],
  ["Date,Time,Millitm,Tagname,Value", "3/25/2024,2:30:0# PM,25#,a,#"],
  ["A Time,A ValueY,B Time,B ValueY", "2024-03-25 14:30:0#,#,2024-03-25 14:31:0#,-#"],
  ["time,A,A Quality,B,B Quality", "45376.60416#,#,Good,#,192"],
  ["time;a", "0#/0#/2024 14:30;#,234"],
  ["Date\tTime\tvalue", "2024032#\t0.60416#\t#"],
  ["Date;Time;a;b", "25/03/2024;#e-1;#;(#)"],
  ['"Plot Title: 1"\n"#","Date Time, GMT-05:00","Temp, °F"', "#,03/25/24 02:3#:00 PM,7#.1"],
  ["tagid,intvalue,floatvalue,dataintegrity,t_stamp", "#,,#.25,192,171137700000#"],
];

function byLibrary(text: Buffer | string, delimiter: string): string[][] | CsvError {
  try {
    return parse(text, { delimiter, record_delimiter: LINE_ENDS, relax_column_count: true });
  } catch (error) {
    if (error instanceof CsvError) return error;
    throw error;
  }
}

function rowText(dice: Dice, cells: readonly string[], delimiter: string): string {
  const written = (cell: string): string =>
    /["\r\n]/.test(cell) || cell.includes(delimiter) || dice.oneIn(8)
      ? `"${cell.replaceAll('"', '""')}"`
      : cell;
  return cells.map(written).join(delimiter);
}

interface Table {
  readonly header: readonly string[];
  readonly isWide: boolean;
  readonly mark: string;
  readonly zone: string;
}

/** A row's readings, and how often it is rejected. Undefined where the reader is more lenient. */
function verdictOf(cells: string[], { header, isWide, mark, zone }: Table) {
  const cell = (name: string): string => cells[header.indexOf(name)];
  if (cells.some((text) => /^[\s#/`]|\s$|\0/.test(text)) || !cells.at(-1)) return;
  if (cells.length !== header.length) return { readings: [], faults: 1 };
  const ts = plainTimeMs(cell("ts"), zone);
  if (ts === undefined) return;
  if (Number.isNaN(ts)) return { readings: [], faults: 1 };
  const pairs = isWide
    ? header.filter((name) => name !== "ts" && cell(name)).map((name) => [name, cell(name)])
    : [[cell("metric"), cell("value")]];
  const readings: Triple[] = [];
  for (const [name, text] of pairs) {
    const plain = text.replace(mark, ".");
    if (!name || name !== name.normalize() || (mark === "," && text.includes("."))) return;
    if (!NUMBER.test(plain) && text !== "Bad") return;
    readings.push([name, ts, Number.isFinite(Number(plain)) ? Number(plain) : NaN]);
  }
  return { readings, faults: readings.filter(([, , value]) => Number.isNaN(value)).length };
}

describe("fuzzed CSV", () => {
  const folder = new ScratchFolder();

  fuzz(
    "has the cells that csv-parse finds, and a broken row where that finds a broken quote",
    { cases: 400, mustSee: ["cells", "broken"] },
    async (dice, saw) => {
      const delimiter = dice.pick([...",;\t|"]);
      const cell = (): string => dice.several(0, 4, () => dice.pick(WORDS)).join("");
      const rows = dice.several(1, 6, () => rowText(dice, dice.several(1, 4, cell), delimiter));
      const valid = Buffer.from(rows.join(dice.pick(LINE_ENDS)));
      const bytes = Buffer.concat([
        Buffer.from("a\n"),
        dice.oneIn(3) ? valid : mutate(dice, valid, WORDS),
      ]);
      const cut = dice.between(1, bytes.length);
      const window = new LineWindow();
      const reader = new CsvRows(window, delimiter);
      const found: (string[] | "broken")[] = [];
      const slides = window.slide([bytes.subarray(0, cut), bytes.subarray(cut)]);
      while (!(await slides.next()).done) {
        while (reader.next()) found.push(reader.broken ? "broken" : reader.cells());
      }

      // Spaces around quotes are allowed here, and csv-parse lets a NUL close a quoted cell.
      if (!isUtf8(bytes) || / "|"[ \0]/.test(bytes.toString())) return;
      const expected = byLibrary(bytes, delimiter);
      const shown = JSON.stringify(bytes.toString());
      if (Array.isArray(expected)) {
        assert.deepEqual(found, expected, shown);
        saw("cells");
      } else if (expected.code !== "INVALID_OPENING_QUOTE") {
        assert.ok(found.includes("broken"), shown);
        saw("broken");
      }
    },
  );

  fuzz(
    "gives each row what csv-parse, Number and Luxon make of it, under any cuts",
    { cases: 20, mustSee: ["wide", "long", "rejected"] },
    async (dice, saw) => {
      const [delimiter, mark] = dice.pick([",.", ",.", ";,", "\t.", "|,"]);
      const isWide = dice.oneIn(2);
      const names = isWide ? NAMES.slice(0, dice.between(2, 7)) : ["metric", "value"];
      const header = names.toSpliced(dice.between(0, isWide ? 0 : 2), 0, "ts");
      const table = { header, isWide, mark, zone: dice.pick(["UTC", "UTC", "Europe/Berlin"]) };
      const [now, spell] = [clock(dice), dice.pick([...EPOCH_SPELLINGS, ...ISO_SPELLINGS])];
      const cellFor = (name: string): string => {
        if (name === "ts") return spell(now(), dice);
        if (name === "metric") return dice.pick(NAMES);
        return dice.oneIn(12) ? dice.pick(["", "Bad"]) : jsonNumber(dice).replace(".", mark);
      };

      const rows = [rowText(dice, header, delimiter)];
      const readings: Triple[] = [];
      const rejected: number[] = [];
      for (let line = 2; rows.length < 150;) {
        const valid = Buffer.from(rowText(dice, header.map(cellFor), delimiter));
        const row = rows.length > 5 && dice.oneIn(3) ? mutate(dice, valid, WORDS) : valid;
        const text = row.toString();
        const parsed = isUtf8(row) && !/^\s|\s$|"\0/.test(text) && byLibrary(row, delimiter);
        const verdict = Array.isArray(parsed) && parsed.length === 1 && verdictOf(parsed[0], table);
        if (!verdict) continue;
        rows.push(text);
        readings.push(...verdict.readings);
        rejected.push(...Array<number>(verdict.faults).fill(line));
        line += text.split(/\r\n?|\n/).length;
      }

      const text = rows.join(dice.pick(LINE_ENDS));
      const path = folder.write(text, "data");
      const decimalMark = mark === "," ? "comma" : "point";
      const settings = settingsWith({ timezone: table.zone, spelling: { decimalMark } });
      for (const splitBytes of [undefined, dice.between(1000, 4000)]) {
        const actual = await readFile(path, settings, splitBytes);
        const lines = actual.rejected.map(({ line }) => line);
        assertSameItems(lines, rejected, (at) => JSON.stringify(actual.rejected[at]));
        assertSameItems(actual.readings, readings, (at) => `reading ${at}`);
      }
      saw(isWide ? "wide" : "long");
      if (rejected.length > 0) saw("rejected");
    },
  );

  fuzz(
    "reads a damaged export alike under any cuts and packed, or asks for a setting",
    { cases: 100, mustSee: ["readings", "rejected", "refused"] },
    async (dice, saw) => {
      const [head, row] = dice.pick(EXPORTS);
      const rows = dice.several(1, 12, () => row.replace(/#/g, () => String(dice.between(1, 9))));
      const lines = [...head.split("\n"), ...rows].map((line) =>
        dice.oneIn(4) ? mutate(dice, Buffer.from(line), [...WORDS, head]) : Buffer.from(line),
      );
      const bytes = Buffer.concat(lines.flatMap((line) => [line, Buffer.from("\n")]));
      const outcome = (content: Buffer, splitBytes?: number) =>
        readFile(folder.write(content, "data"), settingsWith(), splitBytes).catch(
          (error: unknown) => {
            if (!(error instanceof UsageError)) throw error;
            assert.match(error.message, /data:\d+: /);
            return "refused" as const;
          },
        );
      const whole = await outcome(bytes);
      const other = dice.oneIn(3)
        ? outcome(gzipSync(bytes))
        : outcome(bytes, dice.between(40, 200));
      assert.deepEqual(await other, whole, JSON.stringify(bytes.toString("latin1")));
      if (whole === "refused") return saw(whole);
      if (whole.readings.length > 0) saw("readings");
      if (whole.rejected.length > 0) saw("rejected");
    },
  );
});
