import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeReadings } from "../../examples/extrusion/simulate.js";
import { MAIN, endOf, namesIn, rowsIn, succeeding, summaryIn } from "../cli/command.js";
import { assertIdenticalRows } from "../reference/compare.js";
import { SALES } from "../forecast/series.js";
import { scratchFolder } from "../scratch-folder.js";
import { upTo } from "../sdk/steps.js";
import { STORY } from "../sdk/timer-story.js";
import { folderRows } from "./folder-rows.js";
import type { Outcome } from "./portable-jobs.js";
import { liveStreamCase } from "./portable-live.js";
import { startRunner, type RunnerName, type RunningRunner } from "./runners.js";
import { START_TIMEOUT_MS } from "./server-process.js";

const PLANT = join(process.cwd(), "examples/extrusion/plant.yaml");
const RUN = ["run", PLANT, "--source", "in.ndjson"];
const TITLES: Record<RunnerName, string> = {
  prism: "Prism",
  flink: "Flink",
  portable: "the job service of Beam's Python SDK",
};

for (const name of ["prism", "flink", "portable"] as const) {
  describe(`jobs on ${TITLES[name]}`, function () {
    this.timeout(2 * START_TIMEOUT_MS);
    const folder = scratchFolder();
    let runner: RunningRunner;
    before(async () => (runner = await startRunner(name)));
    after(() => runner?.stop());

    // Prism and Flink are found at their usual ports.
    const flags = () => [
      "--runner",
      name,
      ...(name === "portable" ? ["--job-endpoint", runner.endpoint] : []),
    ];
    const millrace = (args: readonly string[]) =>
      runner.network.node([MAIN, ...args, ...flags()], { cwd: folder.path() });

    function start(job: string) {
      const script = join(__dirname, "portable-jobs.js");
      const child = runner.network.node([script, job, name, runner.endpoint]);
      const running = once(child.stderr, "readable");
      // All that the job prints is its outcome, so the worker has logged nothing.
      const outcome = endOf(child).then(({ stdout }) => JSON.parse(stdout) as Outcome);
      return { child, running, outcome };
    }

    const MODES = [[], ["--streaming"], ["--streaming", "--carrier", "halo"]];
    for (const mode of MODES) {
      it(`write the direct runner's batch rows, bit for bit: ${["run", ...mode].join(" ")}`, async () => {
        await writeReadings(folder.path("in.ndjson"), 30_000);
        const [{ code, stderr }, direct] = await Promise.all([
          endOf(millrace([...RUN, "--sink", "out", ...mode])),
          succeeding(folder.path(), [...RUN, "--sink", "direct"]),
        ]);
        assert.deepEqual([code, stderr], [0, direct.stderr]);
        const expected = folderRows(folder.path("direct"));
        assert.ok(
          [expected.metrics, expected.rollups, expected.states].every((rows) => rows.length > 1),
        );
        assertIdenticalRows(folderRows(folder.path("out")), expected);
        assert.deepEqual(summaryIn(folder.path("out")), summaryIn(folder.path("direct")));
      });
    }

    it("store the direct runner's forecast models", async () => {
      folder.write("sales.csv", SALES);
      const forecast = "forecast --source sales.csv --horizon 2d --sink".split(" ");
      const [{ code, stderr }] = await Promise.all([
        endOf(millrace([...forecast, "out"])),
        succeeding(folder.path(), [...forecast, "direct"]),
      ]);
      assert.deepEqual([code, stderr], [0, ""]);
      const models = (sink: string) => readFileSync(folder.path(`${sink}/forecast-models.jsonl`));
      assert.deepEqual(models("out"), models("direct"));
      assert.equal(rowsIn(folder.path("out"), "forecasts").length, 4);
    });

    it("move 20 MB elements, count, run the SDK's own steps, and close every DoFn", async () => {
      const { notes, counters, error } = await start("batch").outcome;
      const { instances, ...results } = notes as { instances: { made: number; closed: number } };
      assert.equal(error, undefined);
      assert.deepEqual(results, {
        big: [[5_000_000, 20_000_000]],
        keys: [upTo(40)],
        stock: ["3 of 18", "6 of 18", "9 of 18"],
      });
      assert.deepEqual(counters, { groups: 40, large: 40 * 2 ** 32, tripled: 3 });
      assert.equal(instances.closed, instances.made);
    });

    it("fail with a DoFn's own message, and close it", async () => {
      assert.deepEqual(await start("failure").outcome, {
        notes: { closed: true },
        error: "JobError: The probe is loose.",
      });
    });

    if (name !== "flink") {
      it("fail if a DoFn fails as it closes", async () => {
        assert.equal((await start("closing").outcome).error, "JobError: The disk is full.");
      });

      it("fail with the runner's reason, on one line, if it refuses the graph", async () => {
        assert.match((await start("refused").outcome).error!, /^JobError: .*unheard_of.*$/);
      });
    }

    if (name === "portable") {
      it("exit 1 and write nothing when no job service answers", async () => {
        await writeReadings(folder.path("in.ndjson"), 10);
        const args = [MAIN, ...RUN, "--sink", "out", "--runner", "flink"];
        const { code, stderr } = await endOf(runner.network.node(args, { cwd: folder.path() }));
        assert.match(stderr, /^No job service answers at localhost:8099\. .*--job-endpoint/);
        assert.deepEqual([code, namesIn(folder.path())], [1, ["in.ndjson"]]);
      });

      it("exit 2 and write nothing when a step finds that the plant lacks a setting", async () => {
        folder.write("plant.yaml", "rollups: { windows: [1m] }");
        folder.write("dates.csv", "time,x\n03/04/2024 10:00,1\n");
        const args = "run plant.yaml --source dates.csv --sink out".split(" ");
        const { code, stderr } = await endOf(millrace(args));
        assert.match(stderr, /dates\.csv.*date_order/s);
        assert.deepEqual([code, namesIn(folder.path())], [2, ["dates.csv", "plant.yaml"]]);
      });
      return;
    }

    it("keep state, fire both kinds of timer, finalize, and stop at the watermark", async () => {
      const { notes, error } = await start("timers").outcome;
      assert.equal(error, undefined);
      // Flink vouches for the cache. Prism does not, and the key is in three bundles.
      assert.deepEqual(notes.story, { ...STORY, cacheMisses: name === "flink" ? 1 : 3 });
    });

    if (name === "flink") {
      it("keep a timer's hold when a later element sets it again", async () => {
        const { notes, error } = await start("replacedTimer").outcome;
        assert.deepEqual([error, notes.heard], [undefined, ["set", "set", "fired"]]);
      });
    }

    it("give a live Pub/Sub stream the batch's rows, across SIGTERM and a restart", () =>
      liveStreamCase(runner.network, flags(), folder));

    it("are cancelled on request, and close their source", async () => {
      const { child, running, outcome } = start("endless");
      await running;
      child.kill("SIGTERM");
      assert.deepEqual(await outcome, {
        notes: { closed: true },
        error: "JobError: The job was cancelled.",
      });
    });

    if (name !== "prism") return;
    it("fail, and close their source, when the runner dies", async () => {
      const { running, outcome } = start("endless");
      await running;
      await runner.stop();
      const { notes, error } = await outcome;
      assert.match(error!, /^JobError: The job service at 127\.0\.0\.1:8073 failed: /);
      assert.deepEqual(notes, { closed: true });
    });
  });
}
