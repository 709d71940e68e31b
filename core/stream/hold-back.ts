import type { Chunk } from "../chunk.js";
import { ReadingBuffer } from "../reading-buffer.js";
import type { StreamPlan } from "./plan.js";

/** Bounds the size of an element, and how long the rows of its bundle wait behind it. */
export const MAX_HELD_READINGS = 2 ** 18;

/**
 * Keeps readings at the source until the watermark reaches the oldest, and then lets all of them go.
 * No rule may use a reading before that, so no row waits, and a shard gets an element for each
 * `lateness` instead of each tick. To the shards it is as if the readings had come later, on time.
 *
 * It is not durable. What it holds must be in the archive, from which a restart sends it.
 */
export class HoldBack {
  private readonly held = new ReadingBuffer();
  private oldestMs = Infinity;

  /**
   * What the shards must have before the watermark moves to `watermarkMs`.
   *
   * @param chunks A bundle's accepted readings.
   */
  pass(chunks: readonly Chunk[], watermarkMs: number, plan: StreamPlan): Chunk[] {
    const [urgent, patient]: Chunk[][] = [[], []];
    let count = this.held.length;
    for (const chunk of chunks) {
      if (!canWait(chunk, plan)) {
        urgent.push(chunk);
        continue;
      }
      patient.push(chunk);
      count += chunk.times.length;
      this.oldestMs = Math.min(this.oldestMs, chunk.times[0]);
    }
    const isDue = this.oldestMs <= watermarkMs || count > MAX_HELD_READINGS;
    if (isDue) this.oldestMs = Infinity;
    if (isDue && this.held.length === 0) return [...chunks];

    for (const { metricId, name, times, values } of patient) {
      this.held.addAll(this.held.slotOf(metricId, name), times, values);
    }
    return isDue ? [...urgent, ...this.held.takeChunks()] : urgent;
  }
}

/**
 * A shard whose rules run at every reading learns from each tick's element how far to advance. And
 * when rules change, shards tell from those elements how much look-back a new rule lacks.
 */
function canWait({ metricId }: Chunk, plan: StreamPlan): boolean {
  const { rulesChange, tickMs } = plan.settings;
  const roles = plan.rolesOf(metricId);
  if (rulesChange || roles.length === 0) return false;
  return roles.every(({ readers }) => readers.every(({ everyMs }) => everyMs >= tickMs));
}
