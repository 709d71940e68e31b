import { sha256Of } from "../../core/digest.js";
import { HOUR_MS, MINUTE_MS } from "../../core/time.js";
import { notesOf } from "../archive/notes.js";
import { forEachFile } from "../write/disk.js";

/** How long an alert can be snoozed for, in milliseconds, by the name that people see. */
export const SNOOZE_CHOICES: ReadonlyMap<string, number> = new Map([
  ["30m", 30 * MINUTE_MS],
  ["2h", 2 * HOUR_MS],
  ["8h", 8 * HOUR_MS],
  ["24h", 24 * HOUR_MS],
]);

export interface Snooze {
  readonly alert: string;
  readonly untilMs: number;
}

/** Which alerts page nobody for now. A change is durable, and every process sees it. */
export interface SnoozeStore {
  /** Those that have not run out, by name. */
  list(): Promise<Snooze[]>;
  /** From now on, in place of any snooze that the alert has. */
  set(alert: string, forMs: number): Promise<Snooze>;
  /** It is no fault if the alert has none. */
  lift(alert: string): Promise<void>;
}

const FOLDER = "snoozes";

/** A note for each alert, so that two servers never undo each other's snoozes. */
export function snoozesOf(archive: string, now: () => number = Date.now): SnoozeStore {
  const notes = notesOf(archive);
  const nameOf = (alert: string): string => `${FOLDER}/${sha256Of(alert)}`;
  return {
    async list() {
      const current: Snooze[] = [];
      await forEachFile(await notes.list(FOLDER), async (name) => {
        const snooze = await notes.read<Snooze>(name);
        if (snooze && snooze.untilMs > now()) current.push(snooze);
      });
      return current.sort((a, b) => (a.alert < b.alert ? -1 : 1));
    },
    async set(alert, forMs) {
      const snooze = { alert, untilMs: now() + forMs };
      await notes.write(nameOf(alert), snooze);
      return snooze;
    },
    lift: (alert) => notes.remove(nameOf(alert)),
  };
}
