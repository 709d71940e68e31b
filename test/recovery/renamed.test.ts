import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { logRecordCoder } from "../../coders/stream.js";
import { defaultMetricId } from "../../core/metric-id.js";
import type { Plant } from "../../core/plant/plant.js";
import type { RollupRow } from "../../core/rows.js";
import { advanceShard } from "../../core/stream/advance.js";
import { checkedSettings } from "../../core/stream/check-settings.js";
import { StreamPlan } from "../../core/stream/plan.js";
import { CARRIERS } from "../../core/stream/settings.js";
import { Shard } from "../../core/stream/shard.js";
import { Tally } from "../../core/tally.js";
import { HOUR_MS, MINUTE_MS } from "../../core/time.js";
import { recover } from "../../pipelines/run-recovery.js";
import { runStream } from "../../pipelines/run-stream.js";
import { runPlant } from "../../pipelines/run.js";
import { Dice, throws } from "../reference/dice.js";
import { RUNS, SEED, shuffled } from "../reference/for-all.js";
import { byPipeline, lineOf, storedIn, withPlant } from "../reference/scenario.js";
import type { Reading } from "../reference/timeline.js";
import { arrivalsOf } from "../stream/arrivals.js";
import { Play, playOut } from "../stream/play.js";

const START_MS = Date.UTC(2024, 2, 4, 22);
const LATENESS_MS = 30 * MINUTE_MS;
const IDS = ["first", "second"].map(defaultMetricId);
const PLANT = {
  max_age: "20m",
  lateness: `${LATENESS_MS}ms`,
  max_lead: "3660d",
  rollups: { windows: ["15m", "1h", "8h"] },
};

/** Names change at random. Some instants have a gap, and some a reading under several names. */
function readingsBy(dice: Dice): Reading[] {
  const stepMs = dice.pick([1, 5, 15]) * MINUTE_MS;
  return dice
    .several(20, 50, () => ({
      metricId: dice.pick(IDS),
      metric: dice.pick(["belt", "belt", "drive", "motor"]),
      ts: START_MS + dice.between(0, 40) * stepMs,
      value: dice.pick([1, 1, 2, NaN]),
    }))
    .sort((a, b) => a.ts - b.ts);
}

function assertNamedByLastReading(rows: readonly RollupRow[], readings: readonly Reading[]): void {
  assert.ok(rows.length > 0);
  const expected = rows.map((row) => {
    const own = readings.filter(
      ({ metricId, ts, value }) =>
        metricId === row.metric_id && ts > row.start && ts <= row.end && !Number.isNaN(value),
    );
    const lastMs = Math.max(...own.map(({ ts }) => ts));
    const names = own.filter(({ ts }) => ts === lastMs).map(({ metric }) => metric);
    return { ...row, metric: names.sort().at(-1) };
  });
  assert.deepEqual(rows, expected);
}

function byKey(rows: readonly RollupRow[]): RollupRow[] {
  return rows.toSorted(
    (a, b) => a.end - b.end || a.start - b.start || a.metric_id.localeCompare(b.metric_id),
  );
}

interface Trial {
  readonly readings: readonly Reading[];
  readonly dice: Dice;
  readonly stores: { plant: Plant; sinks: string[]; archive: string };
  readonly write: (name: string, readings: readonly Reading[]) => string;
}

/** The rollups that `run` gives must be those of one batch run on one file. */
function forAllRenamings(run: (trial: Trial) => Promise<readonly RollupRow[]>): Promise<void> {
  const property = fc.asyncProperty(throws(251), async (choices) => {
    const dice = new Dice(choices);
    const readings = readingsBy(dice);
    const scenario = { plant: PLANT, readings };
    const rows = await withPlant(scenario, (plant, folder) => {
      const stores = { plant, sinks: [join(folder, "out")], archive: join(folder, "archive") };
      const write = (name: string, some: readonly Reading[]) => {
        writeFileSync(join(folder, name), some.map(lineOf).join(""));
        return join(folder, name);
      };
      return run({ readings, dice, stores, write });
    });
    assertNamedByLastReading(rows, readings);
    assert.deepEqual(byKey(rows), byKey((await byPipeline(scenario)).rollups));
  });
  return fc.assert(property, {
    seed: SEED,
    numRuns: Math.ceil(RUNS / 20),
    includeErrorInReport: true,
  });
}

