import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { writeReadings } from "../../examples/extrusion/simulate.js";
import type { MetricRow } from "../../core/rows.js";
import { namesIn, ndjson, parseLines, type Ending } from "../cli/command.js";
import { SALES } from "../forecast/series.js";
import { PLANT, reading } from "./broker-cases.js";
import { NO_RETRIES, startGate } from "./gcs-faults.js";
import { startGcs, type Bucket, type GcsEmulator } from "./gcs.js";
import { startMosquitto } from "./mosquitto.js";
import { HOST } from "./ports.js";
import { startProxy } from "./proxy.js";
import { startPubSub } from "./pubsub.js";
import { START_TIMEOUT_MS } from "./server-process.js";
import { sideBySide, type Bench } from "./side-by-side.js";

const EXAMPLE = join(__dirname, "../../../examples/extrusion/plant.yaml");

/** Each file's sorted lines, since a runner may write a file's rows in any order. */
function linesOf(files: ReadonlyMap<string, Buffer>, kinds = /^(metrics|rollups|states|alerts)\//) {
  const wanted = [...files].filter(([name]) => kinds.test(name));
  return new Map(wanted.map(([name, bytes]) => [name, bytes.toString().split("\n").sort()]));
}

function filesIn(folder: string): Map<string, Buffer> {
  const names = namesIn(folder).filter((name) => statSync(join(folder, name)).isFile());
  return new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
}

function rowsOf(files: ReadonlyMap<string, Buffer>): string[] {
  return [...linesOf(files).values()].flat().filter(Boolean).sort();
}

async function stored(bucket: Bucket, kind: "metrics" | "late"): Promise<MetricRow[]> {
  const files = await bucket.objects(`out/${kind}`);
  return [...files.values()].flatMap((bytes) => parseLines<MetricRow>(bytes.toString()));
}

