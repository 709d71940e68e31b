import assert from "node:assert/strict";
import { emptyPlant } from "../../core/plant/parse.js";
import { DAY_MS } from "../../core/time.js";
import { readHolidays } from "../../pipelines/forecast/holidays.js";
import { scratchFolder } from "../scratch-folder.js";
import { isoOf } from "./series.js";

describe("a file of holidays", () => {
  const folder = scratchFolder();
  const read = async (text: string) => {
    const holidays = await readHolidays([folder.write("days.csv", text)], emptyPlant());
    return holidays.map(({ name, days }) => [name, ...days.map((day) => isoOf(day * DAY_MS))]);
  };

  const spellings = {
    "with no header": "2023-12-25,Christmas Day\n2024-12-25,Christmas Day",
    "with no header, and compact dates": "20231225,Christmas Day\n20241225,Christmas Day",
    "with its weekdays":
      "Date,Day,What\n2023-12-25,Monday,Christmas Day\n2024-12-25,Wed,Christmas Day",
    "with remarks before the name":
      "Date,Remarks,Holiday name\n2023-12-25,paid,Christmas Day\n2024-12-25,unpaid,Christmas Day",
    "with a name in another case and spacing":
      "date,holiday\n2023-12-25,Christmas Day\n2024-12-25,christmas\u00a0 day",
    "with no last days": "from,to,name\n2023-12-25,,Christmas Day\n2024-12-25,,Christmas Day",
  };
  for (const [how, text] of Object.entries(spellings)) {
    it(`is read ${how}`, async () => {
      assert.deepEqual(await read(text), [["Christmas Day", "2023-12-25", "2024-12-25"]]);
    });
  }

  it("may be a bare list of dates", async () => {
    assert.deepEqual(await read("2023-12-25\n2024-05-01\n"), [
      ["holiday", "2023-12-25", "2024-05-01"],
    ]);
  });

  it("takes each day of a span, and the days around the whole of it", async () => {
    const text = "End date,Start date,Subject,upper_window\n2024-03-01,2024-02-28,shutdown,1";
    assert.deepEqual(await read(text), [
      ["shutdown", "2024-02-28", "2024-02-29", "2024-03-01"],
      ["shutdown +1d", "2024-03-02"],
    ]);
  });

  it("takes windows as spreadsheets write numbers", async () => {
    const text = "date;holiday;lower_window;upper_window\n25.12.2023;a;−1;0,0\n25.12.2024;a;(1);";
    assert.deepEqual(await read(text), [
      ["a -1d", "2023-12-24", "2024-12-24"],
      ["a", "2023-12-25", "2024-12-25"],
    ]);
  });

  const refusals: [string, RegExp][] = [
    ["start,end\n2024-08-05,2024-08-04", /days.csv:2: it ends before it starts/],
    ["start,end\n2024-08-05,2024-08-09\n2025-08-04,soon", /days.csv:3: not a time: "soon"/],
    ["start,end\n2024-08-05,9999-12-31", /days.csv:2: .* over 100,000 days/],
    ["date,upper_window\n2024-08-05,n/a", /days.csv:2: upper_window .* but it is "n\/a"/],
  ];
  for (const [text, message] of refusals) {
    it(`is refused for ${text.split("\n").at(-1)}`, () => assert.rejects(read(text), message));
  }
});
