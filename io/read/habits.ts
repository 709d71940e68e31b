import { UsageError } from "../../core/errors.js";
import { sourceName } from "../source-name.js";
import { Collector, Unsettled, type CollectorOptions } from "./collector.js";
import { zoneOf } from "./csv-timing.js";
import { FileMemo } from "./file-memo.js";
import { fill } from "./formats.js";
import type { FileSplit, Habits, ReadSettings } from "./layout.js";
import { linesBefore } from "./line-count.js";
import { Evidence, Speller } from "./speller.js";

/** A survey weighs its evidence after each stretch of this many values. */
const SURVEY_VALUES = 2000;

/** Of a long CSV row; a line of NDJSON is longer. */
const USUAL_VALUE_BYTES = 32;

const surveyed = new FileMemo(() => new WeakMap<ReadSettings, Habits>());

/** A collector for one split. With `evidence` it only takes notes, and never stops at a doubt. */
export function collectorFor(
  split: FileSplit,
  settings: ReadSettings,
  { batchValues, batchSizeFor }: Pick<CollectorOptions, "batchValues" | "batchSizeFor">,
  evidence?: Evidence,
): Collector {
  const timezone = zoneOf(split.layout.format === "csv" ? split.layout : {}, settings.timezone);
  const local = timezone === settings.timezone ? settings : { ...settings, timezone };
  const habits = evidence ? evidence.habits() : split.habits;
  return new Collector({
    source: sourceName(split.path),
    settings,
    speller: new Speller(local, habits, evidence),
    whenUnsettled: evidence ? "reject" : "throw",
    batchValues,
    batchSizeFor,
    expectedValues: Math.min(1.25 * batchValues, (split.end - split.start) / USUAL_VALUE_BYTES),
  });
}

/**
 * Answers an error from reading a split: returns the split with the habit that it lacked, to be
 * read again, or throws if no survey can help.
 */
export async function settle(
  error: unknown,
  split: FileSplit,
  settings: ReadSettings,
): Promise<FileSplit> {
  if (!(error instanceof Unsettled)) throw error;
  const { needs, line, message } = error;
  const habit = needs === "date_order" ? "dateOrders" : needs === "decimal_mark" && "decimalMark";
  if (!habit || split.habits[habit] !== undefined) {
    throw new UsageError(`${split.path}:${(await linesBefore(split)) + line}: ${message}.`);
  }
  const memo = surveyed.of(split);
  const known = memo.get(settings)?.[habit] ?? (await survey(split, settings, habit))[habit];
  memo.set(settings, { ...memo.get(settings), [habit]: known });
  return { ...split, habits: { ...split.habits, [habit]: known } };
}

/** Reads from the file's start until a habit is clear, so that every split gets the same answer. */
async function survey(
  split: FileSplit,
  settings: ReadSettings,
  habit: keyof Habits,
): Promise<Required<Habits>> {
  const whole = { ...split, start: 0, end: split.fileBytes };
  const evidence = new Evidence(habit);
  const collector = collectorFor(whole, settings, { batchValues: SURVEY_VALUES }, evidence);
  const stretches = fill(whole, collector);
  try {
    while (!evidence.settled && !(await stretches.next()).done) {
      collector.takeTally();
      collector.buffer.takeColumns();
    }
  } catch (error) {
    await settle(error, whole, settings);
  } finally {
    await stretches.return();
  }
  return evidence.habits();
}
