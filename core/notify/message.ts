import { sha256Of } from "../digest.js";
import type { AlertRow } from "../rows.js";
import type { Recipient } from "./routing.js";

/**
 * - `unconfirmed`: it was given up, and may have arrived.
 * - `snoozed`: the alert came and went during a snooze.
 * - `skipped`: a resolution whose firing never arrived, or a message whose route is gone.
 */
export type Ending = "sent" | "unconfirmed" | "failed" | "snoozed" | "skipped";

/** One alert row for one recipient, and what became of it. An archive stores it. */
export interface Message extends Recipient {
  readonly row: AlertRow;
  readonly queuedMs: number;
  readonly state: "waiting" | Ending;
  readonly tries: number;
  /** The tries whose answer is not known. It is raised before a try, so a kill leaves it raised. */
  readonly doubts: number;
  /** Its text depends on this time and on no later one, so each try says the same. */
  readonly firstTryMs?: number;
  /** The end of the last snooze that held it back. */
  readonly snoozedUntilMs?: number;
  readonly endedMs?: number;
  /** Why the last try failed, or why there was none. */
  readonly cause?: string;
}

export function digestOf(...parts: readonly unknown[]): string {
  return sha256Of(JSON.stringify(parts), 32);
}

/** The same for a row that is written again. With a `status`: that of the firing or resolution. */
export function idOf(
  { row, kind, target }: Pick<Message, "row" | "kind" | "target">,
  status = row.status,
): string {
  return digestOf(row.alert, row.since, status, kind, target.toLowerCase());
}

export function episodeOf({ alert, since }: Pick<AlertRow, "alert" | "since">): string {
  return `${since} ${alert}`;
}

export function inOrder(a: Message, b: Message): number {
  return a.row.ts - b.row.ts || a.row.since - b.row.since || rank(a) - rank(b);
}

function rank({ row }: Message): number {
  return row.status === "firing" ? 0 : 1;
}
