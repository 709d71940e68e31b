import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { rowsIn } from "../cli/command.js";
import { PLANT, brokerCases, reading, type Inlet } from "./broker-cases.js";
import type { LiveStream } from "./live-stream.js";
import { mosquittoTool, startMosquitto, type Mosquitto } from "./mosquitto.js";
import { HOST } from "./ports.js";
import { startProxy } from "./proxy.js";
import { sideBySide, type Bench } from "./side-by-side.js";

async function broker(bench: Bench, guard?: string[], name = "broker"): Promise<Mosquitto> {
  const mosquitto = await startMosquitto(bench.path(name), guard);
  bench.atEnd(() => mosquitto.stop());
  return mosquitto;
}

async function openInlet(bench: Bench, name?: string): Promise<Inlet> {
  const mosquitto = await broker(bench, [], name);
  await mosquitto.openSession("tested", "plant/#");
  const proxy = await startProxy(mosquitto.port);
  bench.atEnd(() => proxy.close());
  return {
    uri: `mqtt://${HOST}:${proxy.port}/plant/#?client_id=tested`,
    proxy,
    publish: (bodies) => mosquitto.publish(bodies.map((body) => ["plant/line", body])),
  };
}

function passOn(bench: Bench, uri: string, environment?: Record<string, string>): LiveStream {
  bench.write("plant.yaml", PLANT);
  return bench.start(`run plant.yaml --only readings --source ${uri} --sink out`, environment);
}

/** The values that have been passed on, as "metric=value". */
function passed(bench: Bench): string[] {
  const rows = rowsIn(bench.path("out"), "readings").sort((a, b) => a.ts - b.ts);
  return rows.map(({ metric, value }) => `${metric}=${value}`);
}

function arrives(bench: Bench, stream: LiveStream, value: string): Promise<unknown> {
  return stream.until(value, () => passed(bench).includes(value));
}

/** A new session gets nothing from before it, but for a retained message. */
function greet(mosquitto: Mosquitto, topic: string): Promise<void> {
  return mosquitto.publish([[topic, reading("hello", Date.now(), 1)]], { retain: true });
}