describe("a rollup of an id with several names has its last reading's", function () {
  this.timeout(0);

  it("in a batch, whatever the order, the files and the blocks", () =>
    forAllRenamings(async ({ readings, dice }) => {
      const options = { files: dice.pick([1, 2, 7]), blockMs: dice.pick([7e5, HOUR_MS, 9e6]) };
      const scenario = { plant: PLANT, readings: shuffled(readings, dice) };
      return (await byPipeline(scenario, options)).rollups;
    }));

  it("in a live stream, through stops and redelivery", () =>
    forAllRenamings(async ({ readings, dice, stores: { plant, archive } }) => {
      const beats = arrivalsOf(readings, LATENESS_MS, dice).map((beat) => ({
        ...beat,
        then: dice.sometimes(6, dice.pick(["stop", "crash unacknowledged"] as const)),
      }));
      const choices = { carrier: dice.pick(CARRIERS), delayMs: dice.pick([2, 20]) * MINUTE_MS };
      const play = new Play(plant, { ...choices, archive });
      await playOut(play, beats, archive);
      return play.distinctRows().rollups;
    }));

  it("after a stream of files and a recovery", () =>
    forAllRenamings(async ({ readings, dice, stores, write }) => {
      const late = readings.filter((_, index) => index > 0 && dice.oneIn(3));
      const onTime = readings.filter((reading) => !late.includes(reading));
      await runStream({ ...stores, sources: [write("on-time.ndjson", onTime)] });
      await recover({ ...stores, sources: [write("late.ndjson", shuffled(late, dice))] });
      return storedIn(stores.sinks[0]).rollups;
    }));

  it("from an archive that got each name in a run of its own", () =>
    forAllRenamings(async ({ readings, dice, stores, write }) => {
      for (const name of shuffled([...new Set(readings.map(({ metric }) => metric))], dice)) {
        const own = readings.filter(({ metric }) => metric === name);
        await runPlant({ ...stores, sinks: [], sources: [write(`${name}.ndjson`, own)] });
      }
      await runPlant({ plant: stores.plant, sinks: stores.sinks, sources: [stores.archive] });
      return storedIn(stores.sinks[0]).rollups;
    }));

  it("in a shard that is made anew from its snapshot at each step", () =>
    forAllRenamings(async ({ readings, dice, stores: { plant } }) => {
      const settings = checkedSettings({ shards: 1 }, { live: false, rulesChange: false });
      const plan = new StreamPlan({ plant, outputs: ["rollups"] }, settings);
      const noModels = { poll: () => undefined, wait: () => Promise.resolve(false) };
      const rollups: RollupRow[] = [];
      let shard = new Shard(0, plan);
      const beats = arrivalsOf(readings, LATENESS_MS, dice);
      for (const beat of [...beats, { nowMs: START_MS + 48 * HOUR_MS, readings: [] }]) {
        const chunks = beat.readings.map(({ metricId, metric, ts, value }) => {
          const [times, values] = [Float64Array.of(ts), Float64Array.of(value)];
          return { metricId: metricId!, name: metric, times, values };
        });
        shard.receive({ chunks, watermarkMs: beat.nowMs - LATENESS_MS });
        const outcome = await advanceShard(shard, beat.nowMs - LATENESS_MS, noModels, new Tally());
        rollups.push(...outcome.batches.flatMap(({ rows }) => rows as RollupRow[]));
        const changes = shard.snapshot();
        shard = new Shard(0, plan);
        for (const change of changes) {
          const bytes = logRecordCoder.toBytes({ announcedMs: 0, dueMs: 0, timerMs: 0, change });
          shard.apply(logRecordCoder.fromBytes(bytes).change);
        }
      }
      return rollups;
    }));
});
