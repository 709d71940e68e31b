import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describeRun } from "../../cli/summary-text.js";
import { defaultMetricId } from "../../core/metric-id.js";
import { parsePlant } from "../../core/plant/parse.js";
import { CARRIERS } from "../../core/stream/settings.js";
import { RuleHistory } from "../../io/archive/history.js";
import { LiveRules } from "../../io/config/live-rules.js";
import { runPlant } from "../../pipelines/run.js";
import type { StreamOptions } from "../../pipelines/run-stream.js";
import { ndjson } from "../cli/command.js";
import { healthEvents } from "../health-events.js";
import { atSecond, notate, secondOf, series } from "../reference/notation.js";
import { storedIn } from "../reference/scenario.js";
import type { Reading } from "../reference/timeline.js";
import { scratchFolder } from "../scratch-folder.js";
import { HOST, freePorts } from "../services/ports.js";
import { Play, type Beat } from "./play.js";

const STOPS = `
max_age: 30s
states: [{ name: line, rules: [{ state: stop, when: s < 5 }], otherwise: run, debounce: 10s }]
alerts: [{ name: stopped, detector: line, state: stop, for: 30s }]`;

/** A poll each second in (from, to]. A reading comes at its own time, unless `arrives` says when. */
function eachSecond(
  from: number,
  to: number,
  readings: readonly (Reading & { arrives?: number })[],
): Beat[] {
  return Array.from({ length: to - from }, (_, i) => from + i + 1).map((second) => ({
    nowMs: atSecond(second),
    readings: readings.filter(({ ts, arrives }) => Math.ceil(arrives ?? secondOf(ts)) === second),
  }));
}

function everySecond(metric: string, from: number, to: number, value = 1): Reading[] {
  return Array.from({ length: to - from }, (_, i) => ({
    metric,
    ts: atSecond(from + i + 1),
    value,
  }));
}

