import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { parse } from "protobufjs";
import { FileDescriptorSet } from "protobufjs/ext/descriptor/index.js";
import type { MetricRow } from "../../core/rows.js";
import type { Summary } from "../../core/summary.js";
import { ndjson, parseLines, rowsIn, valuesIn } from "../cli/command.js";
import { blockWith } from "../manual/pages.js";
import { ramp, removal, times } from "../model-stream/descriptors.js";
import { pmmlOf } from "../reference/linear-model.js";
import { atSecond, notate, secondOf } from "../reference/notation.js";
import { startGcs, type GcsEmulator } from "./gcs.js";
import type { LiveStream } from "./live-stream.js";
import { startPubSub, type Channel, type PubSubEmulator } from "./pubsub.js";
import { sideBySide, type Bench } from "./side-by-side.js";

const PLANT = `
max_age: 1s
lateness: 1s
calculated: [{ name: own, formula: x }, { name: sum, formula: "sum_over(p, 5s)" }]
rollups: { windows: [1m] }
predictions: [{ name: p, step: 1s, features: { x: x }, model: { stream: true } }]`;

function rowsOf({ stdout }: LiveStream, metric: string): MetricRow[] {
  const rows = parseLines<MetricRow & { kind: string }>(
    stdout.slice(0, stdout.lastIndexOf("\n") + 1),
  );
  return rows.filter((row) => row.kind === "metrics" && row.metric === metric);
}

function reaches(job: LiveStream, metric: string, second: number): Promise<boolean> {
  return job.until(`${metric} at ${second}`, () =>
    rowsOf(job, metric).some(({ ts }) => ts === atSecond(second)),
  );
}

