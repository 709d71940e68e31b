import { indexCoder } from "../../coders/block.js";
import { jsonCoder } from "../../coders/json.js";
import type { Mark, Progress, WatcherMark } from "../../core/stream/settings.js";
import {
  HOUR_MS,
  MAX_TIME_MS,
  MIN_TIME_MS,
  SECOND_MS,
  floorTo,
  type Span,
} from "../../core/time.js";
import type { KV, PCollection, Transform } from "../../sdk/beam.js";
import type { Collections } from "../../sdk/do-fn.js";
import { defineStatefulDoFn } from "../../sdk/stateful.js";
import { RuleHistory } from "../archive/history.js";
import { LiveArchive } from "../archive/live-archive.js";
import { recordMissed } from "../archive/missed.js";
import { readProgress, writeProgress } from "../archive/progress.js";
import type { Replayable } from "./replay.js";

/** How often progress is recorded. A killed stream writes up to this much again. */
export const BEAT_MS = 15 * SECOND_MS;

type Done = { done: number };

/**
 * The watermark reaches this step only when every rule has written what is due before it. So a
 * timer at a beat is the moment to record that time, with each watcher's latest memory.
 */
const record = defineStatefulDoFn<string | null, number, Mark, Done, Mark, { waitsForMs?: number }>(
  "millrace:dofn:record_progress:v1",
  jsonCoder(),
  (archive) => ({
    async process(mark, state) {
      state.cache ??= {
        waitsForMs: (await state.read()).find((one) => one.beatMs !== undefined)?.beatMs,
      };
      const { beatMs } = mark;
      if (beatMs === undefined) return state.append(mark);
      // A later beat must not put off one that is still waiting.
      if (state.cache.waitsForMs !== undefined) return;
      state.cache.waitsForMs = beatMs;
      state.append(mark);
      state.setTimer("event", beatMs + 1, beatMs + 1);
    },

    async onTimer({ atMs }, state) {
      const marks = await state.read();
      if (archive !== null) await store(archive, atMs - 1, marks);
      state.clear();
      state.cache = {};
    },
  }),
);

async function store(archive: string, beatMs: number, marks: readonly Mark[]): Promise<void> {
  const before = await readProgress<Progress>(archive, "patient");
  const latest = new Map<string, WatcherMark>();
  for (const mark of [before, ...marks].flatMap((one) => one?.watchers ?? [])) {
    if (mark.asOfMs >= (latest.get(mark.watcher)?.asOfMs ?? -Infinity))
      latest.set(mark.watcher, mark);
  }
  // Before the progress, after which no restart would score these steps again.
  await recordMissed(
    archive,
    marks.flatMap((mark) => mark.missed ?? []),
    "patient",
  );
  const writtenMs = Math.max(beatMs, before?.writtenMs ?? -Infinity);
  await writeProgress(archive, { writtenMs, watchers: [...latest.values()] } satisfies Progress);
}

/** With no archive, the step keeps its state and timers, and the records go nowhere. */
export function recordProgress(
  archive: string | null,
): Transform<PCollection<KV<number, Mark>>, Collections<Done>> {
  // The SDK runs no step that has no output.
  return record("record progress", archive, { done: indexCoder });
}

/**
 * Where a stream on this archive goes on from; undefined to go through all of it. If only batch runs
 * have filled the archive, the stream takes up after their readings, which are its look-back.
 *
 * @param takeOver Runs if batch runs have got further than any stream, with the time from which this
 * one writes and that of their last reading. It runs again if the start is cut short.
 */
export async function resumePoint(
  path: string,
  latestMs: number,
  tickMs: number,
  takeOver: (seam: Span, recorded?: readonly WatcherMark[]) => Promise<readonly WatcherMark[]>,
): Promise<Progress | undefined> {
  const archive = await LiveArchive.open(path);
  try {
    const recorded = await readProgress<Progress>(path);
    if (recorded && recorded.writtenMs > -Infinity) {
      const seam = { start: recorded.writtenMs, end: await batchEndSinceStream(path) };
      if (seam.start < seam.end) await takeOver(seam, recorded.watchers);
    }
    if (recorded || archive.watermarkMs > -Infinity) return recorded;
    const lastMs = await lastTimeIn(archive, latestMs);
    // An empty archive gets its record too. If this stream ends before it has a watermark, the next
    // must not take its readings for a batch run's, whose rows are written.
    const writtenMs = lastMs === -Infinity ? lastMs : floorTo(Math.min(lastMs, latestMs), tickMs);
    const watchers = lastMs === -Infinity ? [] : await takeOver({ start: writtenMs, end: lastMs });
    const progress = { writtenMs, watchers };
    await writeProgress(path, progress);
    return progress;
  } finally {
    await archive.close();
  }
}

export async function batchEndSinceStream(path: string): Promise<number> {
  const records = await new RuleHistory(path).records();
  return records
    .slice(records.findLastIndex(({ by }) => by === "live") + 1)
    .reduce((endMs, { end }) => Math.max(endMs, end), -Infinity);
}

/** Looks back from `nearMs` in growing strides, so that it reads little more than the last hours. */
export async function lastTimeIn(archive: Replayable, nearMs: number): Promise<number> {
  let lastMs = -Infinity;
  for (
    let backMs = HOUR_MS;
    lastMs === -Infinity && backMs < 4 * (MAX_TIME_MS - MIN_TIME_MS);
    backMs *= 4
  ) {
    for await (const { chunks } of archive.replay(Math.max(nearMs - backMs, MIN_TIME_MS - 1))) {
      for (const { times } of chunks) lastMs = Math.max(lastMs, times.at(-1) ?? -Infinity);
    }
  }
  return lastMs;
}
