import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { status } from "@grpc/grpc-js";
import type { ModelServer } from "../../core/plant/plant.js";
import { Breaker } from "../../models/server/breaker.js";
import { MAX_CONCURRENT_REQUESTS } from "../../models/server/caller.js";
import { bypassesProxy } from "../../models/server/connection.js";
import { ServerModel } from "../../models/server/server-model.js";
import { encodeResponse, FakeServer, firstValues } from "./fake-server.js";

const ONE_ROW = { shape: [1, 2], data: Float64Array.of(7, 8) };

/** Each row is filled with its own number. */
function numberedRows(rows: number, width: number) {
  const data = Float64Array.from({ length: rows * width }, (_, at) => Math.floor(at / width));
  return { shape: [rows, 1, width], data };
}

describe("a model on a server", function () {
  this.timeout(30_000);
  let server: FakeServer;
  let nowMs: number;
  let opened: ServerModel[];

  beforeEach(() => {
    [server, nowMs, opened] = [new FakeServer(), 0, []];
    return server.start();
  });
  afterEach(() => {
    for (const model of opened) model.close();
    server.stop();
  });

  function source(changes?: Partial<ModelServer>): ModelServer {
    const address = `127.0.0.1:${server.port}`;
    return { kind: "server", address, name: "tensile", timeoutMs: 20_000, ...changes };
  }

  function open(changes?: Partial<ModelServer>): ServerModel {
    opened.push(new ServerModel(source(changes), () => nowMs));
    return opened[opened.length - 1];
  }

  it("sends nothing for no rows", async () => {
    const scores = await open().score({ shape: [0, 2], data: new Float64Array() });
    assert.deepEqual([scores, server.requests], [{ values: new Float64Array() }, []]);
  });

  it("tries again when the server is unavailable", async () => {
    server.answer = (request) =>
      server.requests.length < 3 ? status.UNAVAILABLE : firstValues(request, "17");
    assert.deepEqual(await open().score(ONE_ROW), { values: Float64Array.of(7), version: "17" });
  });

  it("tries again while MLServer loads the model", async () => {
    server.details = "Model tensile with version 17 is not ready yet.";
    server.answer = (request) =>
      server.requests.length < 3 ? status.INVALID_ARGUMENT : firstValues(request);
    assert.deepEqual(await open().score(ONE_ROW), { values: Float64Array.of(7) });
  });

  it("does not repeat a request that is at fault, nor hold it against the next", async () => {
    const model = open();
    for (const code of [status.INVALID_ARGUMENT, status.NOT_FOUND]) {
      server.answer = () => code;
      const message = new RegExp(
        `^model "tensile" at 127.0.0.1:\\d+: ${status[code]}: injected\\. Check`,
      );
      await assert.rejects(model.score(ONE_ROW), { name: "RunError", message });
    }
    assert.equal(server.requests.length, 2);
  });

  it("tries three times, then once a call until a call succeeds", async () => {
    const model = open();
    const triesToFail = async () => {
      server.answer = () => status.UNKNOWN;
      server.requests.length = 0;
      await assert.rejects(model.score(ONE_ROW), /UNKNOWN/);
      return server.requests.length;
    };
    assert.deepEqual([await triesToFail(), await triesToFail()], [3, 1]);
    server.answer = (request) => firstValues(request);
    await model.score(ONE_ROW);
    assert.equal(await triesToFail(), 3);
  });

  it("gives up on a hanging server, and fails a thousand queued calls unsent", async () => {
    server.answer = () => "hang";
    const model = open({ timeoutMs: 100 });
    const calls = Array.from({ length: 1000 }, () => model.score(ONE_ROW));
    await Promise.all(calls.map((call) => assert.rejects(call, /no answer within 100 ms/)));
    assert.ok(server.requests.length <= 3 * MAX_CONCURRENT_REQUESTS);
  });

  it("recovers after the pause, once the server is back", async () => {
    const model = open();
    await model.score(ONE_ROW);
    server.stop();
    await assert.rejects(model.score(ONE_ROW), /UNAVAILABLE.*Check that the server is running/);
    await server.start();
    await assert.rejects(model.score(ONE_ROW), /UNAVAILABLE/);
    assert.equal(server.requests.length, 1);
    nowMs += 1000;
    assert.deepEqual((await model.score(ONE_ROW)).values, Float64Array.of(7));
  });

  it("shares one connection among 150 models, and keeps it when one closes", async () => {
    const models = Array.from({ length: 150 }, (_, at) => open({ name: `m${at}` }));
    await Promise.all(models.map((model) => model.score(ONE_ROW)));
    models[0].close();
    await models[1].score(ONE_ROW);
    assert.deepEqual([server.peers.length, new Set(server.peers).size], [151, 1]);
  });

  it("shuts all models out of a server that is down, and lets one probe decide", async () => {
    const [first, ...others] = Array.from({ length: 10 }, (_, at) => open({ name: `m${at}` }));
    const askOthers = async () => {
      const outcomes = await Promise.allSettled(others.map((model) => model.score(ONE_ROW)));
      const answered = outcomes.filter((one) => one.status === "fulfilled").length;
      return { answered, requests: server.requests.length, probes: server.probes };
    };
    server.answer = server.liveness = () => status.UNAVAILABLE;
    await assert.rejects(first.score(ONE_ROW), /UNAVAILABLE/);
    assert.deepEqual(await askOthers(), { answered: 0, requests: 3, probes: 1 });
    nowMs += 1000;
    assert.deepEqual(await askOthers(), { answered: 0, requests: 3, probes: 2 });

    server.answer = (request) => firstValues(request);
    server.liveness = () => status.UNIMPLEMENTED;
    nowMs += 1999;
    assert.deepEqual(await askOthers(), { answered: 0, requests: 3, probes: 2 });
    nowMs += 1;
    assert.ok((await askOthers()).answered >= 1);
    const { answered, probes } = await askOthers();
    assert.deepEqual([answered, probes], [9, 3]);
  });

  it("shuts out a model that hangs, and no other on its server", async () => {
    server.answer = (request) => (request.modelName === "stuck" ? "hang" : firstValues(request));
    const [stuck, sound] = [open({ name: "stuck", timeoutMs: 50 }), open()];
    await sound.score(ONE_ROW);
    await assert.rejects(stuck.score(ONE_ROW), /no answer within 50 ms/);
    while (server.probes === 0) await sleep(5);
    assert.deepEqual([...(await sound.score(ONE_ROW)).values], [7]);

    const sentToStuck = async () => {
      const before = server.requests.length;
      await Promise.all([1, 2, 3].map(() => assert.rejects(stuck.score(ONE_ROW), /no answer/)));
      return server.requests.length - before;
    };
    assert.equal(await sentToStuck(), 0);
    nowMs += 1000;
    assert.ok((await sentToStuck()) <= 1);
  });

  it("does not send a queued call that is no longer wanted", async () => {
    const model = open();
    const over = new AbortController();
    server.answer = (request) => (over.abort(), firstValues(request));
    const calls = Array.from({ length: 20 }, () => model.score(ONE_ROW, over.signal));
    await Promise.allSettled(calls);
    assert.equal(server.requests.length, MAX_CONCURRENT_REQUESTS);
    await assert.rejects(calls[19], { name: "AbortError" });
  });

  it("refuses a reply with the wrong number of rows, or one that is no message", async () => {
    const outputs = [{ name: "y", datatype: "UINT8", shape: [2] }];
    server.answer = () => encodeResponse({ outputs, rawOutputContents: [Buffer.of(1, 2)] });
    await assert.rejects(open().score(ONE_ROW), { name: "RunError", message: /\[2\] for 1 rows/ });
    assert.deepEqual((await open().score(numberedRows(2, 1))).values, Float64Array.of(1, 2));
    server.answer = () => Buffer.of(0x2a, 0x7f, 0x0a);
    await assert.rejects(open().score(ONE_ROW), /the reply cannot be decoded/);
  });

  it("splits a batch under the server's 4 MiB, and keeps the rows in order", async () => {
    const { values } = await open().score(numberedRows(1024, 1024));
    assert.deepEqual([...values], [...values.keys()]);
    const sizes = server.requests.map((request) => request.inputs[0].shape[0]);
    assert.deepEqual(
      sizes.sort((a, b) => b - a),
      [511, 511, 2],
    );
  });

  it("sends a row just under the limit, and refuses one over it", async () => {
    await open().score(numberedRows(1, 2 ** 19 - 140));
    await assert.rejects(open().score(numberedRows(1, 2 ** 19)), /4194304 bytes.*shorter window/);
    assert.equal(server.requests.length, 1);
  });

  it("has one version answer a whole call, though the server changes midway", async () => {
    server.answer = (request) => {
      const isFirstPart = request.inputs[0].contents.fp64Contents[0] === 0;
      return firstValues(request, request.modelVersion ?? (isFirstPart ? "1" : "2"));
    };
    assert.equal((await open().score(numberedRows(2, 2 ** 18))).version, "2");
    assert.deepEqual(
      server.requests.map((request) => request.modelVersion),
      [undefined, undefined, "2", "2"],
    );
  });

  it("bounds the requests in flight across overlapping calls", async () => {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    server.answer = (request) => released.then(() => firstValues(request));
    const model = open();
    const rows = Array.from({ length: 20 }, (_, row) => Float64Array.of(row));
    const calls = Promise.all(rows.map((data) => model.score({ shape: [1, 1], data })));
    while (server.requests.length < MAX_CONCURRENT_REQUESTS) await sleep(5);
    await sleep(50);
    assert.equal(server.requests.length, MAX_CONCURRENT_REQUESTS);
    release();
    assert.deepEqual(
      (await calls).map((scores) => scores.values),
      rows,
    );
  });

  it("goes past a proxy to loopback, and lets the process end on close", async () => {
    let proxied = 0;
    const proxy = createServer((socket) => {
      proxied++;
      socket.destroy();
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    const grpc_proxy = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
    server.answer = (request) => (server.requests.length === 1 ? firstValues(request) : "hang");
    const script = `
      require("../../models/open.js").openModel(JSON.parse(process.argv[1])).then(async (model) => {
        const score = () => model.score({ shape: [1, 1], data: Float64Array.of(7) });
        console.log((await score()).values.join());
        const pending = Array.from({ length: 6 }, () => score().catch((error) => error.message));
        setTimeout(() => model.close(), 50);
        console.log([...new Set(await Promise.all(pending))].join());
      });`;
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ["-e", script, JSON.stringify(source({ timeoutMs: 3_600_000 }))],
      { cwd: __dirname, env: { grpc_proxy }, timeout: 25_000 },
    ).finally(() => proxy.close());
    assert.match(stdout, /^7\nmodel "tensile" at [\d.:]+ the model has been closed\.\n$/);
    assert.equal(proxied, 0);
  });

  it("knows loopback by each of its spellings", () => {
    const loopback = ["localhost:1", "LOCALHOST:1", "a.localhost:1", "127.3.2.1:1", "[::1]:1"];
    const others = ["models:1", "notlocalhost:1", "127.example:1", "192.0.2.1:1", "[::2]:1"];
    assert.deepEqual([...loopback, ...others].filter(bypassesProxy), loopback);
  });
});

describe("the pause after an outage", () => {
  it("doubles to 30 s, outlasts the wait for a hanging server, and starts over on success", () => {
    let nowMs = 0;
    const breaker = new Breaker(() => nowMs);
    const pauseSeconds = (waitedMs: number) => {
      const startMs = nowMs;
      breaker.trip("down", waitedMs);
      breaker.trip("down for a second call too", waitedMs);
      while (breaker.refusal === "down") nowMs += 1000;
      return (nowMs - startMs) / 1000;
    };
    assert.deepEqual([0, 0, 0, 0, 0, 0, 0].map(pauseSeconds), [1, 2, 4, 8, 16, 30, 30]);
    breaker.reset();
    assert.deepEqual([10_000, 10_000, 60_000].map(pauseSeconds), [10, 20, 60]);
  });
});
