import { countedRecordCoder, yieldCoder, type CountedRecord } from "../../coders/arrival.js";
import { jsonCoder } from "../../coders/json.js";
import type { Chunk } from "../../core/chunk.js";
import { settle } from "../../core/kernels/settle.js";
import type { RowBatch } from "../../core/rows.js";
import { advanceShard } from "../../core/stream/advance.js";
import { judge, stillCurrent, type Arrival, type Yield } from "../../core/stream/arrival.js";
import { settledOf } from "../../core/stream/books.js";
import type { StreamPlan } from "../../core/stream/plan.js";
import type { Clock } from "../../core/stream/settings.js";
import { Tally, type TallyEntries } from "../../core/tally.js";
import { ALL_TIME } from "../../core/time.js";
import type { KV, PCollection, Transform } from "../../sdk/beam.js";
import type { Collections } from "../../sdk/do-fn.js";
import { defineStatefulDoFn } from "../../sdk/stateful.js";
import { readingRows } from "../pass-readings.js";
import { Scorer } from "../scorer.js";
import { CountedState, type Counted } from "./counted-state.js";
import { Flights } from "./flights.js";
import { Plans, type StreamSpec } from "./plans.js";
import { StoredShard } from "./stored-shard.js";

export interface JudgedSpec extends StreamSpec {
  readonly clock: Clock;
}

interface Results {
  yields: Yield;
  tallies: TallyEntries;
}

const run = defineStatefulDoFn<JudgedSpec, number, Arrival, Results, CountedRecord, Counted>(
  "millrace:dofn:judge_and_run:v1",
  countedRecordCoder,
  ({ clock, ...stream }) => {
    const { latenessMs, maxLeadMs } = stream.spec.plant;
    const plans = new Plans(stream);
    const scorer = new Scorer();
    const flights = new Flights(scorer);
    const tally = new Tally();
    return {
      async process({ kind, chunks, late, source, publishedMs }, runnerState, emit) {
        const state = new CountedState(runnerState, latenessMs);
        const watermarkMs = kind === "tick" ? publishedMs - latenessMs : -Infinity;
        const plan = await plans.current(watermarkMs, kind === "live" ? chunks : []);
        const stored = await StoredShard.of(state, plan);
        const isRead = ({ metricId }: Chunk): boolean => plan.rolesOf(metricId).length > 0;
        if (kind !== "live") {
          return stored.receive({ chunks: chunks.filter(isRead), late, watermarkMs }, state);
        }

        const start = Math.max(stored.shard.frontierMs, settledOf(stream.settings.resume));
        const end =
          clock === "data" ? Infinity : Math.max(start, publishedMs - latenessMs) + maxLeadMs;
        const { behind, accepted, ahead } = judge(chunks, { start, end });
        const current = stillCurrent(stored.shard, behind, start);
        const entry = {
          ...{ shard: state.key, serial: state.nextSerial(), accepted, watchers: [] },
          ...(current.length > 0 && { late: current }),
        };
        stored.receive({ chunks: accepted.filter(isRead), late: current, watermarkMs }, state);
        for (const chunk of accepted.filter((one) => !isRead(one))) {
          const { readings, duplicates, conflicts } = settle([chunk], ALL_TIME);
          tally.count({ readings, duplicates, conflicts });
        }
        const batches = rowsOf(plan, accepted, [...behind, ...ahead], source);
        await emit.yields({ batches, entry });
      },

      // The timer waits for every message that was published before the tick. A rule that is behind
      // needs no timer of its own, which would keep a drain from ending: the next tick takes it on.
      async onTimer(_timer, runnerState, emit) {
        const state = new CountedState(runnerState, latenessMs);
        const plan = await plans.current(-Infinity);
        const { plant } = plans;
        const stored = await StoredShard.of(state, plan);
        const { shard, timerMs } = stored;
        if (timerMs === Infinity) return;
        for (const stopMs of shard.stopsUpTo(timerMs)) {
          const fromMs = Math.max(shard.frontierMs, stream.settings.resume?.writtenMs ?? -Infinity);
          const tells = state.key === 0 && state.counted.told !== plant;
          state.counted.told = plant;
          const outcome = await advanceShard(shard, stopMs, flights.scoring(plan), tally);
          const serial = state.nextSerial();
          stored.advanced(outcome, stopMs === timerMs, state);
          const settledMs = shard.frontierMs;
          const reached = { writtenMs: Math.min(settledMs, ...shard.behind.values()), settledMs };
          const entry = {
            ...{ shard: state.key, serial, accepted: [], reached, watchers: outcome.marks },
            ...(tells && { rules: { plant, fromMs } }),
            ...(outcome.missed.length > 0 && { missed: outcome.missed }),
          };
          await emit.yields({ batches: outcome.batches, entry });
        }
      },

      finish(emit) {
        const entries = tally.take();
        return entries.length > 0 ? emit.tallies(entries) : null;
      },

      async close() {
        await Promise.all([scorer.close(), plans.close()]);
      },
    };
  },
);

/** A job that only passes readings on has no rule that one could be late for. */
function rowsOf(
  { batch: { spec, catalog } }: StreamPlan,
  accepted: readonly Chunk[],
  late: readonly Chunk[],
  source: string,
): RowBatch[] {
  const isBridge = spec.outputs.every((output) => output === "readings");
  const passed = spec.outputs.includes("readings") ? [...accepted, ...(isBridge ? late : [])] : [];
  const lateRows = readingRows(isBridge ? [] : late, catalog).map((row) => ({ ...row, source }));
  const batches: RowBatch[] = [
    { kind: "readings", rows: readingRows(passed, catalog, spec) },
    { kind: "late", rows: lateRows },
  ];
  return batches.filter(({ rows }) => rows.length > 0);
}

/**
 * A plant's rules on readings that nothing has judged. A shard calls late what is at or behind the
 * time that it has settled, so its verdict and its rows are committed together.
 */
export function judgedRules(
  name: string,
  spec: JudgedSpec,
): Transform<PCollection<KV<number, Arrival>>, Collections<Results>> {
  return run(name, spec, { yields: yieldCoder, tallies: jsonCoder() });
}