describe("a stream from Mosquitto", () => {
  const test = sideBySide();
  brokerCases(test, openInlet);

  async function unread(bench: Bench, plant: object, environment?: Record<string, string>) {
    const { uri, publish } = await openInlet(bench);
    bench.write("plant.json", JSON.stringify({ lateness: "200ms", max_age: "1h", ...plant }));
    const stream = bench.start(
      `run plant.json --source ${uri}&metric={2} --sink log: --delay 200ms`,
      environment,
    );
    stream.closeOutput();
    return { stream, send: (value: string) => publish([value]) };
  }

  test("ends quietly once nobody reads the rows that it only prints", async (bench) => {
    const { stream, send } = await unread(bench, { calculated: [{ name: "y", formula: "line" }] });
    await send("1");
    const { code, stderr } = await stream.ended();
    assert.equal(code, 0);
    assert.doesNotMatch(stderr, /EPIPE|Read \d/);
  });

  test("goes on sending alerts when nobody reads its rows", async (bench) => {
    const bodies: string[] = [];
    const hook = createServer((request, response) => {
      void text(request).then((body) => response.end(String(bodies.push(body))));
    }).listen(0, HOST);
    bench.atEnd(() => hook.close());
    await once(hook, "listening");
    const plant = {
      channels: { mes: { webhook: "MES_URL" } },
      alerts: [{ name: "low", when: "line < 5", notify: ["mes"] }],
    };
    const MES_URL = `http://${HOST}:${(hook.address() as AddressInfo).port}/`;
    const { stream, send } = await unread(bench, plant, { MES_URL });
    await send("1");
    await stream.until("the firing", () => bodies.length > 0);
    await send("9");
    await stream.until("its end", () => bodies.some((body) => body.includes("resolved")));
    await stream.stop();
  });

  test("names metrics by topic or payload, and stamps no retained message with now", async (bench) => {
    const mosquitto = await broker(bench);
    await mosquitto.publish([["plant/a/setpoint", "80"]], { retain: true });
    await greet(mosquitto, "plant/a/hello");
    const stream = passOn(bench, `mqtt://${HOST}:${mosquitto.port}/plant/+/+?metric={2}.{-1}`);
    await arrives(bench, stream, "hello=1");

    const beforeMs = Date.now();
    await mosquitto.publish([
      ["office/a/speed", "0"],
      ["plant/a/speed/raw", "0"],
      ["plant/a/speed", "5"],
      ["plant/a/speed", "3"],
      ["plant/b/speed", '{"value":4}'],
      ["plant/b/oven", '{"heat":210.5,"open":false,"model":"X2"}'],
    ]);
    const line = reading("own name", Date.now(), 6);
    const to = ["-h", HOST, "-p", String(mosquitto.port), "-t", "plant/c/any"];
    await mosquittoTool("mosquitto_pub", [...to, "-q", "0", "-m", line]);
    await arrives(bench, stream, "own name=6");
    await stream.stop();

    const speeds = passed(bench).filter((value) => value.startsWith("a.speed"));
    assert.deepEqual(speeds, ["a.speed=5", "a.speed=3"]);
    const others = ["b.oven/heat=210.5", "b.oven/open=0", "b.speed=4", "hello=1", "own name=6"];
    assert.deepEqual(passed(bench).sort(), [...speeds.sort(), ...others]);
    const stamped = rowsIn(bench.path("out"), "readings").filter((row) => row.metric !== "hello");
    assert.ok(stamped.every(({ ts }) => ts >= beforeMs && ts <= Date.now()));
    const [rejected, ...more] = rowsIn(bench.path("out"), "rejected");
    assert.match(rejected.reason, /^no time: a retained message is an old value/);
    assert.equal(rejected.source, `mqtt://${HOST}:${mosquitto.port}/plant/a/setpoint`);
    assert.deepEqual(more, []);
  });

  test("keeps its session over a restart of either side, and tells when it is lost", async (bench) => {
    const mosquitto = await broker(bench);
    const uri = `mqtt://${HOST}:${mosquitto.port}/#`;
    const send = (value: number) => mosquitto.publish([["a", reading("n", Date.now(), value)]]);
    await greet(mosquitto, "hello");
    let stream = passOn(bench, uri);
    await arrives(bench, stream, "hello=1");
    await stream.stop();
    await send(1);
    await mosquitto.stop("SIGTERM");
    await mosquitto.start();

    // Other settings do not make it another session. In 3.1.1 the retained message comes again.
    stream = passOn(bench, `${uri}?retained=skip&version=3.1.1`);
    await arrives(bench, stream, "n=1");
    assert.doesNotMatch(stream.stderr, /forgotten/);
    await mosquitto.forget();
    await stream.says(/The broker has forgotten the session/);
    await stream.until("a new subscription", () =>
      send(2).then(() => passed(bench).includes("n=2")),
    );
    await stream.stop();
    assert.equal(passed(bench).filter((value) => value === "hello=1").length, 1);
  });

  test("tells when its session brings what an earlier filter asked for", async (bench) => {
    const mosquitto = await broker(bench);
    await mosquitto.openSession("tested", "plant/#");
    const send = (topic: string, value: number) =>
      mosquitto.publish([[topic, reading("n", Date.now(), value)]]);
    const stream = passOn(bench, `mqtt://${HOST}:${mosquitto.port}/plant/a/+?client_id=tested`);
    await send("plant/a/n", 1);
    await send("plant/b/n", 2);
    await arrives(bench, stream, "n=2");
    const { stderr } = await stream.stop();
    assert.match(stderr, /"plant\/b\/n" is outside the filter.* give another client_id/);
  });

  test("goes on without a broker that stays down, and loses nothing by a stop before that", async (bench) => {
    const [near, far] = [await openInlet(bench), await openInlet(bench, "far")];
    const out = bench.path("out");
    far.proxy.cut();
    const [oldMs, newMs] = [Date.now() - 20_000, Date.now() - 10_000];
    await near.publish([reading("speed", oldMs, 1), reading("speed", newMs, 2), "{"]);
    await far.publish([reading("speed", oldMs + 1, 3)]);
    const args = `run plant.yaml --source ${near.uri} --source ${far.uri} --sink out`;
    bench.write("plant.yaml", PLANT.replace("lateness: 5s", "lateness: 1h"));
    let stream = bench.start(args);
    await stream.until("the first delivery", () => rowsIn(out, "rejected").length > 0);
    await stream.stop();
    assert.deepEqual(rowsIn(out, "metrics"), []);

    bench.write("plant.yaml", PLANT);
    stream = bench.start(args);
    await stream.says(/The stream goes on without this source/);
    await stream.until("the rows", () => rowsIn(out, "metrics").some(({ ts }) => ts === newMs));
    far.proxy.restore();
    await stream.until("the late reading", () => rowsIn(out, "late").length > 0);
    await stream.stop();
    assert.deepEqual(
      rowsIn(out, "metrics")
        .map(({ value }) => value)
        .sort(),
      [2, 4],
    );
    assert.deepEqual(
      rowsIn(out, "late").map(({ value }) => value),
      [3],
    );
  });

  test("logs in from the environment, and shows the password nowhere", async (bench) => {
    const passwords = bench.path("passwords");
    await mosquittoTool("mosquitto_passwd", ["-c", "-b", passwords, "line2", "s3cret word"]);
    const mosquitto = await broker(bench, [`password_file ${passwords}`]);
    await greet(mosquitto, "hello");
    const uri = `mqtt://${HOST}:${mosquitto.guardedPort}/#`;

    const wrong = { MQTT_USERNAME: "line2", MQTT_PASSWORD: "s3cret" };
    const refused = await passOn(bench, uri, wrong).ended();
    assert.equal(refused.code, 2);
    assert.match(refused.stderr, /refused the login\. Set MQTT_USERNAME and MQTT_PASSWORD/);
    assert.deepEqual(["out", "archive"].map(bench.path).filter(existsSync), []);

    const right = { ...wrong, B_USERNAME: "line2", B_PASSWORD: "s3cret word" };
    const stream = passOn(bench, `${uri}?credentials=B`, right);
    await arrives(bench, stream, "hello=1");
    const { stdout, stderr } = await stream.stop();
    assert.doesNotMatch(refused.stderr + stdout + stderr, /s3cret/);
  });

  test("checks the broker's certificate, and shows its own", async (bench) => {
    for (const name of ["broker", "client"]) {
      const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2`;
      const subject = `-subj /CN=${name} -addext subjectAltName=IP:${HOST}`;
      const files = `-keyout ${name}.key -out ${name}.pem`;
      await mosquittoTool("openssl", `${request} ${subject} ${files}`.split(" "), bench.path());
    }
    const mosquitto = await broker(bench, [
      `certfile ${bench.path("broker.pem")}`,
      `keyfile ${bench.path("broker.key")}`,
      `cafile ${bench.path("client.pem")}`,
      "require_certificate true",
      "allow_anonymous true",
    ]);
    await greet(mosquitto, "hello");
    const uri = `mqtts://${HOST}:${mosquitto.guardedPort}/#`;
    for (const [settings, complaint] of [
      ["", /certificate is not trusted: .* Give its issuer as ca=FILE/],
      // The broker's reset may overtake the alert that gives its reason.
      ["?ca=broker.pem", /wants a client certificate|The broker failed/],
    ] as const) {
      const stream = passOn(bench, uri + settings);
      await stream.says(complaint);
      await stream.kill();
    }
    assert.deepEqual(passed(bench), []);
    const stream = passOn(bench, `${uri}?ca=broker.pem&cert=client.pem&key=client.key`);
    await arrives(bench, stream, "hello=1");
    await stream.stop();
  });
});
