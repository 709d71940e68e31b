import assert from "node:assert/strict";
import { DateTime, Duration } from "luxon";
import { formatDuration, parseDuration, spellDuration } from "../../core/duration.js";
import { UsageError } from "../../core/errors.js";
import { LIMITS } from "../../core/plant/limits.js";
import { DAY_MS, MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { TimeReader } from "../../core/timestamp.js";
import type { Dice } from "../reference/dice.js";
import { mutateText } from "./mutate.js";
import { plainTimeMs } from "./plain-time.js";
import { fuzz } from "./rounds.js";
import { EPOCH_SPELLINGS, ISO_SPELLINGS, clock, digits } from "./spellings.js";

const WORDS = [..."0123456789::--..,/+ TZWe", "24", "60", "00", " PM", "UTC", "e9", "−", "İ"];

/** Wall times at which clocks changed: by an hour, at midnight, by half an hour, and by a day. */
const CHANGES = [
  ["UTC", "2024-02-29T23:00"],
  ["Europe/Berlin", "2024-03-31T02:00"],
  ["Europe/Berlin", "2024-10-27T02:00"],
  ["America/Sao_Paulo", "2017-10-15T00:00"],
  ["America/Sao_Paulo", "2018-02-18T00:00"],
  ["Australia/Lord_Howe", "2024-04-07T02:00"],
  ["Pacific/Apia", "2011-12-30T00:00"],
];

const FORMATS = [
  ["yyyy-MM-dd'T'HH:mm:ss.SSSZZ", "ymd"],
  ["yyyyMMdd'T'HHmmssZZZ", "ymd"],
  ["yyyy-MM-dd HH:mm:ss", "ymd"],
  ["yyyy/MM/dd HH:mm", "ymd"],
  ["kkkk-'W'WW-c'T'HH:mm", "ymd"],
  ["yyyy-ooo'T'HH:mm", "ymd"],
  ["dd.MM.yyyy HH:mm:ss,SSS", "dmy"],
  ["d/M/yyyy H:mm", "dmy"],
  ["M/d/yyyy h:mm:ss a", "mdy"],
  ["d MMM yyyy HH:mm", "dmy"],
  ["MMMM d, yyyy h:mm a", "mdy"],
] as const;

function withOtherDigits(dice: Dice, text: string): string {
  return text.replace(/\d/g, (digit) => (dice.oneIn(12) ? String(dice.between(0, 9)) : digit));
}

describe("fuzzed times", () => {
  fuzz(
    "are what Luxon reads by their format, and refused where no clock shows them once",
    { cases: 150, mustSee: ["read", "no such time", "skipped", "repeated"] },
    (dice, saw) => {
      const [[format, dateOrder], [zone, change]] = [dice.pick(FORMATS), dice.pick(CHANGES)];
      const reader = new TimeReader({ timezone: zone, spelling: { dateOrder } });
      const parser = DateTime.buildFormatParser(format, { locale: "en-US" });
      const days = dice.oneIn(2) ? 0 : dice.between(-40_000, 30_000);
      const around = Date.parse(`${change}Z`) + days * DAY_MS - dice.between(0, 10_000_000);
      for (let row = 0; row < 12; row++) {
        const time = DateTime.fromMillis(around + row * 1_200_000, {
          zone: "utc",
          locale: "en-US",
        });
        const text = withOtherDigits(dice, time.toFormat(format));
        const wall = DateTime.fromFormatParser(text, parser, { zone: "utc", locale: "en-US" });
        // Luxon has no leap second, takes 14 PM and any offset, and finds no zone's first years.
        if (/59:?60|(?:1[3-9]|[2-9]\d):[\d:]+ [AP]M|\+(?:2[4-9]|[3-9]|\d\d:?[6-9])/.test(text))
          continue;
        if (wall.year < 1900) continue;
        let expected = wall.toMillis();
        if (!wall.isValid) saw("no such time");
        else if (!format.endsWith("Z")) {
          const local = wall.setZone(zone, { keepLocalTime: true });
          const shown = (one: DateTime): string => one.toISO({ includeOffset: false }) ?? "";
          const count = shown(local) === shown(wall) ? local.getPossibleOffsets().length : 0;
          saw(["skipped", "read", "repeated"][count]);
          expected = count === 1 ? local.toMillis() : NaN;
        }
        const actual = reader.read(text);
        assert.equal(typeof actual === "number" ? actual : NaN, expected, `${text} in ${zone}`);
      }
    },
  );

  fuzz(
    "are a whole millisecond in range or a fault, whatever the damage and the rows before",
    { cases: 400, mustSee: ["time", "fault", "checked"] },
    (dice, saw) => {
      const settings = { timezone: "UTC", spelling: { dateOrder: dice.pick(FORMATS)[1] } };
      const reader = new TimeReader(settings);
      const ms = clock(dice)();
      const valid = dice.oneIn(2)
        ? dice.pick([...EPOCH_SPELLINGS, ...ISO_SPELLINGS])(ms, dice)
        : DateTime.fromMillis(ms, { zone: "utc", locale: "en-US" }).toFormat(dice.pick(FORMATS)[0]);
      for (const text of [valid, ...dice.several(15, 15, () => mutateText(dice, valid, WORDS))]) {
        const time = reader.read(text);
        assert.deepEqual(time, new TimeReader(settings).read(text), text);
        if (typeof time === "number") {
          assert.ok(Number.isInteger(time) && time >= MIN_TIME_MS && time <= MAX_TIME_MS, text);
        } else assert.match(time.reason, /^(?:no time|not a time|time out of range): /);
        saw(typeof time === "number" ? "time" : "fault");
        const expected = plainTimeMs(text, "UTC");
        if (expected === undefined) continue;
        assert.equal(typeof time === "number" ? time : NaN, expected, text);
        saw("checked");
      }
    },
  );
});

describe("fuzzed durations", () => {
  const UNITS = { ms: "milliseconds", s: "seconds", m: "minutes", h: "hours", d: "days" };

  /** Undefined unless the text is one to five numbers, each with a unit. */
  function byLuxon(text: string): number | undefined {
    const parts = text
      .split(/(?<=[a-z])(?=\d)/)
      .map((part) => /^(\d+(?:\.\d+)?)(ms|[smhd])$/.exec(part));
    if (parts.length > 5 || parts.includes(null)) return undefined;
    const each = parts.map((part) =>
      Duration.fromObject({ [UNITS[part![2] as keyof typeof UNITS]]: Number(part![1]) }).toMillis(),
    );
    return each.reduce((sum, ms) => sum + ms);
  }

  fuzz(
    "are what Luxon adds up, or are refused for a true cause",
    { cases: 4000, mustSee: ["read", "is not a duration", "too long", "not a whole number"] },
    (dice, saw) => {
      const part = (): string =>
        digits(dice, 1, 4) +
        (dice.oneIn(3) ? `.${digits(dice, 1, 4)}` : "") +
        dice.pick(Object.keys(UNITS));
      const valid = dice.several(1, 3, part).join("");
      const text = dice.oneIn(2) ? valid : mutateText(dice, valid, [..."019.-+ esmhdMw"]);
      const expected = byLuxon(text);
      let ms: number;
      try {
        ms = parseDuration(text);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        const [cause = ""] =
          /is not a duration|too long|not a whole number/.exec(error.message) ?? [];
        if (cause === "too long") assert.ok(expected! > LIMITS.durationMs, text);
        else if (cause === "not a whole number") assert.match(text, /\.\d*[1-9]/);
        else assert.ok(expected === undefined || /\d{16}/.test(text), text);
        return saw(cause);
      }
      assert.ok(Math.abs(ms - expected!) < 1e-3 && Number.isInteger(ms), text);
      assert.equal(parseDuration(formatDuration(ms)), ms);
      assert.equal(parseDuration(spellDuration(ms)), ms);
      saw("read");
    },
  );
});
