import { indexCoder } from "../../coders/block.js";
import { Catalog } from "../../core/plant/catalog.js";
import type { Plant } from "../../core/plant/plant.js";
import { isProgressWatched } from "../../core/progress.js";
import { Gate } from "../../core/stream/gate.js";
import type { Clock } from "../../core/stream/settings.js";
import { ceilTo } from "../../core/time.js";
import { defineSource } from "../../sdk/source.js";
import { SplitProgress, planReading } from "../read/split-progress.js";
import { type FileSplit, planSplits } from "../read/split.js";
import { sourceName } from "../source-name.js";
import {
  STREAM_CODERS,
  emitForRules,
  emitIntake,
  type Intake,
  type StreamOutputs,
  type StreamSource,
} from "./outputs.js";
import { readAhead } from "./read-ahead.js";

export interface FileStreamSettings {
  readonly paths: readonly string[];
  readonly plant: Plant;
  readonly clock: Clock;
  /** Ends a bundle at each multiple of this in the readings' time, as a live stream's ticks would. */
  readonly bundleMs?: number;
}

/** Every poll's results, in file order. They are the same each time, so a count is a position. */
async function* intakesOf({
  paths,
  plant,
  clock,
  bundleMs,
}: FileStreamSettings): AsyncGenerator<Intake> {
  const gate = new Gate(clock, plant, -Infinity);
  gate.expect(Date.now());
  gate.close();
  const planned = new Map<string, FileSplit[]>();
  for (const path of isProgressWatched() ? paths : []) {
    planned.set(path, await planSplits(path, plant, Infinity));
    planReading(planned.get(path)!);
  }
  for (const path of paths) {
    const source = sourceName(path);
    const nothing = { chunks: [], late: [], read: 0, rejected: [] };
    yield { ...nothing, source, sinceMs: gate.watermarkMs, watermarkMs: gate.watermarkMs };
    for (const split of planned.get(path) ?? (await planSplits(path, plant, Infinity))) {
      const progress = new SplitProgress(split);
      for await (const batch of readAhead(split, plant)) {
        let next = 0;
        do {
          const sinceMs = gate.watermarkMs;
          const latestMs = Math.max(batch.times[next], sinceMs + plant.latenessMs);
          const untilMs = bundleMs === undefined ? Infinity : ceilTo(latestMs, bundleMs);
          const sorted = gate.take(batch, next, untilMs);
          const { read, rejected } = next === 0 ? batch : nothing;
          yield { ...sorted, read, rejected, source, sinceMs, watermarkMs: gate.watermarkMs };
          next = sorted.next;
        } while (next < batch.times.length);
        progress.note(batch);
      }
      progress.finish();
    }
  }
}

const readInOrder = defineSource<FileStreamSettings, number, StreamOutputs>(
  "millrace:source:files:v1",
  { start: 0, coder: indexCoder },
  (settings) => {
    const catalog = new Catalog(settings.plant);
    let intakes = intakesOf(settings);
    let taken = 0;
    let watermarkMs = -Infinity;
    let latestMs = -Infinity;

    async function take(): Promise<Intake | undefined> {
      const { done, value } = (await intakes.next()) as IteratorResult<Intake, undefined>;
      if (done) return undefined;
      taken++;
      watermarkMs = value.watermarkMs;
      for (const { times } of value.chunks) latestMs = Math.max(latestMs, times.at(-1)!);
      return value;
    }

    return {
      async poll(position, emit) {
        if (position < taken) {
          await intakes.return(undefined);
          [intakes, taken, latestMs] = [intakesOf(settings), 0, -Infinity];
        }
        while (taken < position && (await take()));
        const intake = await take();
        if (intake) {
          await emitForRules({ chunks: intake.chunks, sinceMs: intake.sinceMs, watermarkMs }, emit);
          await emitIntake(intake, catalog, emit);
        } else if (latestMs > watermarkMs) {
          // Time now runs on, so the shards can take their last readings in one step.
          await emit.timed(
            { chunks: [], sinceMs: watermarkMs, watermarkMs: latestMs },
            watermarkMs + 1,
          );
        }
        return { position: taken, watermarkMs, status: intake ? "more" : "done" };
      },
      close: async () => void (await intakes.return(undefined)),
    };
  },
);

/** Sends files' rows through the streaming path, in file order. */
export function fileStream(settings: FileStreamSettings): StreamSource {
  return readInOrder("read", settings, STREAM_CODERS);
}
