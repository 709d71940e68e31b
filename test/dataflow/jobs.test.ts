import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { UsageError } from "../../core/errors.js";
import type { Plant } from "../../core/plant/plant.js";
import { endOf, findJob, withApi } from "../../pipelines/dataflow/follow.js";
import { launchPlant } from "../../pipelines/dataflow/launch.js";
import { prepareDataflowStream } from "../../pipelines/dataflow/prepare-stream.js";
import { checkedDataflow } from "../../pipelines/dataflow/settings.js";
import { dataflowStreamPipeline } from "../../pipelines/dataflow/stream.js";
import { LAYOUT_LABEL, submissionOf, submit } from "../../pipelines/dataflow/submit.js";
import { loadPlant } from "../../pipelines/load-plant.js";
import type { StreamOptions } from "../../pipelines/run-stream.js";
import { StillRunning } from "../../pipelines/runner-choice.js";
import { DataflowApi } from "../../sdk/dataflow/api.js";
import * as proto from "apache-beam/proto/beam_runner_api";
import { millrace, succeeding } from "../cli/command.js";
import { apiStandIn, type ApiJob } from "./api-stand-in.js";
import { asMessage } from "./definitions.js";

const PLANT = resolve("examples/extrusion/plant.yaml");
const PLACE = { project: "acme", region: "us-central1" };
const DATAFLOW = {
  ...PLACE,
  tempLocation: "gs://acme/temp",
  image: "us-docker.pkg.dev/acme/r/m:1",
};
const STREAM = {
  sources: ["pubsub://acme/readings"],
  sinks: ["pubsub://acme/rows"],
  archive: "gs://acme/archive",
};
const AT = "--project acme --region us-central1";

