import assert from "node:assert/strict";
import { parsePlant } from "../../core/plant/parse.js";
import { runPlant } from "../../pipelines/run.js";
import { withEnvironment } from "../environment.js";
import { canonical, publish, state } from "../io/write/runs.js";
import { scratchFolder } from "../scratch-folder.js";
import { startBigQuery } from "./bigquery.js";
import { sinkFor, staged } from "./sink-runs.js";
import { POISON, startStorageFaults, type StorageFaults } from "./storage-faults.js";
import { faultCases } from "./warehouse-fault-cases.js";
import { jobCases } from "./warehouse-job-cases.js";
import { queryCases } from "./warehouse-query-cases.js";
import { sinkCases } from "./warehouse-sink-cases.js";
import { linesIn, serving, type Place } from "./warehouse.js";

describe("BigQuery's emulator", () => {
  const server = serving(startBigQuery);
  const folder = scratchFolder();

  // The emulator takes seconds over a statement with 100 spans.
  sinkCases(server, { runs: Number(process.env.MILLRACE_TEST_RUNS ?? 5), spans: 105 });
  faultCases(server);
  jobCases(server);
  queryCases(server);

  async function withFaults(work: (place: Place, faults: StorageFaults) => Promise<void>) {
    const place = await server().place();
    const faults = await startStorageFaults(server().writePort);
    await withEnvironment(place.via(faults.port).environment, () => work(place, faults)).finally(
      () => faults.close(),
    );
  }

  it("lists a stream's refused rows in rejected, and fails a batch that has one", () =>
    withFaults(async (place) => {
      // The listed text is cut before the poison, so that it is not refused too.
      const states = [
        state("a", 1, "run"),
        state("a", 2, `${"x".repeat(2000)}${POISON}`),
        state("a", 3, "stop"),
      ];
      const sink = await sinkFor(place.uri);
      const writer = sink.openLiveWriter!();
      await publish(writer, { states });
      await writer.close();
      const kept = canonical({ states: [states[0], states[2]] });
      assert.deepEqual(await linesIn(place, ["states"]), kept);
      const [{ reason, text }, ...others] = await place.rows("rejected");
      assert.deepEqual([reason, others], ["refused by the sink: a bad field", []]);
      assert.ok(String(text).startsWith(`{"kind":"states","detector":"a","ts":${states[1].ts}`));

      await assert.rejects(staged(sink, { states }), /refused 1 of the run's rows.*a bad field/s);
      assert.deepEqual(await linesIn(place, ["states"]), kept);
    }));

  it("keeps each request under 10 MB", () =>
    withFaults(async (place, { appendedBytes }) => {
      const states = Array.from({ length: 12 }, (_, index) =>
        state("a", index, "€".repeat(300_000)),
      );
      await staged(await sinkFor(place.uri), { states });
      assert.ok(appendedBytes.reduce((sum, bytes) => sum + bytes) > 10_000_000);
      assert.ok(Math.max(...appendedBytes) < 10_000_000);
    }));

  it("reads a large table as several streams, and resumes each that breaks", () =>
    withFaults(async (place, { offsets }) => {
      const count = 40_000;
      await place.execute(
        `CREATE TABLE ${place.path("big")} AS SELECT 'a rather long name for a metric' AS metric, ` +
          `TIMESTAMP_SECONDS(1700000000 + n) AS ts, n AS value FROM UNNEST(GENERATE_ARRAY(1, ${count})) AS n`,
      );
      const { plant } = parsePlant("{}", { path: "plant.yaml" });
      const { read, readings } = await runPlant({
        plant,
        sources: [`${place.uri}/big`],
        sinks: [folder.path("out")],
      });
      assert.deepEqual([read, readings], [count, count]);
      assert.ok(offsets.filter((offset) => offset === 0).length > 1);
      assert.equal(
        offsets.reduce((sum, offset) => sum + offset),
        count,
      );
    }));
});
