import { midnightMs } from "../../core/date-spelling.js";
import type { Fault } from "../../core/fault.js";
import { DAY_MS, SECOND_MS } from "../../core/time.js";
import type { TimeReader } from "../../core/timestamp.js";
import { COMPACT_CLOCK, COMPACT_TIME, DAY_FRACTION, DAY_ZERO, MIDNIGHT } from "./csv-timing.js";
import type { CsvColumns } from "./layout.js";

/** Day 0 of Excel's and LibreOffice's dates, for every day after February 1900. */
const SPREADSHEET_ORIGIN_MS = midnightMs(1899, 12, 30);

/** Enough to tell milliseconds apart. */
const FRACTION_DIGITS = 9;

/** The time in a row's time cell, and in its clock cell if the file has one. */
export function readCsvTime(
  times: TimeReader,
  timeNumbers: CsvColumns["timeNumbers"],
  cells: { readonly time: string; readonly clock?: string },
  series: number,
): number | Fault {
  const { time, clock } = cells;
  const spelled = timeNumbers === "epoch" ? time : spellOut(time, timeNumbers);
  if (clock === undefined) return times.read(spelled, series);
  const date = spelled.replace(MIDNIGHT, "");
  if (clock === "") return { reason: "no time: the time of day is empty" };
  return times.read(`${date} ${spellClock(clock)}`, series);
}

function spellClock(text: string): string {
  if (text.includes(":")) return text.replace(DAY_ZERO, "");
  if (!DAY_FRACTION.test(text)) return text.replace(COMPACT_CLOCK, "$1:$2:$3");
  const digits = /e/i.test(text) ? Number(text.replace(",", ".")).toFixed(FRACTION_DIGITS) : text;
  // Rounded up to midnight, it would wrap round to the start of its day.
  const clockMs = Math.min(clockMsOf(digits.replace(/^\d*[.,]?/, "")), DAY_MS - 1);
  return new Date(clockMs).toISOString().slice(11, -1);
}

/** A fraction of a day is cut to few digits, so a whole second within its precision is what was meant. */
function clockMsOf(fraction: string): number {
  const clockMs = Number(`0.${fraction}`) * DAY_MS;
  const secondMs = Math.round(clockMs / SECOND_MS) * SECOND_MS;
  const isWhole = Math.abs(secondMs - clockMs) <= DAY_MS / 10 ** fraction.length;
  return isWhole ? secondMs : Math.round(clockMs);
}

/** A number that stands for a local date and time, in ISO 8601. Other text stays as it is. */
function spellOut(text: string, timeNumbers: "spreadsheet" | "compact"): string {
  if (timeNumbers === "compact") {
    const [, year, month, day, clock] = COMPACT_TIME.exec(text) ?? [];
    return year ? `${year}-${month}-${day}${clock ? `T${clock}` : ""}` : text;
  }
  const match = /^(\d{5})(?:[.,](\d+))?$/.exec(text);
  if (!match) return text;
  const [, days, fraction = ""] = match;
  const dayMs = SPREADSHEET_ORIGIN_MS + Number(days) * DAY_MS;
  const iso = new Date(dayMs + clockMsOf(fraction)).toISOString();
  return fraction === "" ? iso.slice(0, 10) : iso.slice(0, -1);
}