describe("a job for Dataflow", () => {
  const api = apiStandIn();
  let plant: Plant;
  before(async () => ({ plant } = await loadPlant(PLANT)));

  async function streamOf(options: Partial<StreamOptions> = {}) {
    const job = await prepareDataflowStream({ ...STREAM, plant, ...options }, false);
    const labels = { ...options.dataflow?.labels, [LAYOUT_LABEL]: job.layout };
    const settings = checkedDataflow({ ...DATAFLOW, jobName: "line", ...options.dataflow, labels });
    const submission = submissionOf((root) => dataflowStreamPipeline(root, job), settings);
    const { bytes } = submission.uploads.at(-1)!;
    // Staging is tested on an emulator of Cloud Storage.
    const send = () => withApi(PLACE, (to) => submit(to, { ...submission, uploads: [] }, settings));
    return { submission, bytes, graph: proto.Pipeline.fromBinary(bytes).components!, send };
  }

  it("is held to definitions that refuse a wrong field, type or enum", () => {
    const wrong = (job: object, cause: RegExp) => assert.throws(() => asMessage("Job", job), cause);
    wrong({ environment: { workerPools: [{ workers: 1 }] } }, /workers is an unknown field/);
    wrong({ environment: { workerPools: [{ numWorkers: "a" }] } }, /numWorkers is no int32/);
    wrong({ type: "STREAMING" }, /no value of JobType/);
    wrong({ environment: { shuffleMode: "VM_BASED" } }, /is output/);
  });

  it("goes through Google's client with every setting in its place", async () => {
    const dataflow = {
      serviceAccount: "job@acme.iam.gserviceaccount.com",
      network: "plant",
      subnetwork: "regions/us-central1/subnetworks/north",
      privateIps: true,
      workerZone: "us-central1-b",
      machineType: "e2-standard-2",
      workers: 2,
      maxWorkers: 5,
      kmsKey: "projects/acme/locations/us/keyRings/r/cryptoKeys/k",
      experiments: ["extra"],
      labels: { site: "north" },
    };
    const { submission, send } = await streamOf({ dataflow });
    await send();
    const { clientRequestId, ...sent } = api().requests[0].body as unknown as ApiJob;
    assert.deepEqual(sent, submission.job);
    assert.match(clientRequestId!, /^[\w-]{36}$/);
    const { workerPools, experiments, sdkPipelineOptions, ...rest } = sent.environment!;
    const { sdkHarnessContainerImages, packages, ...pool } = workerPools[0];
    assert.deepEqual(pool, {
      kind: "harness",
      numWorkers: 2,
      autoscalingSettings: { maxNumWorkers: 5 },
      machineType: "e2-standard-2",
      network: "plant",
      subnetwork: dataflow.subnetwork,
      ipConfiguration: "WORKER_IP_PRIVATE",
      workerHarnessContainerImage: DATAFLOW.image,
    });
    assert.deepEqual(
      { ...rest, userAgent: 0 },
      {
        userAgent: 0,
        version: { job_type: "FNAPI_STREAMING", major: "8" },
        tempStoragePrefix: "gs://acme/temp",
        streamingMode: "STREAMING_MODE_EXACTLY_ONCE",
        serviceAccountEmail: dataflow.serviceAccount,
        serviceKmsKeyName: dataflow.kmsKey,
        workerZone: "us-central1-b",
      },
    );
    for (const name of ["use_runner_v2", "enable_streaming_engine", "extra"]) {
      assert.ok(experiments.includes(name), name);
    }
    assert.deepEqual([sent.type, sent.labels!.site], ["JOB_TYPE_STREAMING", "north"]);
    assert.deepEqual(
      submission.uploads.map(({ url }) => url),
      [(packages as { location: string }[])[0].location, sdkPipelineOptions.options.pipelineUrl],
    );
    assert.equal((sdkHarnessContainerImages as object[]).length, 1);
  });

  it("of a stream reads and writes natively, and holds nothing of this machine", async () => {
    const { graph, bytes, submission } = await streamOf();
    const payloadsOf = (name: string) =>
      Object.values(graph.transforms).flatMap(({ spec }) =>
        spec?.urn === `beam:transform:${name}:v1` ? [spec.payload] : [],
      );
    const [read] = payloadsOf("pubsub_read").map((one) => proto.PubSubReadPayload.fromBinary(one));
    assert.deepEqual(
      [read.subscription, read.withAttributes, read.timestampAttribute],
      ["projects/acme/subscriptions/readings", true, ""],
    );
    const [write] = payloadsOf("pubsub_write").map((one) =>
      proto.PubSubWritePayload.fromBinary(one),
    );
    assert.equal(write.topic, "projects/acme/topics/rows");
    for (const { inputs, outputs, uniqueName } of Object.values(graph.transforms)) {
      const isUnbounded = (id: string) =>
        graph.pcollections[id].isBounded === proto.IsBounded_Enum.UNBOUNDED;
      const keepsIt = Object.values(outputs).every(isUnbounded);
      assert.ok(keepsIt || !Object.values(inputs).some(isUnbounded), uniqueName);
    }
    assert.doesNotMatch(bytes.toString("latin1"), /genericobjectjs|"launcher"|dofn:deliver/);
    assert.ok(!bytes.includes(process.cwd()));
    const model = readFileSync("examples/extrusion/models/tensile.pmml");
    assert.deepEqual(submission.uploads[0].bytes, model);
  });

  it("of a stream follows the ts attribute only on the data clock", async () => {
    const { transforms } = (await streamOf({ clock: "data" })).graph;
    const { spec } = Object.values(transforms).find((one) => one.uniqueName === "subscription 1")!;
    assert.equal(proto.PubSubReadPayload.fromBinary(spec!.payload).timestampAttribute, "ts");
  });

  it("is made once, though answers are lost", async () => {
    for (const faults of [
      [503, "lose"],
      ["lose", 409],
    ] as const) {
      api().jobs.length = 0;
      api().faults.push(...faults);
      const job = await (await streamOf()).send();
      assert.deepEqual(
        [job.id],
        api().jobs.map(({ id }) => id),
      );
    }
  });

  it("is refused if its name is taken, before or while it is sent", async () => {
    const { send } = await streamOf();
    const rival = api().add({ name: "line", type: "JOB_TYPE_STREAMING", clientRequestId: "other" });
    api().add({ name: "on the first page" });
    await assert.rejects(send(), { name: "UsageError", message: /line is taken by.*--update/ });
    assert.deepEqual(api().requests, []);

    rival.name = "not yet";
    api().beforeChange = () => (rival.name = "line");
    await assert.rejects(send(), { name: "RunError", message: /line is taken by/ });
  });

  it("is not taken for absent by a list that its region did not answer", async () => {
    api().add({ name: "line" });
    api().partialLists = 1;
    await assert.rejects((await streamOf()).send(), /line is taken by/);
    assert.deepEqual(api().requests, []);
  });

  it("is found by name as the last that had it, in a list of any order", async () => {
    const ids = [1, 2, 3].map(
      () => api().add({ name: "night", currentState: "JOB_STATE_DONE" }).id,
    );
    api().jobs.push(api().jobs.shift()!);
    assert.equal((await withApi(PLACE, (to) => findJob(to, "night"))).id, ids[2]);
  });

  it("is asked for again if a request gets no answer", async () => {
    const { id } = api().add({ name: "night" });
    api().silences = 1;
    const client = new DataflowApi(PLACE, 600);
    assert.equal((await client.get(id).finally(() => client.close())).name, "night");
  });

  it("names the roles if it is denied", async () => {
    api().faults.push(403);
    const message =
      /^Dataflow did not create the job in acme\/us-central1: The stand-in refuses\. .*roles\/dataflow\.developer/;
    await assert.rejects((await streamOf()).send(), { name: "RunError", message });
  });

  it("updates a running stream only if its state fits", async () => {
    const dataflow = { update: true, workers: 3 };
    await assert.rejects((await streamOf({ dataflow })).send(), /no job named line is running/);
    const first = await (await streamOf()).send();
    await assert.rejects((await streamOf({ dataflow, shards: 3 })).send(), /dataflow drain line/);
    await (await streamOf({ dataflow, sinks: ["pubsub://acme/other"] })).send();
    assert.equal(api().jobs[0].replaceJobId, first.id);
  });

  it("is cancelled on a signal, and left alone if it is lost from sight", async () => {
    const { id } = api().add({ name: "night" });
    await withApi(PLACE, async (to) => {
      const job = await to.get(id);
      assert.equal((await endOf(to, job, { cancel: AbortSignal.abort() })).state, "cancelled");
      await assert.rejects(endOf(to, { ...job, id: "gone" }, {}), StillRunning);
    });
  });

  it("is drained, cancelled and told of by `millrace dataflow`", async () => {
    const { id } = api().add({ name: "line", type: "JOB_TYPE_STREAMING" });
    api().add({ name: "night", type: "JOB_TYPE_BATCH" });
    const counter = (scalar: number, more = {}) => {
      return { name: { name: "late", context: { namespace: "millrace", ...more } }, scalar };
    };
    api().metrics = [counter(2), counter(3), counter(9, { tentative: "true" })];
    api().errors.push("The disk is full.\n  at somewhere");
    const run = (words: string) => succeeding(".", `dataflow ${words} ${AT}`);
    const [status, dryRun, refused] = await Promise.all([
      run(`status ${id}`),
      run("drain line --dry-run"),
      millrace(".", `dataflow drain night ${AT}`),
    ]);
    assert.match(
      status.stdout,
      /^line \(stream, .*\) is running\.\n {2}late: 5\nerror: The disk is full\.\nhttps/,
    );
    assert.deepEqual([refused.code, api().requests], [2, []]);
    assert.equal((await run("drain line")).stdout, "line is drained.\n");
    assert.deepEqual(api().requests, (JSON.parse(dryRun.stdout) as { requests: [] }).requests);
    assert.equal((await run("cancel night")).stdout, "night is cancelled.\n");
  });

  const BATCH = { sources: ["gs://acme/in"], sinks: ["gs://acme/out"], archive: undefined };
  const REFUSALS: [Partial<StreamOptions>, RegExp][] = [
    [{ ...BATCH, sources: ["logs"] }, /--source: "logs" is on this machine.*Copy it to Cloud/],
    [{ sinks: ["out"] }, /--sink: "out" is on this machine.*gs:/],
    [{ archive: "archive" }, /--archive: "archive" is on this machine/],
    [{ archive: undefined }, /Add --archive gs:/],
    [{ sinks: ["log:"] }, /log: would print on Dataflow's workers/],
    [
      { sources: ["mqtt://user:secret@host/t"] },
      /^(?!.*secret).*cannot read MQTT.*--only readings/,
    ],
    [{ sources: [...STREAM.sources, "gs://acme/in"] }, /reads only subscriptions/],
    [{ config: { models: "models.json", ttlMs: 1000 } }, /--models: "models.json" is on this/],
    [{ config: { formulas: "postgres://u@localhost/db", ttlMs: 1000 } }, /localhost is the worker/],
    [{ carrier: "halo" }, /--carrier/],
    [{ jobEndpoint: "localhost:1" }, /no job service/],
    [{ ...BATCH, dataflow: { update: true } }, /this job is a batch/],
    [{ dataflow: { region: undefined } }, /needs --region/],
    [{ dataflow: { project: "a/b" } }, /--project: "a\/b" is malformed/],
    [{ dataflow: { image: undefined } }, /needs --worker-image/],
    [{ dataflow: { tempLocation: "/tmp" } }, /--temp-location in Cloud Storage/],
    [{ dataflow: { jobName: "Line_1" } }, /--job-name: "Line_1"/],
    [{ dataflow: { workers: 3, maxWorkers: 2 } }, /more than --max-workers/],
    [{ dataflow: { workers: NaN } }, /--workers is a whole number/],
    [{ dataflow: { labels: { Site: "x" } } }, /--label: "Site=x"/],
    [{ dataflow: { labels: { site: "北".repeat(43) } } }, /--label: .* 128 bytes/],
  ];
  for (const [options, cause] of REFUSALS) {
    it(`is refused with ${cause.source}`, async () => {
      const dataflow = { ...DATAFLOW, ...options.dataflow };
      const launching = launchPlant({ ...STREAM, plant, ...options, dataflow });
      await assert.rejects(
        launching,
        (error) => error instanceof UsageError && cause.test(error.message),
      );
    });
  }
});
