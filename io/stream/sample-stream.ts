import { randomUUID } from "node:crypto";
import { jsonCoder } from "../../coders/json.js";
import type { Sample } from "../../core/cost/sample.js";
import { chunksIn } from "../../core/series.js";
import { HoldBack } from "../../core/stream/hold-back.js";
import type { StreamPlan } from "../../core/stream/plan.js";
import { floorTo } from "../../core/time.js";
import { defineSource } from "../../sdk/source.js";
import { STREAM_CODERS, emitForRules, type StreamOutputs, type StreamSource } from "./outputs.js";
import { BEAT_MS } from "./progress.js";

export interface Performance {
  readonly sample: Sample;
  readonly plan: StreamPlan;
  /** Hears the time at which each poll takes place. */
  readonly onTick: (nowMs: number) => void;
}

const performances = new Map<string, Performance>();

const play = defineSource<string, number | null, StreamOutputs>(
  "millrace:source:sample:v1",
  { start: null, coder: jsonCoder() },
  (id) => {
    const { sample, plan, onTick } = performances.get(id)!;
    const { tickMs } = plan.settings;
    const { latenessMs } = plan.batch.spec.plant;
    const holdBack = new HoldBack();
    performances.delete(id);
    let nextBeatMs = -Infinity;
    return {
      async poll(position, emit) {
        const lastMs = position ?? floorTo(sample.start, tickMs);
        const nowMs = lastMs + tickMs;
        onTick(nowMs);
        const accepted = chunksIn(sample.chunks, { start: lastMs, end: nowMs });
        const [sinceMs, watermarkMs] = [lastMs - latenessMs, nowMs - latenessMs];
        const chunks = holdBack.pass(accepted, watermarkMs, plan);
        await emitForRules({ chunks, sinceMs, watermarkMs }, emit);
        if (nowMs >= nextBeatMs) {
          nextBeatMs = nowMs + BEAT_MS;
          await emit.marks({ beatMs: floorTo(watermarkMs - 1, tickMs) }, sinceMs + 1);
        }
        return { position: nowMs, watermarkMs, status: nowMs < sample.end ? "more" : "stopped" };
      },
    };
  },
);

/**
 * Sends a sample as the live source would if each reading came on time: a poll a tick, and a beat
 * now and then. It does not wait for the clock. It serves one run, on the direct runner.
 */
export function sampleStream(performance: Performance): StreamSource {
  const id = randomUUID();
  performances.set(id, performance);
  return play("read", id, STREAM_CODERS);
}
