import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { PubSub } from "@google-cloud/pubsub";
import { defaultMetricId } from "../../core/metric-id.js";
import type { ForecastRow, ReadingRow } from "../../core/rows.js";
import { DAY_MS, HOUR_MS, SECOND_MS } from "../../core/time.js";
import { ndjson, rowsIn, summaryIn } from "../cli/command.js";
import { withEnvironment } from "../environment.js";
import { SALES, isoOf } from "../forecast/series.js";
import { pmml, table } from "../models/pmml-text.js";
import { KINDS, assertIdenticalRows, timeOf } from "../reference/compare.js";
import type { Rows } from "../reference/reference.js";
import { PLANT, brokerCases, reading, type Inlet } from "./broker-cases.js";
import { folderRows } from "./folder-rows.js";
import type { LiveStream } from "./live-stream.js";
import { startMosquitto } from "./mosquitto.js";
import { HOST } from "./ports.js";
import { startProxy } from "./proxy.js";
import { startPubSub, type Channel, type PubSubEmulator } from "./pubsub.js";
import type { Published, Pulled } from "./pubsub.js";
import { START_TIMEOUT_MS } from "./server-process.js";
import { sideBySide, type Bench } from "./side-by-side.js";

const EVERY_RULE = `
lateness: 1h
max_age: 10s
metrics: { length: { counter: true } }
calculated: [{ name: load, formula: "mean_over(speed, 5s) * heat" }]
rollups: { windows: [10s, 1m] }
states:
  - { name: line, rules: [{ state: down, when: speed < 5 }], otherwise: running, debounce: 3s }
alerts: [{ name: stopped, detector: line, state: down, for: 10s }]
`;

/** Written from the contract's words, with none of the product's code for it. */
function metriquita(metric: string, ts: number, value: number): Buffer {
  const numbers = Buffer.alloc(16);
  numbers.writeBigInt64BE(BigInt(ts));
  numbers.writeDoubleBE(value, 8);
  return Buffer.concat([Buffer.from(defaultMetricId(metric).replaceAll("-", ""), "hex"), numbers]);
}

/** Each second's readings take another of the forms that a message may have. */
function inSomeForm(ts: number, values: Record<string, number>, turn: number): Published[] {
  const each = Object.entries(values);
  const lines = each.map(([metric, value]) => reading(metric, ts, value));
  const packed = each.map(([metric, value]) => metriquita(metric, ts, value));
  const forms: Published[][] = [
    lines.map((data) => ({ data })),
    [{ data: `${lines.join("\n")}\n` }],
    [{ data: `[${lines.join(",")}]` }],
    packed.map((data) => ({ data })),
    [{ data: Buffer.concat(packed), attributes: { encoding: "metriquita" } }],
    each.map(([metric, value]) => ({
      data: JSON.stringify({ metric, value }),
      attributes: { ts: new Date(ts).toISOString() },
    })),
    each.map(([metric, value]) => ({ data: `${value}`, attributes: { metric, ts: `${ts}` } })),
  ];
  return forms[turn % forms.length];
}

/** The distinct rows of one kind, with no `kind` in them. */
function rowsAmong<Row>(messages: readonly Pulled[], kind: string): Row[] {
  const ofKind = messages.filter(({ attributes }) => attributes.kind === kind);
  const distinct = new Map(ofKind.map(({ data, attributes }) => [attributes.key, data]));
  return [...distinct.values()].map((data) => {
    const { kind: said, ...row } = JSON.parse(data.toString()) as { kind: string };
    assert.equal(said, kind);
    return row as Row;
  });
}

function topicRows(messages: readonly Pulled[]): Rows {
  const entries = KINDS.map((kind) => [kind, rowsAmong(messages, kind)]);
  return Object.fromEntries(entries) as Rows;
}

/** Gives all that a channel has had so far. */
function listener(channel: Channel): () => Promise<Pulled[]> {
  let messages: Pulled[] = [];
  return async () => (messages = messages.concat(await channel.drain()));
}

