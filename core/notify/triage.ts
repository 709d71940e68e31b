import { groupBy } from "../group-by.js";
import type { AlertRow } from "../rows.js";
import type { Progress } from "../stream/settings.js";
import { HOUR_MS } from "../time.js";
import type { Dispatch } from "./dispatch.js";
import { episodeOf, idOf, type Message } from "./message.js";
import { channelsOf, recipientsOf, type Recipient } from "./routing.js";

/** An alert row, with the clock's time at which the stream gave it. */
export interface PostedRow extends AlertRow {
  readonly postedMs: number;
}

export interface Triage {
  /** None of them is on record yet. */
  readonly messages: Message[];
  /** Rows that a later triage must be given again. */
  readonly held: PostedRow[];
  /** How many firings were over too long ago. */
  readonly tooOld: number;
}

/** How long half an episode waits for the other, which a runner may bring out of order. */
const PATIENCE_MS = HOUR_MS;

/**
 * Decides which rows become messages. Rows may repeat and come in any order.
 *
 * An episode is news if it was firing within `tooOldMs` of the present. So an old firing is held
 * until its resolution shows it to be history, or the stream catches up and finds it still firing.
 * A resolution goes to exactly those who have a message of its firing.
 */
export function triage(
  rows: readonly PostedRow[],
  recorded: Iterable<Message>,
  dispatch: Dispatch,
  progress: Progress | undefined,
  nowMs: number,
): Triage {
  const horizonMs = dispatch.usualLagMs + dispatch.tooOldMs;
  const isFresh = (row?: PostedRow): boolean => !!row && row.postedMs - row.ts <= horizonMs;
  const isCaughtUp = nowMs - (progress?.writtenMs ?? -Infinity) <= horizonMs;
  const stillFiring = firingIn(progress);
  const routes = new Map(dispatch.routes.map((route) => [route.alert, route]));
  const known = groupBy(recorded, ({ row }) => episodeOf(row));
  const result = { messages: [] as Message[], held: [] as PostedRow[], tooOld: 0 };

  for (const [episode, group] of groupBy(rows, episodeOf)) {
    const route = routes.get(group[0].alert);
    if (!route) continue;
    const [firing, resolution] = ["firing", "resolved"].map((status) =>
      group.find((row) => row.status === status),
    );
    const messages = new Map(known.get(episode)?.map((one) => [idOf(one), one]));
    const add = (posted: PostedRow, { channel, kind, target }: Recipient): void => {
      const message = messageOf(posted, { channel, kind, target }, nowMs);
      if (messages.has(idOf(message))) return;
      messages.set(idOf(message), message);
      result.messages.push(message);
    };

    const lasts = resolution ? isFresh(resolution) : isCaughtUp && stillFiring.has(episode);
    if (firing && (isFresh(firing) || lasts)) {
      for (const recipient of recipientsOf(channelsOf(dispatch, route))) add(firing, recipient);
    }
    if (resolution) for (const told of [...messages.values()]) add(resolution, told);
    if (messages.size > 0) continue;

    const lone = (firing ?? resolution)!;
    const isAwaited = nowMs - lone.postedMs < PATIENCE_MS;
    if (firing && resolution) result.tooOld++;
    else if (isAwaited || (firing && !isCaughtUp)) result.held.push(lone);
  }
  return result;
}

function messageOf(posted: PostedRow, recipient: Recipient, queuedMs: number): Message {
  const { alert, ts, status, since, reason } = posted;
  const row = { alert, ts, status, since, ...(reason && { reason }) };
  return { ...recipient, row, queuedMs, state: "waiting", tries: 0, doubts: 0 };
}

function firingIn(progress: Progress | undefined): Set<string> {
  const alerts = progress?.watchers.flatMap(({ memory }) => memory.alerts) ?? [];
  const firing = alerts.filter((one) => one.firing);
  return new Set(firing.map(({ name, since }) => episodeOf({ alert: name, since })));
}