describe("millrace on gs://", () => {
  const test = sideBySide(3);
  let gcs: GcsEmulator;
  before(async function () {
    this.timeout(START_TIMEOUT_MS);
    gcs = await startGcs();
  });
  after(() => gcs?.stop());

  const attempt = (bench: Bench, args: string, environment = gcs.environment()): Promise<Ending> =>
    bench.start(args, environment).ended();
  async function succeed(bench: Bench, args: string): Promise<Ending> {
    const ending = await attempt(bench, args);
    assert.equal(ending.code, 0, ending.stderr);
    return ending;
  }

  test("forecasts as on a disk, and replaces a longer forecast and its models", async (bench) => {
    const bucket = await gcs.bucket();
    await bucket.put("sales.csv", SALES);
    const forecast = `forecast --source ${bucket.uri("sales.csv")} --horizon`;
    await succeed(bench, `${forecast} 3d --sink ${bucket.uri("out")}`);
    await succeed(bench, `${forecast} 1d --sink ${bucket.uri("out")}`);
    await succeed(bench, `${forecast} 1d --sink out`);
    const local = linesOf(filesIn(bench.path("out")), /^forecast/);
    assert.equal(local.size, 3);
    assert.deepEqual(linesOf(await bucket.objects("out"), /^forecast/), local);
  });

  /** Publishes a count, about ten times a second. */
  function sensor(bench: Bench, publish: (body: string) => Promise<void>) {
    const sent = new Map<number, number>();
    let isOn = true;
    const sending = (async () => {
      for (; isOn; await sleep(100)) {
        const ts = Date.now();
        await publish(reading("speed", ts, sent.size));
        sent.set(ts, sent.size);
      }
    })();
    sending.catch(() => undefined);
    const stop = async (): Promise<number> => (
      (isOn = false),
      await sending,
      Math.max(...sent.keys())
    );
    bench.atEnd(() => stop().catch(() => undefined));
    return { sent, stop };
  }
  const hasRowFrom = (bucket: Bucket, fromMs: number) => async () =>
    (await stored(bucket, "metrics")).some(({ ts }) => ts >= fromMs);

  /** Late readings count too, since a busy machine can make some. */
  async function speedsIn(bucket: Bucket): Promise<Map<number, number>> {
    const twice = (await stored(bucket, "metrics")).map(({ ts, value }) => ({
      ts,
      value: value / 2,
    }));
    return new Map(
      [...twice, ...(await stored(bucket, "late"))].map(({ ts, value }) => [ts, value]),
    );
  }

  test("streams from Pub/Sub to a bucket, and loses no reading to kill -9", async (bench) => {
    const [bucket, pubsub] = [await gcs.bucket(), await startPubSub()];
    bench.atEnd(() => pubsub.stop());
    const channel = await pubsub.channel();
    bench.write("plant.yaml", PLANT);
    const places = `--sink ${bucket.uri("out")} --archive ${bucket.uri("archive")}`;
    const environment = { ...gcs.environment(), ...pubsub.environment, TMPDIR: bench.path() };
    const start = () =>
      bench.start(`run plant.yaml --source ${channel.uri} ${places}`, environment);

    const speed = sensor(bench, (body) => channel.publish([body]));
    let stream = start();
    await stream.until("a row", hasRowFrom(bucket, 0));
    await stream.kill();
    stream = start();
    await sleep(1000);
    await stream.until("the last row", hasRowFrom(bucket, await speed.stop()));
    await stream.stop();

    assert.deepEqual(await speedsIn(bucket), speed.sent);
    const names = [...(await bucket.objects("out")).keys()];
    assert.deepEqual(
      names.filter((name) => !/-merged-|^summary/.test(name)),
      [],
    );
    assert.deepEqual(namesIn(bench.path()), ["plant.yaml"]);
  });

  test("streams from MQTT through an outage of the bucket, once it has a folder to spool in", async (bench) => {
    const [bucket, mosquitto] = [await gcs.bucket(), await startMosquitto(bench.path("broker"))];
    bench.atEnd(() => mosquitto.stop());
    const proxy = await startProxy(gcs.port);
    bench.atEnd(() => proxy.close());
    await mosquitto.openSession("tested", "plant");
    bench.write("plant.yaml", PLANT);
    const args =
      `run plant.yaml --source mqtt://${HOST}:${mosquitto.port}/plant?client_id=tested ` +
      `--sink ${bucket.uri("out/")} --archive ${bucket.uri("archive")}`;
    const refusal = await attempt(bench, args);
    assert.match(refusal.stderr, /Set MILLRACE_SPOOL to a local folder/);
    assert.deepEqual([refusal.code, (await bucket.objects("archive")).size], [2, 0]);

    const speed = sensor(bench, (body) => mosquitto.publish([["plant", body]]));
    const environment = { ...gcs.environment(proxy.port), ...NO_RETRIES, MILLRACE_SPOOL: "spool" };
    const stream = bench.start(args, environment);
    await stream.until("a row", hasRowFrom(bucket, 0));
    proxy.cut();
    await stream.says(/Cloud Storage does not answer .* The stream waits\./);
    await sleep(1000);
    const lastMs = await speed.stop();
    proxy.restore();
    await stream.until("the last row", hasRowFrom(bucket, lastMs));
    await stream.stop();
    assert.deepEqual(await speedsIn(bucket), speed.sent);
    assert.ok(existsSync(bench.path("spool")));
  });

  test("stops at SIGTERM in an outage of the bucket, and loses nothing", async (bench) => {
    const [bucket, mosquitto] = [await gcs.bucket(), await startMosquitto(bench.path("broker"))];
    bench.atEnd(() => mosquitto.stop());
    const proxy = await startProxy(gcs.port);
    bench.atEnd(() => proxy.close());
    await mosquitto.openSession("tested", "plant");
    bench.write("plant.yaml", PLANT);
    const args =
      `run plant.yaml --source mqtt://${HOST}:${mosquitto.port}/plant?client_id=tested ` +
      `--sink ${bucket.uri("out/")} --archive ${bucket.uri("archive")}`;
    const environment = {
      ...gcs.environment(proxy.port),
      // So only the stop can end a request's retries.
      MILLRACE_STORAGE_RETRY_SECONDS: "3600",
      MILLRACE_SPOOL: "spool",
    };
    const speed = sensor(bench, (body) => mosquitto.publish([["plant", body]]));
    let stream = bench.start(args, environment);
    await stream.until("a row", hasRowFrom(bucket, 0));
    proxy.cut();
    await stream.says(/Cloud Storage does not answer/);
    await speed.stop();
    stream.signal("SIGTERM");
    const { code, stderr } = await stream.ended();
    assert.match(stderr.trimEnd().split("\n").at(-1)!, /^Cannot .* Cloud Storage does not answer/);
    assert.equal(code, 1);

    proxy.restore();
    stream = bench.start(args, environment);
    await stream.until(
      "each reading",
      async () => (await speedsIn(bucket)).size >= speed.sent.size,
    );
    await stream.stop();
    assert.deepEqual(await speedsIn(bucket), speed.sent);
  });

  test("writes the rows and the archive of a local run, and the same from that archive", async (bench) => {
    const bucket = await gcs.bucket();
    await writeReadings(bench.path("all.ndjson"), 24_000);
    const lines = readFileSync(bench.path("all.ndjson"), "utf8").match(/.*\n/g)!;
    await bucket.put("in/1.ndjson", lines.slice(0, 20_000).join(""));
    await bucket.put("in/more/2.ndjson.gz", gzipSync(lines.slice(20_000).join("")));
    const [source, out, archive] = ["in/**/*.ndjson*", "out", "archive"].map((path) =>
      bucket.uri(path),
    );
    await succeed(bench, `run ${EXAMPLE} --source all.ndjson --sink out --archive archive`);
    await succeed(bench, `run ${EXAMPLE} --source ${source} --sink ${out} --archive ${archive}`);
    const expected = linesOf(filesIn(bench.path("out")));
    assert.ok([...expected.values()].flat().length > 1000);
    assert.deepEqual(linesOf(await bucket.objects("out")), expected);
    const segments = (files: Map<string, Buffer>) =>
      [...files].filter(([name]) => name.endsWith(".avro"));
    assert.deepEqual(
      segments(await bucket.objects("archive")),
      segments(filesIn(bench.path("archive"))),
    );

    await succeed(
      bench,
      `run ${EXAMPLE} --source ${archive} --streaming --sink ${bucket.uri("again")}`,
    );
    assert.deepEqual(rowsOf(await bucket.objects("again")), rowsOf(filesIn(bench.path("out"))));
  });

  test("recovers a stream's late readings, to the rows of one local batch run", async (bench) => {
    const bucket = await gcs.bucket();
    await writeReadings(bench.path("all.ndjson"), 24_000);
    const lines = readFileSync(bench.path("all.ndjson"), "utf8").match(/.*\n/g)!;
    // They hold the line's first stop.
    const delayed = lines.splice(17_000, 3000);
    await bucket.put("in.ndjson", [...lines, ...delayed].join(""));
    const places = `--sink ${bucket.uri("out")} --archive ${bucket.uri("archive")}`;
    await succeed(bench, `run ${EXAMPLE} --source all.ndjson --sink out`);
    const expected = rowsOf(filesIn(bench.path("out")));
    await succeed(
      bench,
      `run ${EXAMPLE} --streaming --source ${bucket.uri("in.ndjson")} ${places}`,
    );
    assert.notDeepEqual(rowsOf(await bucket.objects("out")), expected);

    const recover = `recover ${EXAMPLE} --source ${bucket.uri("out/late")} ${places}`;
    await succeed(bench, recover);
    const repaired = await bucket.objects("out");
    assert.deepEqual([rowsOf(repaired), await stored(bucket, "late")], [expected, []]);
    await succeed(bench, recover);
    assert.deepEqual(await bucket.objects("out"), repaired);
  });

  test("answers a query, and replays an archive", async (bench) => {
    const bucket = await gcs.bucket();
    bench.write("plant.yaml", PLANT);
    bench.write("in.ndjson", ndjson({ speed: "1@1 2@2 4@3 8@4.5" }));
    const places = `--sink ${bucket.uri("out")} --archive ${bucket.uri("archive")}`;
    await succeed(bench, `run plant.yaml --source in.ndjson ${places}`);
    const { stdout } = await succeed(
      bench,
      `replay --source ${bucket.uri("archive")} --sink log: --speed max`,
    );
    const replayed = parseLines<MetricRow>(stdout);
    assert.deepEqual(
      replayed.map(({ value }) => value),
      [1, 2, 4, 8],
    );
    const span = `--from ${replayed[0].ts} --to ${replayed[3].ts}`;
    const answer = await succeed(bench, `query ${places} --metric speed ${span}`);
    assert.match(answer.stdout, /"count":3,"sum":14,/);
  });

  test("prices a source as it prices the local file", async (bench) => {
    const bucket = await gcs.bucket();
    await writeReadings(bench.path("in.ndjson"), 3000);
    await bucket.put("in.ndjson", readFileSync(bench.path("in.ndjson")));
    const bytesFor = async (source: string) => {
      const { stdout } = await succeed(bench, `cost ${EXAMPLE} --json --source ${source}`);
      return (JSON.parse(stdout) as { naive_bytes_per_day: number }).naive_bytes_per_day;
    };
    const local = await bytesFor("in.ndjson");
    assert.deepEqual([await bytesFor(bucket.uri("in.ndjson")), local > 0], [local, true]);
  });

  test("exits 1 at an outage in mid-commit, which the next run completes", async (bench) => {
    const [bucket, gate] = [await gcs.bucket(), await startGate(gcs.port)];
    bench.atEnd(() => gate.close());
    const proxy = await startProxy(gate.port);
    bench.atEnd(() => proxy.close());
    bench.write("plant.yaml", PLANT);
    const run = (speed: string) =>
      `run plant.yaml --source ${bench.write("in.ndjson", ndjson({ speed }))} --sink ${bucket.uri("out")}`;
    await succeed(bench, run("1@1 2@2"));

    gate.faultOf = (line) => (line.includes("rewriteTo") ? (proxy.cut(), "drop") : undefined);
    const environment = { ...gcs.environment(proxy.port), ...NO_RETRIES };
    const { code, stderr } = await attempt(bench, run("5@1 6@2"), environment);
    assert.match(stderr, /Cannot write to gs:\/\/.*\/out\/.*: Cloud Storage does not answer/);
    const values = async () => (await stored(bucket, "metrics")).map(({ value }) => value);
    assert.deepEqual([code, await values()], [1, [2, 4]]);

    await succeed(bench, run("9@100"));
    assert.deepEqual((await values()).sort(), [10, 12, 18]);
  });

  test("exits 2 for a missing bucket or no match, and 1 for a damaged object", async (bench) => {
    const bucket = await gcs.bucket();
    bench.write("plant.yaml", PLANT);
    bench.write("in.ndjson", ndjson({ speed: "1@1 2@2" }));
    const fails = async (flags: string, code: number, message: RegExp) => {
      const ending = await attempt(bench, `run plant.yaml ${flags}`);
      assert.match(ending.stderr, message);
      assert.equal(ending.code, code);
    };
    await fails("--source in.ndjson --sink gs://absent/out", 2, /no bucket named absent/);
    await fails(`--source ${bucket.uri("in/*.csv")} --sink out`, 2, /in\/\*\.csv: no file matches/);
    assert.ok(!existsSync(bench.path("out")));

    const flags = `--source in.ndjson --sink ${bucket.uri("out")}`;
    await succeed(bench, `run plant.yaml ${flags}`);
    const [name] = (await bucket.objects("out/metrics")).keys();
    await bucket.put(`out/metrics/${name}`, '{"metric":');
    const before = await bucket.objects("out");
    await fails(flags, 1, /gs:\/\/.*\/out\/metrics\/.* is damaged: .* The sink is unchanged/);
    assert.deepEqual(await bucket.objects("out"), before);
  });
});
