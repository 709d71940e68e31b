import { groupBy } from "../../core/group-by.js";
import type { Segment } from "./segment-name.js";

export function entriesOf(segments: readonly Segment[]): number {
  return segments.reduce((sum, segment) => sum + segment.entries, 0);
}

export function groupsOf<S extends Segment>(segments: readonly S[]): S[][] {
  return [...groupBy(segments, (segment) => segment.group).values()];
}

/** Neighbouring groups, as many at a time as have at most `entries` together, and at least one. */
export function* loadsOf<S extends Segment>(
  groups: readonly S[][],
  entries: number,
): Generator<S[][]> {
  let load: S[][] = [];
  let room = entries;
  for (const group of groups) {
    if (load.length > 0 && entriesOf(group) > room) {
      yield load;
      [load, room] = [[], entries];
    }
    load.push(group);
    room -= entriesOf(group);
  }
  if (load.length > 0) yield load;
}
