import { rulesOf } from "../plant/graph.js";
import type { Plant } from "../plant/plant.js";
import { clipSpans } from "../spans.js";
import { ALL_TIME, type Span } from "../time.js";

/** That some rules wrote the rows of a stretch of time. A live stream's has no end. */
export interface RuleRecord extends Span {
  /** Names the version of the rules. */
  readonly rules: string;
  readonly by: "live" | "file stream" | "batch" | "backfill";
}

export interface Era extends Span {
  readonly rules: string;
}

/**
 * The rules in force at each time, from records in the order of their making: the last that covers
 * it. A time that none covers belongs to the era before it, or else to the first.
 */
export function erasOf(records: readonly RuleRecord[], fallback: string): Era[] {
  let painted: Era[] = [];
  for (const { start, end, rules } of records) {
    const outside = (era: Era): Era[] =>
      [
        { start: -Infinity, end: start },
        { start: end, end: Infinity },
      ].flatMap((side) => clipSpans([era], side).map((span) => ({ ...span, rules: era.rules })));
    if (start < end) painted = [...painted.flatMap(outside), { start, end, rules }];
  }
  const firsts = painted
    .sort((a, b) => (a.start < b.start ? -1 : 1))
    .filter((era, i) => i === 0 || era.rules !== painted[i - 1].rules);
  if (firsts.length === 0) return [{ ...ALL_TIME, rules: fallback }];
  return firsts.map(({ start, rules }, i) => ({
    start: i === 0 ? -Infinity : start,
    end: firsts.at(i + 1)?.start ?? Infinity,
    rules,
  }));
}

/**
 * Whether two plants are versions of one, and not of two lines whose batch runs share an archive.
 * They are if they share a rule's name, or if both have only rollups.
 */
export function areVersions(a: Plant, b: Plant): boolean {
  const [first, second] = [a, b].map((plant) => rulesOf(plant).map(({ name }) => name));
  if (first.length + second.length > 0) {
    const names = new Set(first);
    return second.some((name) => names.has(name));
  }
  return a.rollups.windowsMs.length > 0 && b.rollups.windowsMs.length > 0;
}
