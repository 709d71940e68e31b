import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defaultMetricId } from "../../core/metric-id.js";
import { CARRIERS } from "../../core/stream/settings.js";
import { HOUR_MS } from "../../core/time.js";
import { recover } from "../../pipelines/run-recovery.js";
import { runStream } from "../../pipelines/run-stream.js";
import { assertEquivalentRows, assertIdenticalRows } from "../reference/compare.js";
import type { Dice } from "../reference/dice.js";
import { RUNS, forAll } from "../reference/for-all.js";
import { linearScore } from "../reference/linear-model.js";
import { errorEntries, stepMeans, takesEffectAt, trailingScores } from "../reference/monitors.js";
import { awkwardValue, plainValue, scenarios } from "../reference/random-scenario.js";
import type { RandomScenario } from "../reference/random-scenario.js";
import { timelinesOf, type Outcome } from "../reference/reference.js";
import { byPipeline, lineOf, storedIn, withPlant } from "../reference/scenario.js";
import { isReading, type Reading } from "../reference/timeline.js";
import { arrivalsOf, withLateness } from "../stream/arrivals.js";
import { Play, playOut, type Beat } from "../stream/play.js";

const has = (metric: string, value?: number) => (outcome: Outcome) =>
  outcome.metrics.some((row) => row.metric === metric && (value ?? row.value) === row.value);

const SIGHTINGS = {
  "an error": has("q.error"),
  "a result with no prediction": has("q.unmatched", 1),
  "a result that came too late": has("q.unmatched", 2),
  "a repeat": has("q.unmatched", 3),
  "a trailing drift": has("q.drift.b"),
  "an alert": ({ alerts }: Outcome) => alerts.some(({ alert }) => alert === "off"),
};

/** The scenario with a monitor on one of its metrics, a lab's results, and rules that read it. */
function monitored(drawn: RandomScenario, dice: Dice, valueOf: (dice: Dice) => number) {
  const { tickMs, readings } = drawn;
  const plant = drawn.plant as Record<"predictions" | "alerts", { name: string }[]>;
  const prediction = plant.predictions.at(-1)?.name ?? "a";
  const [withinMs, overMs, stepMs] = [40, 30, 5].map((most) => dice.between(1, most) * tickMs);
  const trailingMs = dice.between(12, 20) * stepMs;
  const monitor = {
    ...{ prediction, name: "q", lab: "lab", within: `${withinMs}ms`, over: `${overMs}ms` },
    drift: { [prediction]: { mean: 2, stddev: 4 }, b: { trailing: `${trailingMs}ms` } },
    step: `${stepMs}ms`,
  };
  const off = { name: "off", when: "q.mae > 2 or abs(q.drift.b) > 1", for: `${tickMs}ms` };

  const drawnResults = dice.several(4, 12, (): Reading[] => {
    const ts = dice.pick(readings).ts + dice.pick([0, 0, 1, tickMs, 3 * tickMs]);
    const sample = { metric: "lab", ts, value: dice.oneIn(12) ? NaN : valueOf(dice) };
    return dice.several(1, dice.pick([1, 1, 2]), () => {
      const delayMs = dice.pick([withinMs, withinMs + 20_000, dice.between(0, withinMs), 0]);
      return { ...sample, reportedMs: dice.oneIn(6) ? undefined : ts + delayMs };
    });
  });
  const results = drawnResults.flat().flatMap((result) => {
    // Another value for this sample, or for one whose result takes effect at the same instant.
    const ts = result.ts - dice.pick([0, 9973]);
    const rival = { ...result, ts, value: valueOf(dice), reportedMs: takesEffectAt(result) };
    return dice.oneIn(5) ? [result, rival] : [result];
  });
  const scenario = {
    ...drawn,
    plant: { ...plant, monitors: [monitor], alerts: [...plant.alerts, off] },
    readings: [...readings, ...results],
  };
  return { scenario, results, prediction, trailingMs, watching: { withinMs, overMs, stepMs } };
}

/** Each reading comes within `latenessMs` of the time at which it is known. */
function beatsOf(readings: readonly Reading[], latenessMs: number, dice: Dice) {
  const known = readings.map((sent) => ({ ...sent, ts: sent.reportedMs ?? sent.ts, sent }));
  return arrivalsOf(known, latenessMs, dice).map(({ nowMs, readings }) => {
    return { nowMs, readings: (readings as typeof known).map(({ sent }) => sent) };
  });
}