describe("a stream on the Pub/Sub emulator", () => {
  const test = sideBySide();
  let emulator: PubSubEmulator;
  before(async function () {
    this.timeout(2 * START_TIMEOUT_MS);
    emulator = await startPubSub();
  });
  after(() => emulator?.stop());

  const run = (bench: Bench, args: string, plant = PLANT): LiveStream => {
    bench.write("plant.yaml", plant);
    return bench.start(`run plant.yaml ${args}`, emulator.environment);
  };
  const viaProxy = async (bench: Bench) => {
    const proxy = await startProxy(emulator.port);
    bench.atEnd(() => proxy.close());
    return { proxy, environment: { PUBSUB_EMULATOR_HOST: `${HOST}:${proxy.port}` } };
  };

  brokerCases(test, async (bench): Promise<Inlet> => {
    const channel = await emulator.channel();
    const publish = (bodies: readonly string[]) => channel.publish(bodies);
    return { uri: channel.uri, publish, ...(await viaProxy(bench)) };
  });

  test("gives a topic and a folder the rows of a batch run, from every form of message", async (bench) => {
    const [input, live, batch] = await Promise.all([1, 2, 3].map(() => emulator.channel()));
    const startMs = Date.UTC(2024, 2, 9, 23, 58);
    const seconds = Array.from({ length: 300 }, (_, i) => ({
      ts: startMs + i * SECOND_MS + ((i * 37) % 900),
      values: {
        speed: i % 70 < 25 ? 0.5 : 9 + (i % 7) / 3,
        heat: 200 + i / 7,
        length: (i * 3) % 500,
      },
    }));
    const lines = seconds.flatMap(({ ts, values }) =>
      Object.entries(values).map(([metric, value]) => reading(metric, ts, value)),
    );
    bench.write("in.ndjson", lines.join("\n"));
    const batchRun = run(bench, `--source in.ndjson --sink batch --sink ${batch.uri}`, EVERY_RULE);
    assert.equal((await batchRun.ended()).code, 0);
    const expected = folderRows(bench.path("batch"));
    for (const kind of KINDS) assert.ok(expected[kind].length >= 8, kind);
    assertIdenticalRows(topicRows(await batch.drain()), expected);

    const messages = seconds.flatMap(({ ts, values }, turn) => inSomeForm(ts, values, turn));
    await input.publish([...messages.toReversed(), ...messages.slice(0, 50)]);
    const sinks = `--sink out --sink ${live.uri} --only readings,calculated,rollups,states,alerts`;
    const stream = run(bench, `--source ${input.uri} --clock data ${sinks}`, EVERY_RULE);
    const passed = () => rowsIn(bench.path("out"), "readings").map((row) => row.metric + row.ts);
    await stream.until("every reading", () => new Set(passed()).size === lines.length);
    // A reading two hours on takes the watermark past them all, and the stop writes what is due.
    await input.publish([reading("speed", startMs + 2 * HOUR_MS, 9)]);
    await stream.until("the last reading", () => new Set(passed()).size > lines.length);
    await stream.stop();

    assertIdenticalRows(folderRows(bench.path("out")), expected);
    const published = await live.drain();
    assertIdenticalRows(topicRows(published), expected);
    for (const { data, attributes } of published) {
      const row = JSON.parse(data.toString()) as Rows["metrics"][0];
      assert.equal(attributes.ts, String(timeOf(row)));
    }
    const { readings, late, rejected } = summaryIn(bench.path("out"));
    assert.deepEqual([readings, late, rejected], [lines.length + 1, 0, 0]);
    assert.deepEqual(await input.drain(), []);
  });

  test("calls late what was too old or too far ahead before the first start", async (bench) => {
    const channel = await emulator.channel();
    const nowMs = Date.now();
    const times = [nowMs - DAY_MS, nowMs, nowMs + 2 * DAY_MS];
    await channel.publish(times.map((ts, i) => reading("speed", ts, i)));
    const stream = run(bench, `--source ${channel.uri} --sink out`, PLANT.replace("5s", "1h"));
    const late = () => rowsIn(bench.path("out"), "late").map(({ value }) => value);
    await stream.until("two late rows", () => late().length >= 2);
    await stream.stop();
    assert.deepEqual(late().sort(), [0, 2]);
  });

  test("bridges MQTT to a topic through an outage, old readings too, for another job to read", async (bench) => {
    const mosquitto = await startMosquitto(bench.path("broker"));
    bench.atEnd(() => mosquitto.stop());
    await mosquitto.openSession("bridge", "#");
    const channel = await emulator.channel();
    const { proxy, environment } = await viaProxy(bench);
    const source = `mqtt://${HOST}:${mosquitto.port}/#?client_id=bridge`;
    bench.write("empty.yaml", "{}");
    const bridge = bench.start(
      `run empty.yaml --only readings --source ${source} --sink ${channel.uri} --archive edge`,
      environment,
    );
    const out = bench.path("out");
    const stream = run(bench, `--source ${channel.uri} --sink out`, PLANT.replace("5s", "1h"));
    // It is two days ahead, so it is late downstream as soon as that job has a watermark.
    await stream.until("both watermarks", async () => {
      await mosquitto.publish([["a", reading("ahead", Date.now() + 2 * DAY_MS, 0)]]);
      return rowsIn(out, "late").length > 0;
    });

    proxy.cut();
    const oldMs = Date.now() - 3 * DAY_MS;
    await mosquitto.publish([["a", reading("speed", oldMs, 1)]]);
    await bridge.says(/pubsub:.* The broker failed: .* Retrying\./);
    await mosquitto.publish([["a", reading("speed", oldMs + 1, 2)]]);
    proxy.restore();
    const old = () => rowsIn(out, "late").filter((row) => row.metric === "speed");
    await stream.until("the old readings", () => new Set(old().map((row) => row.ts)).size === 2);
    assert.match((await bridge.stop()).stdout, / 0 late, 0 rejected/);
    await stream.stop();
    const values = new Map(old().map(({ ts, value }) => [ts - oldMs, value]));
    assert.deepEqual(
      values,
      new Map([
        [0, 1],
        [1, 2],
      ]),
    );
    assert.equal(summaryIn(out).rejected, 0);
  });

  test("fails a stop while the topic is out of reach, and publishes at the next start", async (bench) => {
    const mosquitto = await startMosquitto(bench.path("broker"));
    bench.atEnd(() => mosquitto.stop());
    await mosquitto.openSession("bridge", "#");
    await mosquitto.publish([["speed", "7"]]);
    const channel = await emulator.channel();
    const { proxy, environment } = await viaProxy(bench);
    proxy.cut();
    bench.write("plant.yaml", "{}");
    const source = `mqtt://${HOST}:${mosquitto.port}/#?client_id=bridge`;
    const args = `run plant.yaml --only readings --source ${source} --sink ${channel.uri}`;
    let bridge = bench.start(args, environment);
    await bridge.says(/Retrying/);
    bridge.signal("SIGTERM");
    const { code, stderr } = await bridge.ended();
    assert.equal(code, 1);
    assert.match(stderr, /Cannot publish to pubsub:.* The next start writes the rows again/);

    // The broker has had its acknowledgement, so only the spool can supply the reading.
    await mosquitto.stop();
    proxy.restore();
    bridge = bench.start(args, environment);
    const heard = listener(channel);
    await bridge.until("the reading", async () => (await heard()).length > 0);
    await bridge.stop();
    const rows = rowsAmong<ReadingRow>(await heard(), "readings");
    assert.deepEqual(
      rows.map(({ metric, value }) => [metric, value]),
      [["speed", 7]],
    );
  });

  test("reads another job's metrics, as JSON or Metriquitas, and passes over its other rows", async (bench) => {
    const channel = await emulator.channel();
    bench.write("a.ndjson", `${ndjson({ speed: "1@1 2@2" })}not a reading\n`);
    bench.write("b.ndjson", ndjson({ speed: "3@3 4@4" }));
    for (const args of [
      `--source a.ndjson --sink ${channel.uri}`,
      `--source b.ndjson --sink ${channel.uri}?encoding=metriquita`,
    ]) {
      assert.equal((await run(bench, args).ended()).code, 0);
    }
    const stream = run(
      bench,
      `--source ${channel.uri} --only readings --sink out`,
      "metrics: { twice: {} }",
    );
    const passed = () => rowsIn(bench.path("out"), "readings").sort((a, b) => a.ts - b.ts);
    await stream.until("four readings", () => passed().length >= 4);
    await stream.stop();
    const values = passed().map(({ metric, value }) => `${metric}=${value}`);
    assert.deepEqual(values, ["twice=2", "twice=4", "twice=6", "twice=8"]);
    assert.equal(summaryIn(bench.path("out")).read, 4);
  });

  test("publishes to the topic that it reads, with no loop, what Google's client sent", async (bench) => {
    const [channel, alone] = await Promise.all([emulator.channel(), emulator.channel()]);
    const [project, name] = channel.uri.split("/").slice(2);
    const client = await withEnvironment(emulator.environment, async () => {
      const made = new PubSub({ projectId: project, apiKey: "unused" });
      bench.atEnd(() => made.close());
      await made.topic(name).publishMessage({ data: Buffer.from("nonsense") });
      return made;
    });
    const beforeMs = Date.now();
    await client.topic(name).publishMessage({ json: { metric: "speed", value: 21 } });
    const afterMs = Date.now();
    const sinks = `--sink ${channel.uri} --sink ${alone.uri}?kinds=metrics --sink out`;
    const stream = run(bench, `--source ${channel.uri} ${sinks}`);
    const heard = listener(alone);
    await stream.until("a row", async () => (await heard()).length > 0);
    const ts = Date.now();
    await channel.publish([reading("speed", ts, 22)]);
    await stream.until("a later row", async () => rowsAmong(await heard(), "metrics").length > 1);
    await stream.stop();

    const [first, second] = rowsAmong<ReadingRow>(await heard(), "metrics");
    assert.ok(first.ts >= beforeMs - SECOND_MS && first.ts <= afterMs, "it has the publish time");
    assert.deepEqual([first.value, second.value, second.ts], [42, 44, ts]);
    assert.ok((await heard()).every(({ attributes }) => attributes.kind === "metrics"));
    const { read, rejected } = summaryIn(bench.path("out"));
    assert.deepEqual({ read, rejected }, { read: 3, rejected: 1 });
  });

  test("joins a lab's result that comes behind the watermark to its prediction", async (bench) => {
    const channel = await emulator.channel();
    const terms = '<NumericPredictor name="x" coefficient="2"/>';
    bench.write("p.pmml", pmml({ body: table(1, terms) }));
    const plant = `
lateness: 5s
max_age: 2s
predictions: [{ name: p, step: 1s, model: { file: p.pmml } }]
monitors: [{ prediction: p, lab: lab, over: 1h }]`;
    const stream = run(bench, `--source ${channel.uri} --sink out`, plant);
    const rowsOf = (name: string) =>
      rowsIn(bench.path("out"), "metrics").filter(({ metric }) => metric === name);
    const ts = Math.ceil(Date.now() / SECOND_MS) * SECOND_MS + 2 * SECOND_MS;
    await channel.publish([reading("x", ts, 10), reading("y", ts, 0)]);
    // By then any other reading of the sample's time is late.
    await stream.until("two predictions", () => rowsOf("p").length === 2);
    await channel.publish([reading("lab", ts, 18)]);
    await stream.until("the error", () => rowsOf("p.mae").length > 0);
    await stream.stop();
    assert.deepEqual(
      ["p.error", "p.mae"].flatMap(rowsOf).map(({ value }) => value),
      [3, 3],
    );
    assert.equal(summaryIn(bench.path("out")).late, 0);
  });

  test("publishes forecasts to a topic", async (bench) => {
    const channel = await emulator.channel();
    bench.write("sales.csv", SALES);
    const command = `forecast --source sales.csv --horizon 1d --sink ${channel.uri}`;
    const { code, stderr } = await bench.start(command, emulator.environment).ended();
    assert.equal(code, 0, stderr);
    const rows = rowsAmong<ForecastRow>(await channel.drain(), "forecasts");
    assert.deepEqual(
      rows.map(({ metric, ts, value }) => `${metric} ${isoOf(ts)} ${value.toFixed(2)}`).sort(),
      ["north/tea 2024-01-22 10.00", "south/tea 2024-01-22 20.00"],
    );
  });

  test("refuses a missing subscription or topic, and writes nothing", async (bench) => {
    const { uri } = await emulator.channel();
    for (const [args, complaint] of [
      [`--source ${uri}-typo --sink out`, "subscription"],
      [`--source ${uri} --sink out --sink ${uri}-typo`, "topic"],
    ]) {
      const { code, stderr } = await run(bench, args).ended();
      assert.equal(code, 2);
      assert.ok(stderr.includes(`${uri}-typo: The ${complaint} does not exist. Create it`), stderr);
    }
    assert.deepEqual(["out", "archive"].map(bench.path).filter(existsSync), []);
  });
});
