import { countWhile } from "../binary-search.js";
import { UNKNOWN_STATE } from "../plant/plant.js";
import type { StateRow } from "../rows.js";
import { mergeSpans } from "../spans.js";
import type { Span } from "../time.js";
import type { Activity, Availability, StateStretch } from "./report.js";

/** A detector's known states, from its changes in order. One that never ends stops at `lastMs`. */
export function stretchesOf(
  changes: readonly StateRow[],
  down: readonly string[],
  lastMs: number,
): StateStretch[] {
  return changes
    .map(({ ts, to: state }, at) => {
      const end = changes.at(at + 1)?.ts ?? lastMs;
      return { start: ts, end, state, isStop: down.includes(state) };
    })
    .filter(({ start, end, state }) => start < end && state !== UNKNOWN_STATE);
}

/** The parts within `bounds` of stretches that are in order and do not overlap. */
export function stretchesWithin<T extends Span>(stretches: readonly T[], bounds: Span): T[] {
  const first = countWhile(stretches.length, (at) => stretches[at].end <= bounds.start);
  const found: T[] = [];
  for (let at = first; at < stretches.length && stretches[at].start < bounds.end; at++) {
    const { start, end } = stretches[at];
    const isWhole = start >= bounds.start && end <= bounds.end;
    const cut = { start: Math.max(start, bounds.start), end: Math.min(end, bounds.end) };
    found.push(isWhole ? stretches[at] : { ...stretches[at], ...cut });
  }
  return found;
}

function totalMs(spans: readonly Span[]): number {
  return spans.reduce((sum, { start, end }) => sum + (end - start), 0);
}

/** Going from one kind of stop straight to another is one stop. */
export function activityIn(run: Span, all: readonly StateStretch[], hasStops: boolean): Activity {
  const stretches = stretchesWithin(all, run);
  const knownMs = totalMs(stretches);
  const unknownMs = totalMs([run]) - knownMs;
  if (knownMs === 0 || !hasStops) return { stretches, unknownMs };
  const stops = mergeSpans(stretches.filter(({ isStop }) => isStop));
  const downMs = totalMs(stops);
  const longestStopMs = stops.reduce((most, { start, end }) => Math.max(most, end - start), 0);
  const availability = { upMs: knownMs - downMs, downMs, stops: stops.length, longestStopMs };
  return { stretches, unknownMs, availability };
}

/** Of the time whose state is known. */
export function uptimeOf({ upMs, downMs }: Availability): number {
  return upMs / (upMs + downMs);
}
