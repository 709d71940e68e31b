import assert from "node:assert/strict";
import { once } from "node:events";
import { request, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { serverSettings } from "../../cli/serve/settings.js";
import { openSources } from "../../cli/serve/sources.js";
import { loadPredictor } from "../../models/formats.js";
import { parseObject } from "../../web/http/json.js";
import { nextTurn } from "../../web/http/turns.js";
import { servedPredictor } from "../../web/models/served-model.js";
import { frameOfColumns } from "../../web/scoring/frame.js";
import { Scoring } from "../../web/scoring/scoring.js";
import { eventually, linear, sharedServer } from "./served.js";

const TOKEN = "0123456789abcdef";
const ROW = '{"inputs":[[1,1]]}';
const files = () => ({ "m.pmml": linear(1) });

/** A POST whose headers the server has taken, and whose body is still to be written. */
async function begun(url: string, headers: OutgoingHttpHeaders = {}) {
  const sending = request(`${url}/invocations`, {
    method: "POST",
    agent: false,
    headers: { "content-type": "application/json", expect: "100-continue", ...headers },
  });
  const reply = once(sending, "response").then(async ([response]: IncomingMessage[]) => {
    return { status: response.statusCode, body: await text(response) };
  });
  await once(sending, "continue");
  return { sending, reply };
}

describe("serve's guards", () => {
  describe("with a token", () => {
    const server = sharedServer(files, "m.pmml --rate 8/1h", { MILLRACE_SERVE_TOKEN: TOKEN });

    it("needs it on all but the health routes, and counts guesses toward the rate", async () => {
      const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
      for (const path of ["/v2", "/v2/models/m", "/models", "/metrics", "/nothing"]) {
        assert.equal((await server().ask(path)).status, 401, path);
      }
      const wrong = await server().ask("/invocations", ROW, bearer(`${TOKEN}0`));
      assert.equal(wrong.body.error_code, "UNAUTHENTICATED");
      assert.match(wrong.headers.get("www-authenticate")!, /^Bearer/);
      const right = () => server().ask("/invocations", ROW, bearer(TOKEN));
      for (let i = 0; i < 2; i++) assert.deepEqual((await right()).body.predictions, [6]);

      const { status, headers, body } = await right();
      assert.deepEqual([status, body.error_code], [429, "REQUEST_LIMIT_EXCEEDED"]);
      assert.ok(Number(headers.get("retry-after")) > 3000);
      for (const path of ["/ping", "/health", "/v2/health/live", "/v2/models/m/ready"]) {
        assert.equal((await server().ask(path)).status, 200, path);
      }
      assert.ok(!server().log.includes(TOKEN));
    });
  });

  describe("with none", () => {
    const server = sharedServer(files, "m.pmml --max-body 1KiB --max-rows 3 --allow-host Edge");

    it("refuses other sites' pages, and names that are not its own", async () => {
      const cases: [OutgoingHttpHeaders, number][] = [
        [{ host: "other.example" }, 403],
        [{ host: "localhost.other.example:80" }, 403],
        [{ origin: "https://other.example" }, 403],
        [{ origin: "null" }, 403],
        [{ "sec-fetch-site": "same-site" }, 403],
        [{ origin: server().url }, 200],
        [{ host: "edge:1" }, 200],
        [{ host: "[::1]:1" }, 200],
      ];
      for (const [headers, status] of cases) {
        const { sending, reply } = await begun(server().url, headers);
        sending.end(ROW);
        assert.equal((await reply).status, status, JSON.stringify(headers));
      }
    });

    it("holds a request to its limits", async () => {
      const refusal = async (body: unknown, headers = {}) => {
        const reply = await server().ask("/invocations", body, headers);
        return `${reply.status} ${reply.body.message}`;
      };
      const gzip = { "content-encoding": "gzip" };
      assert.deepEqual(
        (await server().ask("/invocations", ROW.padEnd(1024))).body.predictions,
        [6],
      );
      assert.match(await refusal(ROW.padEnd(1025)), /^413 .*1024 bytes/);
      assert.match(await refusal(gzipSync(ROW.padEnd(500_000)), gzip), /^413 .*decompressed/);
      assert.match(await refusal(ROW, gzip), /^400 .*Content-Encoding/);
      assert.match(await refusal({ inputs: Array(4).fill([1, 1]) }), /^413 .*3 rows/);
      const csv = { "content-type": "text/csv" };
      assert.match(await refusal(`x,y${"\n1,1".repeat(4)}`, csv), /^413 .*3 rows/);
      assert.match(await refusal("[".repeat(17)), /^400 .*16 levels/);
      const { sending, reply } = await begun(server().url);
      sending.end(ROW.padEnd(2000));
      assert.equal((await reply).status, 413);
    });

    it("bounds what all requests hold together, and frees what a client abandons", async () => {
      const held = await Promise.all(Array.from({ length: 8 }, () => begun(server().url)));
      const statusIs = async (status: number) =>
        (await server().ask("/invocations", ROW)).status === status;
      for (const { sending } of held) sending.write(" ".repeat(1023));
      const refused = Promise.race(held.map(({ reply }) => reply)).then(
        ({ status }) => status === 503,
        () => false,
      );
      await eventually(
        async () => (await statusIs(503)) || Promise.race([refused, Promise.resolve(false)]),
      );
      for (const { sending } of held) sending.destroy();
      await eventually(() => statusIs(200));
    });

    it("answers a request that has begun when it is stopped, and exits 0", async () => {
      const idle = connect(Number(new URL(server().url).port), "127.0.0.1").resume();
      const { sending, reply } = await begun(server().url);
      const stopped = server().stop();
      await eventually(() => server().log.includes("Stopping"));
      sending.end(ROW);
      assert.match((await reply).body, /"predictions":\[6\]/);
      assert.equal(await stopped, 0);
      idle.destroy();
    });
  });

  describe("with a slow client", () => {
    const server = sharedServer(files, "m.pmml --timeout 300ms");

    it("gives up on its headers or its body", async () => {
      const head = "POST /v2/models/m/infer HTTP/1.1\r\nHost: localhost\r\n";
      const replies = [head, `${head}Content-Length: 9\r\n\r\n{`].map((sent) => {
        const socket = connect(Number(new URL(server().url).port), "127.0.0.1");
        socket.write(sent);
        return text(socket);
      });
      for (const reply of await Promise.all(replies)) assert.match(reply, /^HTTP\/1.1 408/);
    });
  });

  it("parses no list that is longer than any model could take", async () => {
    const body = Buffer.from(`{"inputs":[${"1,".repeat(20_000_000)}1]}`);
    await assert.rejects(parseObject(body, 1), {
      status: 413,
      message: /20000000 lists, or items/,
    });
  });

  it("lets the event loop turn between any two heavy steps", async () => {
    const order: string[] = [];
    const step = async () => {
      await nextTurn();
      order.push("step");
      await new Promise(setImmediate).then(() => order.push("loop"));
    };
    await Promise.all([step(), step(), step(), step()]);
    assert.doesNotMatch(order.join(), /step,step,step/);
  });

  it("scores a large request in slices, and leaves off when its client has gone", async () => {
    const predictor = loadPredictor(Buffer.from(linear(1)), "m.pmml");
    const model = servedPredictor(predictor, { name: "m", platform: "pmml" });
    const scoring = new Scoring({ maxRows: 10_000, keyColumn: "key", features: [] });
    let [lastRead, hasLeft] = [-1, false];
    const x = (row: number) => (lastRead = row);
    const frame = frameOfColumns(10_000, Object.entries({ x, y: () => 0 }));
    const scored = scoring.score(model, { frame, isAbandoned: () => hasLeft });
    while (lastRead < 0) await new Promise(setImmediate);
    hasLeft = true;
    await assert.rejects(scored, /has left/);
    assert.ok(lastRead < 1000, String(lastRead));
  });

  it("refuses to be exposed with no token, or warns", async () => {
    const listen = "0.0.0.0:0";
    await assert.rejects(serverSettings({ listen }, {}), /MILLRACE_SERVE_TOKEN is not set/);
    const anonymous = await serverSettings({ listen, allowAnonymous: true }, {});
    assert.match(anonymous.warnings.join(), /ANYONE/);
    const clear = await serverSettings({ listen }, { MILLRACE_SERVE_TOKEN: `${TOKEN}\n` });
    assert.deepEqual([clear.access.token, clear.warnings.length], [TOKEN, 1]);
    const { address, warnings } = await serverSettings({}, {});
    assert.deepEqual([address.host, address.port, warnings], ["127.0.0.1", 8080, []]);
  });

  it("names a flag that is wrong", async () => {
    const refused = (message: RegExp) => ({ name: "UsageError", message });
    for (const [flags, message] of [
      [{ listen: "70000" }, /^--listen/],
      [{ maxBody: "1GiB" }, /^--max-body/],
      [{ maxRows: "0" }, /^--max-rows/],
      [{ rate: "5/never" }, /^--rate/],
      [{ allowHost: ["*"] }, /^--allow-host/],
      [{ tlsCert: __filename }, /needs both/],
      [{ tlsCert: __filename, tlsKey: __filename }, /cannot be used/],
    ] as const) {
      await assert.rejects(serverSettings(flags, {}), refused(message));
    }
    await assert.rejects(serverSettings({}, { MILLRACE_SERVE_TOKEN: "" }), refused(/at least 16/));
    for (const [paths, flags, message] of [
      [[], {}, /Nothing to serve/],
      [["none.pmml"], {}, /no such model file/],
      [["a/m.pmml", "b/m.pmml"], {}, /both named "m"/],
      [["m.pmml"], { maxAge: "1m" }, /--max-age is for --latest/],
    ] as const) {
      const opening = openSources(paths, flags, () => undefined, AbortSignal.abort());
      await assert.rejects(opening, refused(message));
    }
  });
});