function choicesOf({ tickMs }: RandomScenario, dice: Dice) {
  const delayMs = Math.min(HOUR_MS, Math.max(20, dice.pick([2, 6, 14]) * tickMs));
  return { carrier: dice.pick(CARRIERS), shards: dice.pick([1, 16]), delayMs };
}

describe("a monitor, on random plants, readings and lab results", function () {
  this.timeout(0);
  const cases = Math.ceil(RUNS / 6);

  it("gives the reference's metrics, in blocks of any size, and accounts for each result", () =>
    forAll(scenarios(plainValue), 2 * cases, SIGHTINGS, async (drawn, dice) => {
      const { scenario, results, prediction, trailingMs, watching } = monitored(
        drawn,
        dice,
        plainValue,
      );
      const timelines = await withPlant(drawn, (plant) =>
        Promise.resolve(timelinesOf(plant, drawn.readings, linearScore(drawn.models ?? {}))),
      );
      const actual = await byPipeline(scenario, { blockMs: dice.sometimes(2, 7 * drawn.tickMs) });
      const means = stepMeans(timelines("b"), watching);
      const expected = Object.entries({
        ...errorEntries(timelines(prediction), results, watching),
        [`drift.${prediction}`]: stepMeans(timelines(prediction), watching).map(({ ts, value }) => {
          return { ts, value: (value - 2) / 4 };
        }),
        "mean.b": means,
        "drift.b": trailingScores(means, trailingMs),
      }).flatMap(([ending, entries]) => {
        const names = { metric: `q.${ending}`, metric_id: defaultMetricId(`q.${ending}`) };
        return entries.map((entry) => ({ ...names, ...entry }));
      });
      const own = actual.metrics.filter(({ metric }) => metric.startsWith("q."));
      assertEquivalentRows({ ...actual, metrics: own }, { ...actual, metrics: expected });
      assert.equal(
        own.filter(({ metric }) => metric === "q.error" || metric === "q.unmatched").length,
        new Set(results.filter(isReading).map(takesEffectAt)).size,
      );
      return actual;
    }));

  async function withBatchRows(drawn: RandomScenario, dice: Dice) {
    const timed = withLateness(monitored(drawn, dice, awkwardValue).scenario, dice);
    return { ...timed, batch: await byPipeline(timed.scenario) };
  }

  it("gives a batch's rows in a live stream, through stops, crashes and redelivery", () =>
    forAll(scenarios(awkwardValue), cases, SIGHTINGS, async (drawn, dice) => {
      const { scenario, latenessMs, batch } = await withBatchRows(drawn, dice);
      const beats = beatsOf(scenario.readings, latenessMs, dice).map((beat): Beat => {
        const mishap = dice.pick(["stop", "crash", "crash unacknowledged"] as const);
        return { ...beat, then: dice.sometimes(10, mishap) };
      });
      await withPlant(scenario, async (plant, folder) => {
        const archive = join(folder, "archive");
        const play = new Play(plant, { ...choicesOf(drawn, dice), archive });
        await playOut(play, beats, archive);
        assertIdenticalRows(play.distinctRows(), batch);
      });
      return batch;
    }));

  it("gives them in a stream of files, and after a recovery of what that lacked", () =>
    forAll(scenarios(awkwardValue), cases, SIGHTINGS, async (drawn, dice) => {
      const { scenario, latenessMs, batch } = await withBatchRows(drawn, dice);
      const odds = dice.pick([3, 10, 1e6]);
      const late = scenario.readings.filter((_, index) => index > 0 && dice.oneIn(odds));
      const onTime = scenario.readings.filter((reading) => !late.includes(reading));
      await withPlant(scenario, async (plant, folder) => {
        const write = (name: string, readings: readonly Reading[]) => {
          writeFileSync(join(folder, name), readings.map(lineOf).join(""));
          return [join(folder, name)];
        };
        const sink = join(folder, "out");
        mkdirSync(sink);
        const stores = { plant, sinks: [sink], archive: join(folder, "archive") };
        const arrived = beatsOf(onTime, latenessMs, dice).flatMap((beat) => beat.readings);
        const sources = write("on-time.ndjson", arrived);
        const summary = await runStream({ ...stores, ...choicesOf(drawn, dice), sources });
        assert.equal(summary.late, 0);
        if (late.length > 0) await recover({ ...stores, sources: write("late.ndjson", late) });
        assertIdenticalRows(storedIn(sink), batch);
      });
      return batch;
    }));
});