for (const carrier of CARRIERS) {
  describe(`a live stream on the ${carrier} carrier`, () => {
    const folder = scratchFolder();
    const events = healthEvents();

    function playOf(rules: string, options: Partial<StreamOptions> = {}): Play {
      const { plant } = parsePlant(`lateness: 5s\n${rules}`, { path: "plant.yaml" });
      return new Play(plant, { ...options, carrier, archive: folder.path("archive") });
    }

    /** The second at which each row of a kind left. */
    const leavingTimes = (play: Play, kind: string) =>
      play.written.filter((one) => one.kind === kind).map(({ atMs }) => secondOf(atMs));

    const changesOf = (play: Play) =>
      play.rowsOf("states").map(({ from, to, ts }) => `${from}>${to}@${secondOf(ts)}`);

    it("closes a window on time after one reading and then silence", async () => {
      const play = playOf("rollups: { windows: [10s] }");
      await play.run(eachSecond(0, 20, series("x", "7@3")));
      const [{ end, count, mean, covered }] = play.rowsOf("rollups");
      assert.deepEqual([secondOf(end), count, mean, covered], [10, 1, 7, 7000]);
      assert.deepEqual(leavingTimes(play, "rollups"), [15]);
    });

    it("closes each window on time with all its readings, also those held at a crash", async () => {
      const beats = eachSecond(0, 40, everySecond("x", 0, 30));
      beats[9] = { ...beats[9], then: "crash" };
      const play = await playOf("rollups: { windows: [10s] }").run(beats);
      assert.deepEqual(
        play.rowsOf("rollups").map(({ count }) => count),
        [10, 10, 10],
      );
      assert.deepEqual(leavingTimes(play, "rollups"), [15, 25, 35]);
    });

    it("confirms, fires and expires on time while the sensor is silent", async () => {
      const play = await playOf(STOPS).run(
        eachSecond(-1, 110, series("s", "9@0 0@20 9@25 0@40 0@60")),
      );
      assert.deepEqual(changesOf(play), ["unknown>run@0", "run>stop@40", "stop>unknown@90"]);
      // Each waits for its debounce and the lateness. An alert's end is a change like any other.
      assert.deepEqual(leavingTimes(play, "states"), [15, 55, 105]);
      assert.deepEqual(leavingTimes(play, "alerts"), [75, 105]);
    });

    it("lets a longer delay hold rows back by no more than that delay", async () => {
      const play = playOf("calculated: [{ name: y, formula: 2 * x }]", { delayMs: 20_000 });
      await play.run(eachSecond(0, 70, everySecond("x", 0, 40)));
      const rows = play.rowsOf("metrics");
      const waits = leavingTimes(play, "metrics").map((left, i) => left - secondOf(rows[i].ts) - 5);
      assert.equal(rows.length, 40);
      assert.ok(Math.min(...waits) >= 0 && Math.max(...waits) <= 10, waits.join());
    });

    it("sends six hours of backlog to late, and keeps the delay of live rows", async () => {
      const backlog = everySecond("away", -6 * 3600, 0).map((one) => ({ ...one, arrives: 12 }));
      const play = playOf("rollups: { windows: [10s] }");
      await play.run(eachSecond(0, 36, [...everySecond("here", 0, 30), ...backlog]));
      assert.deepEqual(
        play.rowsOf("late").map(({ ts }) => ts),
        backlog.map(({ ts }) => ts),
      );
      assert.deepEqual(new Set(play.rowsOf("rollups").map((row) => row.metric)), new Set(["here"]));
      assert.deepEqual(leavingTimes(play, "rollups"), [15, 25, 35]);
      const [{ read, readings, late }] = play.summaries;
      assert.deepEqual([read, readings, late], [21_630, 30, 21_600]);
    });

    it("makes nobody late for a device that is an hour fast, and keeps its readings", async () => {
      const fast = everySecond("fast", 3600, 3610).map((one, i) => ({ ...one, arrives: i + 1 }));
      const play = playOf("rollups: { windows: [10s] }");
      const beats = eachSecond(0, 15, [...fast, ...everySecond("right", 0, 10)]);
      await play.run([...beats, { nowMs: atSecond(3615) }]);
      assert.deepEqual(play.rowsOf("late"), []);
      const rows = play.rowsOf("rollups").map((row) => [row.metric, secondOf(row.end), row.count]);
      assert.deepEqual(rows, [
        ["right", 10, 10],
        ["fast", 3610, 10],
      ]);
    });

    it("calls a reading late at the watermark or past max_lead, and fires no window again", async () => {
      const play = playOf("max_lead: 1m\nrollups: { windows: [10s] }");
      await play.run([
        { nowMs: atSecond(15), readings: series("x", "1@4") },
        { nowMs: atSecond(15), readings: series("x", "2@10 3@10.001 4@70 5@70.001") },
        { nowMs: atSecond(80) },
      ]);
      const late = play.rowsOf("late").map(({ ts, value }) => ({ ts, value: value! }));
      assert.equal(notate(late), "2@10 5@70.001");
      const sums = play.rowsOf("rollups").map(({ end, sum }) => ({ ts: end, value: sum! }));
      assert.equal(notate(sums), "1@10 3@20 4@70");
    });

    it("judges readings by their publish time before it has a watermark", async () => {
      const play = playOf("max_lead: 1m\nmax_age: 1h\ncalculated: [{ name: y, formula: x + set }]");
      const first = [...series("set", "100@-600"), ...series("x", "1@15 2@16 3@75 4@76")];
      await play.run([
        { nowMs: atSecond(30), backlogOfMs: atSecond(20), readings: first },
        { nowMs: atSecond(30), backlogOfMs: atSecond(19), readings: series("x", "5@14.5") },
        { nowMs: atSecond(90) },
      ]);
      const late = play.rowsOf("late").map(({ ts, value }) => ({ ts, value: value! }));
      assert.equal(notate(late), "100@-600 1@15 4@76");
      assert.equal(notate(play.rowsOf("metrics")), "102@16 103@75");
    });

    it("calls nothing late in a backlog that is longer than max_lead", async () => {
      const play = playOf("max_lead: 1m\ncalculated: [{ name: y, formula: 2 * x }]");
      await play.run([
        { nowMs: atSecond(1), readings: series("x", "1@1"), then: "stop" },
        { nowMs: atSecond(900), backlogOfMs: atSecond(800), readings: series("x", "3@800") },
        { nowMs: atSecond(900), backlogOfMs: atSecond(100), readings: series("x", "2@100") },
        { nowMs: atSecond(900) },
      ]);
      assert.deepEqual(play.rowsOf("late"), []);
      assert.equal(notate(play.rowsOf("metrics")), "2@1 4@100 6@800");
    });

    it("writes nothing past its watermark when stopped, and the rest after a restart", async () => {
      const play = playOf(STOPS);
      const beats = eachSecond(-1, 110, series("s", "9@0 0@40 0@60"));
      await play.run(beats.slice(0, 63));
      assert.deepEqual(changesOf(play), ["unknown>run@0", "run>unknown@30", "unknown>stop@40"]);
      assert.deepEqual(play.rowsOf("alerts"), []);
      await play.run(beats.slice(63));
      assert.deepEqual(changesOf(play).slice(3), ["stop>unknown@90"]);
      const alerts = play
        .rowsOf("alerts")
        .map(({ status, ts, since }) => [status, secondOf(ts), secondOf(since)]);
      assert.deepEqual(alerts, [
        ["firing", 70, 40],
        ["resolved", 90, 40],
      ]);
    });

    it("takes its look-back from an archive that a batch run filled", async () => {
      const rules = "max_age: 1h\ncalculated: [{ name: y, formula: x + setpoint }]";
      const { plant } = parsePlant(rules, { path: "plant.yaml" });
      const sources = [folder.write("past.ndjson", ndjson({ setpoint: "100@-1800", x: "1@-60" }))];
      await runPlant({ plant, sources, sinks: [], archive: folder.path("archive") });
      const play = await playOf(rules).run(eachSecond(0, 8, series("x", "2@1")));
      assert.equal(notate(play.rowsOf("metrics")), "102@1");
    });

    it("takes a late setpoint into the rows that are not yet written, also after a crash", async () => {
      const play = playOf(
        "metrics: { setpoint: { max_age: 12h } }\ncalculated: [{ name: y, formula: x + setpoint }]",
      );
      const late = series("setpoint", "200@2").map((one) => ({ ...one, arrives: 13 }));
      const beats = eachSecond(0, 17, [
        ...series("setpoint", "100@1"),
        ...late,
        ...everySecond("x", 5, 11),
      ]);
      await play.run(beats.map((beat, i) => (i === 15 ? { ...beat, then: "crash" } : beat)));
      // It came when the watermark went to 8.
      assert.equal(notate(play.distinctRows().metrics), "101@6 101@7 101@8 201@9 201@10 201@11");
      assert.equal(play.rowsOf("late").length, 1);
    });

    it("restarts rightly from inside a state that began and ended in one bundle", async () => {
      const play = playOf(STOPS.replace("10s", "1s"), { delayMs: 20_000 });
      const start = { nowMs: atSecond(8), readings: series("s", "9@1 0@7 0@11 9@14") };
      await play.run([start, { nowMs: atSecond(9), then: "stop" }]);
      await play.run([
        { nowMs: atSecond(24), readings: series("s", "9@20"), then: "stop" },
        { nowMs: atSecond(25) },
      ]);
      assert.deepEqual(changesOf(play), ["unknown>run@1", "run>stop@7", "stop>run@14"]);
    });

    for (const isFirst of [true, false]) {
      it(`goes on with the state of a batch run ${isFirst ? "before its first start" : "during a stop"}`, async () => {
        const { plant } = parsePlant(STOPS, { path: "plant.yaml" });
        const sinks = [folder.path("out")];
        const play = playOf(STOPS, { sinks });
        if (!isFirst) await play.run([{ nowMs: atSecond(20), readings: series("s", "9@0") }]);
        const past = isFirst ? "9@0 0@20 0@40 0@60" : "0@20 0@40 0@60";
        const sources = [folder.write("past.ndjson", ndjson({ s: past }))];
        await runPlant({ plant, sources, sinks, archive: folder.path("archive") });
        await play.run([
          { nowMs: atSecond(80), readings: series("s", "9@80") },
          { nowMs: atSecond(140) },
        ]);
        const { states, alerts } = storedIn(sinks[0]);
        assert.deepEqual(
          states.map(({ from, to, ts }) => `${from}>${to}@${secondOf(ts)}`),
          ["unknown>run@0", "run>stop@20", "stop>run@80", "run>unknown@110"],
        );
        assert.deepEqual(
          alerts.map(({ status, reason, ts }) => `${reason ?? status}@${secondOf(ts)}`),
          ["firing@50", "cleared@80"],
        );
      });
    }

    it("tells of its config once, though it takes over from a batch run", async () => {
      const { plant } = parsePlant(STOPS, { path: "plant.yaml" });
      const sources = [folder.write("past.ndjson", ndjson({ s: "9@0" }))];
      await runPlant({ plant, sources, sinks: [], archive: folder.path("archive") });
      const config = { models: folder.write("models.json", "[]"), ttlMs: 60_000 };
      await playOf(STOPS, { config }).run([{ nowMs: atSecond(20) }]);
      const loads = events.filter((one) => one.kind === "config" && one.outcome === "changed");
      assert.equal(loads.length, 1);
    });

    it("records a change of rules from the first time that they compute", async () => {
      const { plant } = parsePlant("lateness: 5s", { path: "plant.yaml" });
      const [archive, models] = [folder.path("archive"), folder.write("models.json", "[]")];
      // The model's input never comes, so no server is asked.
      const config = { models, server: `${HOST}:${(await freePorts(1))[0]}`, ttlMs: 10 };
      const entry = { output_metric_name: "p", model_identifier: "m", step_size_s: 1 };
      const inputs = { input_metric_ids: [defaultMetricId("absent")], window_size_s: 1 };
      const meanwhile = async () => {
        const rules = await LiveRules.open(plant, config);
        renameSync(folder.write("next.json", JSON.stringify({ ...entry, ...inputs })), models);
        await sleep(100);
        assert.deepEqual(rules.current().predictions, [], "they changed within a bundle");
        while (rules.pin().predictions.length === 0) await sleep(10);
        await rules.close();
      };
      await new Play(plant, { carrier, archive, config }).run([
        { nowMs: atSecond(15.5) },
        { nowMs: atSecond(20), meanwhile },
      ]);
      const starts = (await new RuleHistory(archive).records()).map(({ start }) => start);
      assert.deepEqual(starts, [-Infinity, atSecond(carrier === "halo" ? 10 : 10.5)]);
    });

    it("counts what a bridge forwards, gaps and old readings too", async () => {
      const play = await playOf("", { only: ["readings"] }).run([
        { nowMs: atSecond(60), readings: series("x", "1@59 gap@60") },
        { nowMs: atSecond(61), readings: series("x", "2@1") },
      ]);
      assert.match(describeRun(play.summaries[0], ["topic"]), /^ {2}3 values forwarded$/m);
    });

    it("counts the readings that no rule needs, without a shuffle", async () => {
      const play = await playOf("").run(eachSecond(0, 3, series("x", "1@1 1@1 2@2 gap@3")));
      const [{ read, readings, duplicates, rejected }] = play.summaries;
      assert.deepEqual([read, readings, duplicates, rejected], [4, 2, 1, 1]);
    });
  });
}
