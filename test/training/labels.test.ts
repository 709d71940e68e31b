import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import type { TimeSettings } from "../../core/timestamp.js";
import { readLabels } from "../../io/labels/read-labels.js";
import { scratchFolder } from "../scratch-folder.js";

const UTC: TimeSettings = { timezone: "UTC", spelling: {} };
const BERLIN: TimeSettings = { timezone: "Europe/Berlin", spelling: {} };
const WANTED = ["2024-03-04T11:00:00.000Z 1.234", "2024-03-25T11:30:00.000Z 7.5"];

describe("a labels file", () => {
  const folder = scratchFolder();
  const read = (content: string | Buffer, settings = UTC) =>
    readLabels(folder.write("lab", content), settings, "tensile");

  const plain = "ts,value\n2024-03-25T11:30:00Z,7.5\n2024-03-04T11:00:00Z,1.234\n";
  const spellings: Record<string, [string | Buffer, TimeSettings?]> = {
    "in any order": [plain],
    gzipped: [gzipSync(plain)],
    "in UTF-16": [Buffer.from(`\ufeff${plain}`, "utf16le")],
    "as NDJSON": ['{"ts":1709550000000,"value":1.234}\n{"value":"7.5","ts":1711366200}\n'],
    "from a German spreadsheet": [
      "Laborbericht;;\r\n\r\nDatum;Uhrzeit;Wert\r\n04.03.2024;12:00;1,234\r\n;;\r\n25.03.2024;12:30;7,5\r\n",
      BERLIN,
    ],
    "with dates that a later row settles": [
      "Time,Result\n03/04/2024 11:00,1.234\n03/25/2024 11:30,7.5",
    ],
    "with a zone in the header": [
      "Time (UTC),value\n2024-03-04 11:00,1.234\n2024-03-25 11:30,7.5",
      BERLIN,
    ],
    "with a column for each test": [
      "sample,ts,elongation,Tensile (psi)\nA,1709550000,3,1.234\nB,1711366200,4,7.5",
    ],
    "with a row for each test": [
      "ts,metric,value\n1709550000,tensile,1.234\n1709550000,gloss,9\n1711366200,tensile,7.5",
    ],
    "with the time of the analysis before that of the sample": [
      "Analysed,Sampled,Result\n2024-03-05 09:00,2024-03-04 11:00,1.234\n2024-03-26 09:00,2024-03-25 11:30,7.5",
    ],
    "with a date and a time for the receipt, and for the sample": [
      "Receipt date,Receipt time,Sample date,Sample time,Result\n" +
        "2024-03-05,09:00,2024-03-04,11:00,1.234\n2024-03-26,09:00,2024-03-25,11:30,7.5",
    ],
    "with names of samples, comments and its header again": [
      "ts,name,value\n1709550000,A1,1.234\n# night shift\nts,name,value\n1711366200,A2,7.5",
    ],
  };
  for (const [how, [content, settings]] of Object.entries(spellings)) {
    it(`is read ${how}`, async () => {
      const { usable, unusable } = await read(content, settings);
      assert.deepEqual(unusable, []);
      assert.deepEqual(
        usable.map(({ ts, value }) => `${new Date(ts).toISOString()} ${value}`),
        WANTED,
      );
    });
  }

  for (const known of ["Result date,Result time", "Reported,Reported time"]) {
    it(`joins "${known}", and lends neither to the sample`, async () => {
      const { usable } = await read(`${known},Sample date,value\n2024-03-04,09:15,2024-03-04,2`);
      const [ts, knownAt] = ["2024-03-04T00:00Z", "2024-03-04T09:15Z"].map(Date.parse);
      assert.deepEqual(usable, [{ line: 2, ts, value: 2, knownAt }]);
    });
  }

  it("does not take the time of the result for the time of the sample", async () => {
    const { usable } = await read(
      "reported,sampled,value\n2024-03-05 09:00,2024-03-04 11:00,2\n,2024-03-04 12:00,3",
    );
    assert.deepEqual(usable, [
      {
        line: 2,
        ts: Date.parse("2024-03-04T11:00Z"),
        value: 2,
        knownAt: Date.parse("2024-03-05T09:00Z"),
      },
      { line: 3, ts: Date.parse("2024-03-04T12:00Z"), value: 3 },
    ]);
  });

  it("lists each row that cannot be used, and keeps two measurements of one sample", async () => {
    const at = "2024-03-04T11:00Z";
    const rows = [
      `${at},1,,good`,
      `${at},2,,`,
      `${at},1,,`,
      `${at},<0.5,,`,
      `${at},,,`,
      "noon,3,,",
    ];
    const more = [
      `${at},4,2024-03-01,`,
      `${at},5,soon,`,
      `${at},6,,bad`,
      `${at},1e999,,`,
      `${at},7`,
    ];
    const { usable, unusable } = await read(
      ["ts,value,known,quality", ...rows, ...more].join("\n"),
    );
    assert.deepEqual(
      usable.map(({ value }) => value),
      [1, 2],
    );
    assert.deepEqual(
      unusable.map(({ line, reason }) => `${line} ${reason.split(":")[0]}`),
      [
        "4 repeat",
        "5 not a number",
        "6 no value",
        "7 not a time",
        "8 known too early",
        "9 not a time",
        "10 bad quality",
        "11 not a number",
        "12 malformed row",
      ],
    );
  });

  const refusals: Record<string, RegExp> = {
    "ts,value\n03/04/2024,1": /lab:2: ambiguous date.*Set date_order/,
    "ts;value\n2024-03-04;1,234": /lab:2: ambiguous number.*Set decimal_mark/,
    "ts,a,b\n2024-03-04,1,2": /no column holds the results alone, among "ts", "a", "b"/,
    '{"value":1}': /no column holds the time/,
    "2024-03-04,1": /no header/,
    "ts,metric,value\n2024-03-04,a,1\n2024-03-04,b,1": /names "a", "b", but not "tensile"/,
  };
  for (const [content, message] of Object.entries(refusals)) {
    it(`is refused as ${JSON.stringify(content)}`, () =>
      assert.rejects(read(content), { name: "UsageError", message }));
  }
});
