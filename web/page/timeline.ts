import { stretchesOf, thinStretches, timeInStates } from "../../core/chart/stretches.js";
import { groupBy } from "../../core/group-by.js";
import { isNamedLikeAStop } from "../../core/plant/lines.js";
import { UNKNOWN_STATE } from "../../core/plant/plant.js";
import type { AlertRow, StateRow } from "../../core/rows.js";
import type { Span } from "../../core/time.js";
import type { Firing, LineStates, StateShare, Timeline } from "./answers.js";
import type { Floor, Rules } from "./floor.js";

export interface TimelineQuery {
  readonly span: Span;
  readonly pixels: number;
  readonly line?: string;
  readonly count: number;
}

/** A row of the timeline. */
interface Lane {
  readonly name: string;
  readonly detector: string;
  readonly states: readonly string[];
  readonly usual?: string;
  readonly isStop: (state: string) => boolean;
}

const MAX_FIRINGS = 20;

export async function timelineOf(floor: Floor, query: TimelineQuery): Promise<Timeline> {
  const [{ extent, decidedMs }, rules] = await Promise.all([floor.moment(), floor.rules()]);
  const { sink } = floor;
  if (!sink || !extent) return { lines: [], moreLines: 0, firings: [], moreFirings: 0 };
  const { plant } = rules;
  const span = { start: query.span.start, end: Math.min(query.span.end, decidedMs) };
  const [changes, closing, alerts] = await Promise.all([
    sink.events("states", span, plant),
    sink.events("states", { start: extent.end, end: extent.end }, plant),
    // Up to the last row, since a firing in the span may be stamped or resolved after it.
    sink.events("alerts", { start: span.start, end: extent.end }, plant),
  ]);
  const byDetector = groupBy(changes, ({ detector }) => detector);
  const latest = new Map(closing.map((row) => [row.detector, row]));
  const lanes = lanesOf(rules, closing).filter(({ name }) => name === (query.line ?? name));
  const pixelMs = (query.span.end - query.span.start) / query.pixels;
  const firings = firingsOf(alerts, query.span);
  return {
    lines: lanes.slice(0, query.count).map((lane) => {
      const last = latest.get(lane.detector);
      return {
        ...statesOf(lane, byDetector.get(lane.detector) ?? [], span, pixelMs),
        latest: last && { state: last.to, sinceMs: last.ts },
      };
    }),
    moreLines: Math.max(0, lanes.length - query.count),
    firings: firings.slice(0, MAX_FIRINGS),
    moreFirings: Math.max(0, firings.length - MAX_FIRINGS),
  };
}

/** The lines, then each detector that is no line's. With no plant, the rows name the detectors. */
function lanesOf({ plant, hasPlant, lines }: Rules, closing: readonly StateRow[]): Lane[] {
  const detectors = new Map(plant.detectors.map((detector) => [detector.name, detector]));
  const laneOf = (name: string, detector: string, isStop: Lane["isStop"]): Lane => {
    const { rules = [], otherwise: usual } = detectors.get(detector) ?? {};
    const states = [...(usual === undefined ? [] : [usual]), ...rules.map(({ state }) => state)];
    return { name, detector, states, usual, isStop };
  };
  const ofLines = lines.flatMap(({ name, detector, down }) =>
    detector === undefined ? [] : laneOf(name, detector, (state) => down.includes(state)),
  );
  const shown = new Set(ofLines.map(({ detector }) => detector));
  const all = hasPlant ? [...detectors.keys()] : closing.map(({ detector }) => detector).sort();
  const others = all.filter((name) => !shown.has(name));
  return [...ofLines, ...others.map((name) => laneOf(name, name, isNamedLikeAStop))];
}

function statesOf(
  lane: Lane,
  changes: readonly StateRow[],
  span: Span,
  pixelMs: number,
): LineStates {
  const stretches = stretchesOf(changes, span);
  const totalsMs = timeInStates(stretches);
  const kindOf = (state: string): StateShare["kind"] => {
    if (state === UNKNOWN_STATE) return "unknown";
    if (lane.isStop(state)) return "stop";
    return state === lane.usual ? "usual" : "other";
  };
  const states = [...new Set([...lane.states, ...[...totalsMs.keys()].sort()])];
  return {
    name: lane.name,
    states: states.map((name) => ({ name, kind: kindOf(name), totalMs: totalsMs.get(name) ?? 0 })),
    stretches: thinStretches(stretches, pixelMs, lane.isStop),
  };
}

/** The latest first. */
function firingsOf(rows: readonly AlertRow[], span: Span): Firing[] {
  const firings = new Map<string, Firing>();
  for (const { alert, since: sinceMs, status, ts, reason } of rows) {
    const resolvedMs = status === "resolved" ? ts : undefined;
    firings.set(`${sinceMs} ${alert}`, { alert, sinceMs, resolvedMs, reason });
  }
  return [...firings.values()]
    .filter(({ sinceMs, resolvedMs = Infinity }) => sinceMs <= span.end && resolvedMs > span.start)
    .sort((a, b) => b.sinceMs - a.sinceMs);
}
