import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { parseAddress } from "../../../io/mqtt/address.js";
import { Connection } from "../../../io/mqtt/connection.js";
import { explainFailure } from "../../../io/mqtt/failure.js";
import { matcherOf } from "../../../io/mqtt/filter.js";

describe("a topic filter", () => {
  const TOPICS = ["a", "a/", "a/b", "a/b/c", "ab", "/a", "a.b", "A"];

  for (const [filter, expected] of Object.entries({
    "#": TOPICS,
    "a/#": ["a", "a/", "a/b", "a/b/c"],
    "a/+": ["a/", "a/b"],
    "+": ["a", "ab", "a.b", "A"],
    "+/+": ["a/", "a/b", "/a"],
    "+/b/#": ["a/b", "a/b/c"],
    "a.b": ["a.b"],
    "$share/line/a/+": ["a/", "a/b"],
  })) {
    it(`${filter} asks for ${expected.join(" ")}`, () => {
      assert.deepEqual(TOPICS.filter(matcherOf(filter)), expected);
    });
  }

  it("may be as long as the protocol allows, in one level or in many", () => {
    const [long, deep] = ["t".repeat(65_535), `${"t/".repeat(32_767)}t`];
    assert.deepEqual([long, deep].map(matcherOf(long)), [true, false]);
    assert.deepEqual([long, deep].map(matcherOf(deep.replaceAll("t", "+"))), [false, true]);
  });
});

describe("a reason code of MQTT 5", () => {
  const CONNACK = [0x20, 3, 0, 0, 0];

  /** A scripted broker, since Mosquitto cannot be made to give these. */
  async function explanationOf(answer: (packetId: Buffer) => number[]): Promise<string> {
    const server = createServer((socket) => {
      socket.on("error", () => undefined);
      socket.once("data", () => {
        socket.write(Buffer.from(CONNACK));
        socket.once("data", (bytes: Buffer) =>
          socket.write(Buffer.from(answer(bytes.subarray(2, 4)))),
        );
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const address = parseAddress(`mqtt://127.0.0.1:${(server.address() as AddressInfo).port}/#`);
    const access = { prefix: "MQTT" };
    const connection = new Connection(address, access, {
      version: 5,
      clientId: "tested",
      clean: true,
      receive: () => undefined,
      beforeSending: () => Promise.resolve(),
    });
    const subscribing = connection.opened.then(() => connection.subscribe("#"));
    const error: unknown = await subscribing.catch((failure: unknown) => failure);
    await connection.close();
    server.close();
    return explainFailure(error, access).text;
  }

  it("is told in words when it ends a connection", async () => {
    assert.match(await explanationOf(() => [0xe0, 2, 0x97, 0]), /\(Quota exceeded\)/);
  });

  it("is told in words when it refuses a subscription", async () => {
    const text = await explanationOf((id) => [0x90, 4, ...id, 0, 0xa2]);
    assert.match(text, /refused the subscription \(Wildcard Subscriptions not supported\)/);
  });
});
