import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import { MODEL_TYPES, delimited, encodeDescriptor } from "../../proto/model-descriptor.js";
import type { ModelDescriptor } from "../../proto/model-descriptor.js";
import { ModelCatalog } from "../../web/models/catalog.js";
import type { ServedModel } from "../../web/models/served-model.js";
import { Shelf } from "../../web/models/shelf.js";
import { Reloading } from "../../web/reloading.js";
import { FakeServer, encodeResponse, firstValues } from "../models/fake-server.js";
import { Served, eventually, linear, sharedServer } from "./served.js";

const PLANT = `predictions:
  - { name: own, step: 1s, model: { file: own.pmml } }
  - name: middle
    step: 1s
    model: { consensus: [{ file: own.pmml }, { file: allowed/m.pmml }], by: mean }
  - { name: fed, step: 1s, features: { y: heat, x: speed }, model: { stream: true } }`;

function descriptor(dataType: string, version: number, more: ModelDescriptor = {}): Buffer {
  const model = { modeltype: MODEL_TYPES.PMML, data: Buffer.from(linear(version)) };
  const issue = { version: String(version), issuedAtMs: version };
  return Buffer.from(delimited(encodeDescriptor({ dataType, ...model, ...issue, ...more })));
}

describe("serve's models", () => {
  const many = Array.from({ length: 1010 }, (_, at) => descriptor(`key-${at}`, at + 1));
  const server = sharedServer(
    () => ({
      "models/file.pmml": linear(1),
      "models/old.pmml": linear(1),
      "models/broken.pmml": "<PMML",
      "own.pmml": linear(1),
      "plant.yaml": PLANT,
      "allowed/m.pmml": linear(7),
      "stream/first.pb": Buffer.concat([descriptor("hot", 1), ...many]),
    }),
    "models --plant plant.yaml --model-stream stream --allow-models allowed",
  );
  const interceptOf = async (model: string) => (await server().score(model, [{ x: 0, y: 0 }]))[0];
  const isReady = async (model: string) =>
    (await server().ask(`/v2/models/${model}/ready`)).status === 200;

  it("change with no failed request, and stay when a new one is broken", async () => {
    assert.match(server().log, /warning: models.broken.pmml/);
    assert.equal(await interceptOf("middle"), (1 + 7) / 2);
    const names = ["file", "own", "hot"];
    let isOver = false;
    // Taken before the change, which a first request under load could come after.
    const firsts = await Promise.all(names.map((name) => interceptOf(name)));
    const load = names.map(async (name, at) => {
      const seen = new Set<unknown>([firsts[at]]);
      while (!isOver) seen.add(await interceptOf(name));
      return [...seen.add(await interceptOf(name))];
    });
    for (const path of ["models/file.pmml", "own.pmml"]) server().write(path, linear(2));
    server().write("stream/second.pb", descriptor("hot", 2));
    server().write("models/new/1.pmml", linear(5));
    rmSync(join(server().folder, "models/old.pmml"));
    for (const name of names) await eventually(async () => (await interceptOf(name)) === 2);
    await eventually(async () => (await isReady("new")) && !(await isReady("old")));

    for (const path of ["models/file.pmml", "own.pmml"]) server().write(path, "<PMML");
    server().write("stream/third.pb", descriptor("hot", 3, { data: Buffer.from("<PMML") }));
    const warnings = () => server().log.match(/still served|changes no model/g)?.length;
    await eventually(() => warnings() === 3).finally(() => (isOver = true));
    assert.deepEqual(await Promise.all(load), Array(3).fill([1, 2]));
    assert.deepEqual((await server().ask("/health")).body, { status: "degraded" });
    const { message } = (await server().ask("/metrics")).body;
    assert.match(message, /descriptors_total{outcome="applied"} 1012\n/);
    assert.match(message, /descriptors_total{outcome="refused"} 1\n/);
  });

  it("are chosen by key among more than are kept open", async () => {
    for (const at of [0, 1009, 500]) {
      const inputs = [{ key: `key-${at}`, x: 0, y: 0 }];
      const { body } = await server().ask("/invocations", { inputs });
      assert.deepEqual([body.predictions, body.model_version], [[at + 1], String(at + 1)]);
    }
  });

  it("follow a descriptor's issue, time, location and removal", async () => {
    assert.equal(await isReady("fed"), false);
    const at = (location: string) => ({ data: undefined, location });
    const descriptors = [
      descriptor("key-1", 2000, { appliesFromMs: Date.now() + 3_600_000 }),
      descriptor("key-2", 1),
      descriptor("key-3", 2000, { data: undefined, removed: true }),
      descriptor("key-4", 2000, at("../allowed/m.pmml")),
      descriptor("key-5", 2000, at("../models/new/1.pmml")),
      descriptor("fed", 1),
    ];
    server().write("stream/more.pb", Buffer.concat(descriptors));
    await eventually(() => isReady("fed"));
    const intercepts = await Promise.all([1, 2, 4, 5].map((key) => interceptOf(`key-${key}`)));
    assert.deepEqual(intercepts, [2, 3, 7, 6]);
    assert.equal(await isReady("key-3"), false);
    assert.match(server().log, /key-5.*under no allowed prefix/);
    // The rule's order is y, x.
    const { body } = await server().ask("/models/fed/invocations", { inputs: [[10, 1]] });
    assert.deepEqual(body.predictions, [1 + 2 * 1 + 3 * 10]);
  });

  it("never answer for a key whose own model is gone, though only one is left", async () => {
    const lone = new Served();
    const removal = descriptor("removed", 2, { data: undefined, removed: true });
    const refused = descriptor("refused", 1, { data: Buffer.from("<PMML") });
    lone.write("stream/all.pb", Buffer.concat([descriptor("left", 1), removal, refused]));
    lone.write("models/broken.pmml", "<PMML");
    lone.write(
      "plant.yaml",
      "predictions: [{ name: awaited, step: 1s, features: { x: x }, model: { stream: true } }]",
    );
    const ask = (...keys: string[]) =>
      lone.ask("/invocations", { inputs: keys.map((key) => ({ key, x: 0, y: 0 })) });
    try {
      await lone.start("models --plant plant.yaml --model-stream stream");
      assert.deepEqual((await ask("left", "coil-7")).body.predictions, [1, 1]);
      for (const key of ["removed", "refused", "broken", "awaited"]) {
        for (const { status, body } of [await ask(key), await ask("left", key)]) {
          assert.equal(status, 404);
          assert.match(body.message, new RegExp(`"${key}" was removed, or has not loaded`));
        }
      }
    } finally {
      await lone.remove();
    }
  });

  it("are in trouble while a server fails, though a fallback answers, but not for a bad row", async () => {
    const [lone, shaky] = [new Served(), new FakeServer()];
    await shaky.start();
    const remote = { server: `127.0.0.1:${shaky.port}`, name: "m" };
    const models = { alone: remote, spared: { fallback: [remote, { file: "m.pmml" }] } };
    const predictions = Object.entries(models).map(([name, model]) => {
      return { name, step: "1s", features: { x: "x", y: "y" }, model };
    });
    lone.write("m.pmml", linear(1));
    lone.write("plant.json", JSON.stringify({ predictions }));
    const outcomeOf = async (name: string, answer: FakeServer["answer"]) => {
      shaky.answer = answer;
      const reply = await lone.ask(`/models/${name}/invocations`, { inputs: [{ x: 4, y: 0 }] });
      return [reply.body.predictions?.[0] ?? reply.status, (await lone.ask("/health")).body.status];
    };
    const notFinite = () =>
      encodeResponse({
        outputs: [{ datatype: "FP64", shape: [1], contents: { fp64Contents: [NaN] } }],
      });
    try {
      await lone.start("--plant plant.json");
      assert.deepEqual(await outcomeOf("spared", notFinite), [9, "ok"]);
      for (const [name, meanwhile] of [
        ["alone", 502],
        ["spared", 9],
      ] as const) {
        assert.deepEqual(await outcomeOf(name, () => status.NOT_FOUND), [meanwhile, "degraded"]);
        assert.deepEqual(await outcomeOf(name, firstValues), [4, "ok"]);
        await eventually(() => lone.log.includes(`prediction "${name}": recovered`));
      }
    } finally {
      await lone.remove().finally(() => shaky.stop());
    }
  });

  it("are loaded again once what was missing is there", async () => {
    let isThere = false;
    const load = () => (isThere ? Promise.resolve("new") : Promise.reject(new Error("absent")));
    const file = new Reloading("plant", () => [__filename], load);
    assert.equal(await file.attempt(), false);
    isThere = true;
    await eventually(() => file.refresh());
    assert.deepEqual([file.value, await file.refresh()], ["new", false]);
  });

  it("are closed once replaced, but not before their last request ends", async () => {
    const closed: string[] = [];
    const model = (version: string) =>
      ({ name: "m", version, close: () => void closed.push(version) }) as ServedModel;
    const shelf = new Shelf();
    const [first, second] = [model("1"), model("2")];
    shelf.stock([first]);
    await new ModelCatalog([shelf]).using({ name: "m" }, () => {
      shelf.stock([second]);
      shelf.stock([second]);
      assert.deepEqual(closed, []);
    });
    assert.deepEqual(closed, ["1"]);
  });
});
