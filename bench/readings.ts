import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";

export const START_MS = Date.parse("2024-03-04T00:00:00Z");
const PIECE_CHARACTERS = 2 ** 20;

export function sensorName(index: number): string {
  return `line_${Math.floor(index / 20)}.sensor_${index % 20}`;
}

/** Numbers between 0 and 1, the same on every call. */
export function seededRandom(): () => number {
  let seed = 1;
  return () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/** When the next reading comes, and from which of the metrics. It is asked in order. */
export type Schedule = (random: () => number) => { metric: number; offsetMs: number };

/** Each metric reports about once a second, on a clock of its own that jitters. */
function everySecond(metrics: number): Schedule {
  const slotMs = 1000 / metrics;
  let slot = 0;
  return (random) => ({ metric: slot % metrics, offsetMs: (slot++ + random()) * slotMs });
}

/**
 * Writes NDJSON in order of time, the same on every call. Each metric wanders around its own level,
 * with three decimals.
 */
export async function writeReadings(
  path: string,
  count: number,
  metrics: number,
  schedule = everySecond(metrics),
): Promise<void> {
  const random = seededRandom();
  const names = Array.from({ length: metrics }, (_, index) => sensorName(index));
  const levels = names.map(() => 500 * random());

  // Flushed, so that the disk is not still busy with it while a program is timed.
  const file = createWriteStream(path, { flush: true });
  await pipeline(function* () {
    let text = "";
    for (let i = 0; i < count; i++) {
      const { metric, offsetMs } = schedule(random);
      const ts = START_MS + Math.floor(offsetMs);
      const value = Math.round(1000 * (levels[metric] += random() - 0.5)) / 1000;
      text += `{"metric":"${names[metric]}","ts":${ts},"value":${value}}\n`;
      if (text.length < PIECE_CHARACTERS) continue;
      yield text;
      text = "";
    }
    yield text;
  }, file);
}
