import { DAY_MS, HOUR_MS, ceilTo, floorTo, type Span } from "./time.js";
import { Zone } from "./zone.js";

/** The windows of one size. They tile time without holes or overlaps. */
export interface WindowGrid {
  /** The window with start < `timeMs` <= end. */
  windowOf(timeMs: number): Span;
}

/** A size divides a day or is whole days. A change of the clocks gives a window another length. */
export function isWindowSize(lengthMs: number): boolean {
  return DAY_MS % lengthMs === 0 || lengthMs % DAY_MS === 0;
}

export function windowGrid(sizeMs: number, offsetMs: number, timezone: string): WindowGrid {
  if (sizeMs < HOUR_MS) return evenGrid(sizeMs, 0);
  if (timezone === "UTC") return evenGrid(sizeMs, offsetMs);
  return wallClockGrid(sizeMs, offsetMs, Zone.named(timezone));
}

function evenGrid(sizeMs: number, offsetMs: number): WindowGrid {
  return {
    windowOf(timeMs) {
      const end = ceilTo(timeMs - offsetMs, sizeMs) + offsetMs;
      return { start: end - sizeMs, end };
    },
  };
}

/** How many edges to try on each side: clocks have jumped by a whole day, which is 24 of them. */
const NEIGHBOURS = [2, 26];

function wallClockGrid(sizeMs: number, offsetMs: number, zone: Zone): WindowGrid {
  /**
   * A skipped wall time moves on by the length of the jump. A repeated one counts the first time,
   * but both times for hourly windows, so that an hour never lasts two.
   */
  function edgesAt(wallMs: number): number[] {
    const instants = zone.instantsOf(wallMs);
    if (instants.length === 0) return [wallMs - zone.offsetAt(wallMs - 24 * HOUR_MS)];
    return sizeMs === HOUR_MS ? instants : [instants[0]];
  }

  let latest: Span = { start: 0, end: 0 };
  return {
    windowOf(timeMs) {
      if (latest.start < timeMs && timeMs <= latest.end) return latest;
      const nearWallMs = floorTo(timeMs + zone.offsetAt(timeMs) - offsetMs, sizeMs) + offsetMs;
      let start = -Infinity;
      let end = Infinity;
      for (const count of NEIGHBOURS) {
        for (let k = -count; k <= count; k++) {
          for (const edge of edgesAt(nearWallMs + k * sizeMs)) {
            if (edge < timeMs) start = Math.max(start, edge);
            else end = Math.min(end, edge);
          }
        }
        if (Number.isFinite(end - start)) break;
      }
      return (latest = { start, end });
    },
  };
}
