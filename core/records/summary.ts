import { rejectionsOf, type Summary } from "../summary.js";
import type { Tally } from "../tally.js";
import type { Experiment } from "./groups.js";

/** What a scoring job did. read = scored + rejected. */
export interface ScoreSummary extends Pick<Summary, "read" | "rejected" | "rejections"> {
  readonly scored: number;
  /** Scored rows in each experiment group. */
  readonly groups?: readonly { readonly name: string; readonly count: number }[];
}

/** The name under which a tally counts a group's rows. */
export function groupCount(name: string): string {
  return `group ${name}`;
}

export function summariseScores(tally: Tally, experiment?: Experiment): ScoreSummary {
  const count = (name: string): number => tally.table("counts").get(name) ?? 0;
  const groups = experiment?.groups.map(({ name }) => ({ name, count: count(groupCount(name)) }));
  return {
    read: count("read"),
    scored: tally.table("rows").get("scores") ?? 0,
    rejected: tally.table("rows").get("rejected") ?? 0,
    rejections: rejectionsOf(tally),
    ...(groups && { groups }),
  };
}