describe("a model stream, through the command", function () {
  const it = sideBySide();
  let pubsub: PubSubEmulator;
  let gcs: GcsEmulator;
  before(async function () {
    this.timeout(120_000);
    const starts = [
      startPubSub().then((server) => (pubsub = server)),
      startGcs().then((server) => (gcs = server)),
    ];
    await Promise.allSettled(starts);
    await Promise.all(starts);
  });
  after(() => Promise.all([pubsub, gcs].flatMap((one) => one?.stop() ?? [])));

  function environmentOf(bench: Bench): Record<string, string> {
    mkdirSync(bench.path("tmp"), { recursive: true });
    return { ...pubsub.environment, ...gcs.environment(), TMPDIR: bench.path("tmp") };
  }

  function runLine(bench: Bench, readings: Channel, flags: string): string {
    bench.write("plant.yaml", PLANT);
    return `run plant.yaml --source ${readings.uri} --sink out --sink log: --clock data --delay 40ms ${flags}`;
  }

  async function succeeds(bench: Bench, args: string): Promise<string> {
    const { code, stdout, stderr } = await bench.start(args, environmentOf(bench)).ended();
    assert.equal(code, 0, stderr);
    return stdout + stderr;
  }

  async function feed(job: LiveStream, readings: Channel, from: number, to: number): Promise<void> {
    await readings.publish([ramp(from, to)]);
    await reaches(job, "own", to - 1);
  }

  it("scores each step once, by the version that it names, through 100 swaps under load", async (bench) => {
    const [readings, models] = await Promise.all([pubsub.channel(), pubsub.channel()]);
    await models.publish([{ data: times(1) }]);
    const line = runLine(bench, readings, `--model-stream ${models.uri} --only predictions`);
    const stream = bench.start(line, environmentOf(bench));
    const hasScored = (version: number) =>
      stream.stdout.slice(-500).includes(`"model_version":"${version}"`);

    // One message at a time, since on the data clock one that overtook another would make it late.
    let second = 0;
    const feedUntil = async (version: number): Promise<void> => {
      do {
        await readings.publish([ramp(second + 1, (second += 50))]);
        const last = `"ts":${atSecond(second - 1)},`;
        const done = () => stream.stdout.slice(-500).includes(last);
        // A closer watch than `until` keeps, or it would set the pace.
        for (let tries = 0; !done() && tries < 200; tries++) await sleep(5);
        await stream.until("a prediction", done);
      } while (!hasScored(version));
    };
    await feedUntil(1);
    for (let version = 2; version <= 101; version++) {
      const issued = (one: number) => ({
        data: times(one, undefined, { issuedAtMs: Date.UTC(2100, 0, one) }),
      });
      const stale = version > 2 ? [issued(version - 1)] : [];
      await Promise.all([
        models.publish([issued(version), issued(version), ...stale]),
        feedUntil(version),
      ]);
    }
    await stream.stop();

    const rows = rowsIn(bench.path("out"), "metrics").sort((a, b) => a.ts - b.ts);
    const steps = Array.from({ length: second - 1 }, (_, at) => at + 1);
    assert.deepEqual(
      rows.map(({ ts }) => secondOf(ts)),
      steps,
    );
    assert.equal(stream.stdout.match(/\n/g)?.length, steps.length);
    const versions = rows.map((row) => Number(row.model_version));
    assert.deepEqual(
      rows.map(({ value }) => value),
      steps.map((step, at) => step * versions[at]),
    );
    assert.deepEqual(
      versions,
      versions.toSorted((a, b) => a - b),
    );
    assert.equal(new Set(versions).size, 101);
    assert.deepEqual(await models.drain(), []);
    assert.deepEqual(readdirSync(bench.path("tmp")), []);

    const span = `--from ${atSecond(0)} --to ${atSecond(second - 2)} --only predictions`;
    await succeeds(bench, `recover plant.yaml --archive archive --sink again ${span}`);
    assert.deepEqual(
      rowsIn(bench.path("again"), "metrics").sort((a, b) => a.ts - b.ts),
      rows.slice(0, -1),
    );
  });

  it("equals a batch after a kill, late readings, a late descriptor and a recovery", async (bench) => {
    const [readings, models, copy] = await Promise.all([1, 2, 3].map(() => pubsub.channel()));
    const line = runLine(bench, readings, `--model-stream ${models.uri}`);
    const publish = (...all: Buffer[]) =>
      Promise.all([models, copy].map((one) => one.publish(all.map((data) => ({ data })))));

    await publish(times(3, 20), times(2, 1), times(9, 10, { data: Buffer.from("<PMML") }));
    const killed = bench.start(line, environmentOf(bench));
    await readings.publish([ramp(1, 14) + ramp(25, 30)]);
    await reaches(killed, "p", 29);
    assert.match(killed.stderr, /warning: .*The model of "p" stays/);
    await killed.kill();

    const job = bench.start(line, environmentOf(bench));
    await feed(job, readings, 31, 70);
    await reaches(job, "p", 69);
    await publish(times(5, 50), removal(80), times(7, 90), times(3, 20));
    await job.says(/version "5" from .* recover will score/);
    await job.says(/version "7"/);
    await job.says(/no model from/);
    await readings.publish([ramp(15, 24)]);
    await feed(job, readings, 71, 200);
    await reaches(job, "p", 199);
    assert.equal(
      notate(rowsOf(job, "p").filter(({ ts }) => [69, 70].includes(secondOf(ts)))),
      "207@69 350@70",
    );
    await job.stop();

    const said = await succeeds(
      bench,
      "recover plant.yaml --source out/late --archive archive --sink out",
    );
    assert.doesNotMatch(said, /warning/);
    bench.write("all.ndjson", ramp(1, 200));
    await succeeds(
      bench,
      `run plant.yaml --source all.ndjson --sink batch --model-stream ${copy.uri}`,
    );
    for (const kind of ["metrics", "rollups"] as const) {
      const [live, batch] = ["out", "batch"].map((sink) => {
        const rows = rowsIn(bench.path(sink), kind).filter(
          (row) => ("ts" in row ? row.ts : row.end) <= atSecond(190),
        );
        return [...new Set(rows.map((row) => JSON.stringify(row)))].sort();
      });
      assert.deepEqual(live, batch);
    }
    assert.match(
      valuesIn(bench.path("out"), "p"),
      /38@19 60@20 .* 147@49 250@50 .* 395@79 630@90 /,
    );
    assert.equal((await copy.drain()).length, 7);
  });

  it("follows a folder, and takes what is published to a topic or lies in a bucket", async (bench) => {
    const [readings, topic, bucket] = await Promise.all([
      pubsub.channel(),
      pubsub.channel(),
      gcs.bucket(),
    ]);
    const model = bench.write("m.pmml", pmmlOf({ x: 10 }));
    await bucket.put("ok/m.pmml", readFileSync(model));
    await bucket.put("ok-not/m.pmml", pmmlOf({ x: 99 }));
    const allow = `--allow-models ${bucket.uri("ok")}`;
    const publish = `model publish m.pmml --for p --location ${bucket.uri("ok/m.pmml")} --to`;
    await Promise.all(
      [topic.uri, bucket.uri("stream")].map((to) => succeeds(bench, `${publish} ${to}`)),
    );
    const [{ data }] = await topic.drain();

    mkdirSync(bench.path("models"));
    const job = bench.start(
      runLine(bench, readings, `--model-stream models ${allow}`),
      environmentOf(bench),
    );
    await feed(job, readings, 1, 3);
    const drop = (name: string, body: Buffer): void => {
      writeFileSync(bench.path("draft"), body);
      renameSync(bench.path("draft"), bench.path(`models/${name}`));
    };
    drop("a", data);
    await job.says(/model "m" version/);
    for (const [at, path] of ["ok-not/m.pmml", "ok/../ok-not/m.pmml"].entries()) {
      const elsewhere = { data: undefined, location: bucket.uri(path) };
      drop(`b${at}`, times(99, 4, elsewhere));
      await job.says(new RegExp(`b${at}: .*no allowed prefix`));
    }
    await feed(job, readings, 4, 6);
    await reaches(job, "p", 5);
    assert.equal(notate(rowsOf(job, "p")), "30@3 40@4 50@5");
    await job.stop();
    const summary = JSON.parse(readFileSync(bench.path("out/summary.json"), "utf8")) as Summary;
    assert.equal(summary.refused_descriptors, 2);

    bench.write("in.ndjson", ramp(1, 2));
    await succeeds(
      bench,
      `run plant.yaml --source in.ndjson --sink batch --model-stream ${bucket.uri("stream")} ${allow}`,
    );
    assert.equal(valuesIn(bench.path("batch"), "p"), "10@1 20@2");
  });

  it("takes the descriptor that the manual's Python writes", async (bench) => {
    const bin = process.env.MILLRACE_PYTHON_BIN;
    assert.ok(bin, "Set MILLRACE_PYTHON_BIN to the bin folder of a venv with requirements.txt.");
    const { root } = parse(readFileSync("proto/model_descriptor.proto", "utf8"), {
      keepCase: true,
    });
    const files = (root as unknown as { toDescriptor(syntax: string): object }).toDescriptor(
      "proto3",
    );
    writeFileSync(bench.path("files.pb"), FileDescriptorSet.encode(files).finish());
    bench.write("publish.py", blockWith("docs/model-stream.md", "ModelDescriptor(").text);
    bench.write("viscosity.pmml", pmmlOf({ x: 10 }));
    mkdirSync(bench.path("models"));
    const env = {
      ...process.env,
      PYTHONPATH: resolve("test/services"),
      PYTHONDONTWRITEBYTECODE: "1",
    };
    await promisify(execFile)(join(bin, "python"), ["publish.py"], { cwd: bench.path(), env });

    bench.write("plant.yaml", PLANT.replace(/\bp\b/g, "viscosity"));
    bench.write("in.ndjson", ndjson({ x: "2@2 3@3" }));
    await succeeds(
      bench,
      "run plant.yaml --source in.ndjson --sink out --model-stream models --only predictions",
    );
    const rows = rowsIn(bench.path("out"), "metrics");
    assert.deepEqual(
      rows.map((row) => [notate([row]), row.model, row.model_version]),
      [["30@3", "viscosity", "3"]],
    );
  });
});
