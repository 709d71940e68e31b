import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { PropertyFilter } from "@google-cloud/datastore";
import { listenToHealth } from "../../core/health.js";
import type { RowBatch } from "../../core/rows.js";
import { DAY_MS, HOUR_MS, MAX_TIME_MS } from "../../core/time.js";
import { resultLayout } from "../../core/records/results.js";
import { openResultSink } from "../../io/records/write/sink.js";
import { openKeyedTable } from "../../web/features/keyed-table.js";
import { ndjson, rowsIn, succeeding } from "../cli/command.js";
import { withEnvironment } from "../environment.js";
import {
  canonical,
  hour,
  hours,
  metric,
  publish,
  rollup,
  state,
  type Rows,
} from "../io/write/runs.js";
import { CASES } from "../recovery/cases.js";
import { scratchFolder } from "../scratch-folder.js";
import { startDatastore, type Namespace } from "./datastore.js";
import { eventually } from "./live-stream.js";
import { HOST } from "./ports.js";
import { startProxy } from "./proxy.js";
import { commitRun, sinkFor, staged } from "./sink-runs.js";
import { PLANT, streamThenRecover } from "./warehouse-job-cases.js";
import { serving } from "./warehouse.js";

async function streamTo(uri: string, ...bundles: Rows[]): Promise<void> {
  const writer = (await sinkFor(uri)).openLiveWriter!();
  try {
    for (const rows of bundles) await publish(writer, rows);
  } finally {
    await writer.close();
  }
}

async function mend(uri: string, how: "write" | "remove", batch: RowBatch): Promise<void> {
  const writer = (await sinkFor(uri)).openWriter("recovery");
  await writer[how]!(batch);
  await writer.close();
}

const stateIn = async (space: Namespace) => (await space.entities("states")).get("a");

describe("Datastore's emulator", () => {
  const emulator = serving(startDatastore);
  const folder = scratchFolder();

  it("holds the latest of a folder's rows for each key, twice over", async function () {
    this.timeout(300_000);
    const space = await emulator().namespace();
    folder.write("plant.yaml", PLANT);
    folder.write("in.ndjson", ndjson({ speed: "9@1 0@12 0@26 9@33 0@41 0.1@55", heat: "20@3" }));
    const run = `run plant.yaml --source in.ndjson --sink out --sink ${space.uri}`;
    const sizes = new Map([
      [10_000, "10s"],
      [HOUR_MS, "1h"],
    ]);
    for (let turn = 0; turn < 2; turn++) {
      await succeeding(folder.path(), run);
      const inOrder = <Kind extends "metrics" | "states" | "alerts">(kind: Kind) =>
        rowsIn(folder.path("out"), kind).sort((a, b) => a.ts - b.ts);
      const rollups = rowsIn(folder.path("out"), "rollups")
        .sort((a, b) => a.end - b.end)
        .map((row) => ({ ...row, window: sizes.get(row.end - row.start) }));
      const expected: Record<string, (readonly [string, object])[]> = {
        metrics: inOrder("metrics").map((row) => [row.metric_id, row]),
        rollups: rollups.map((row) => [`${row.metric_id}/${row.window}`, row]),
        states: inOrder("states").map((row) => [row.detector, row]),
        alerts: inOrder("alerts").map((row) => [row.alert, row]),
      };
      for (const [kind, pairs] of Object.entries(expected)) {
        const linesOf = (all: Map<string, object>) =>
          canonical({ [kind]: [...all].map(([key, row]) => ({ key, ...row })) });
        assert.ok(pairs.length > 0, kind);
        assert.deepEqual(linesOf(await space.entities(kind)), linesOf(new Map(pairs)));
      }
    }
  });

  it("follows a recovery that removes the only alert, with no other sink to ask", async () => {
    const space = await emulator().namespace();
    const [outage] = CASES;
    const lines = outage.late.map((reading) => `${JSON.stringify(reading)}\n`);
    const source = folder.write("late.ndjson", lines.join(""));
    await streamThenRecover(folder.path(), outage, { sink: space.uri, source }, async () =>
      assert.equal((await space.entities("alerts")).size, 1),
    );
    const latest = rowsIn(folder.path("whole"), "states").sort((a, b) => b.ts - a.ts)[0];
    assert.deepEqual([...(await space.entities("states")).values()], [latest]);
    assert.equal((await space.entities("alerts")).size, 0);
  });

  it("lets no older row of a stream, a batch or a recovery overwrite a newer one", async () => {
    const space = await emulator().namespace();
    const latest = state("a", 30, "run");
    await streamTo(space.uri, { states: [latest] }, { states: [state("a", 29, "stop")] });
    await commitRun(space.uri, { rows: { states: [state("a", 1, "slow")] } });
    await mend(space.uri, "write", { kind: "states", rows: [state("a", 28, "slow")] });
    assert.deepEqual(await stateIn(space), latest);

    const racing = Array.from({ length: 3 }, (_, index) => state("a", 33 - index, "stop"));
    await Promise.all(racing.map((row) => streamTo(space.uri, { states: [row] })));
    assert.deepEqual(await stateIn(space), racing[0]);
  });

  it("uncovers the row before one that a recovery removes, or says that it knows none", async () => {
    const space = await emulator().namespace();
    const states = [state("a", 1, "run"), state("a", 2, "stop")];
    const metrics = Array.from({ length: 20 }, (_, index) => metric("a", index + 1, -0));
    await streamTo(space.uri, { states, metrics });
    await mend(space.uri, "remove", { kind: "states", rows: states.slice(1) });
    assert.deepEqual(await stateIn(space), states[0]);
    await mend(space.uri, "remove", { kind: "states", rows: states });
    assert.equal(await stateIn(space), undefined);

    const shown = async () =>
      canonical({ metrics: [...(await space.entities("metrics")).values()] as never });
    await mend(space.uri, "remove", { kind: "metrics", rows: metrics.slice(15) });
    assert.deepEqual(await shown(), canonical({ metrics: [metrics[14]] }));
    await mend(space.uri, "remove", { kind: "metrics", rows: metrics.slice(5) });
    await mend(space.uri, "write", { kind: "metrics", rows: [metrics[0]] });
    assert.deepEqual(await shown(), ["metrics deleted=true"]);
    await commitRun(space.uri, { rows: { metrics: metrics.slice(0, 5) } });
    assert.deepEqual(await shown(), canonical({ metrics: [metrics[4]] }));
  });

  it("writes nothing before a batch's commit, which replaces the run's own rows", async () => {
    const space = await emulator().namespace();
    await staged(await sinkFor(space.uri), { states: [state("a", 40, "lost")] });
    const secondDay = { spans: [hours(24, 48)] };
    await commitRun(space.uri, {
      rows: { states: [state("a", 25, "run"), state("a", 47, "stop")] },
      scope: secondDay,
    });
    await commitRun(space.uri, { rows: { states: [state("a", 25, "run")] }, scope: secondDay });
    // The first day's expiry falls within the second, which has a row of its own.
    await commitRun(space.uri, {
      rows: { states: [state("a", 1, "run"), state("a", 26, "unknown")] },
    });
    assert.deepEqual(await stateIn(space), state("a", 25, "run"));
  });

  it("keeps a day of 23 hours under its size", async () => {
    const space = await emulator().namespace();
    const rollups = [rollup("a", hours(5, 29)), rollup("a", hours(29, 52))];
    const scope = { timezone: "America/New_York", rollups: { windowsMs: [DAY_MS], offsetMs: 0 } };
    await commitRun(space.uri, { rows: { rollups }, scope: { ...scope, spans: [hours(5, 50)] } });
    assert.deepEqual(
      [...(await space.entities("rollups"))],
      [["id-a/1d", { ...rollups[1], window: "1d" }]],
    );
  });

  it("takes reserved and overlong names, and more keys than one commit holds", async () => {
    const space = await emulator().namespace();
    const odd = ["__key__", "é".repeat(800), "sha256:x"];
    const names = [...odd, "a'/\" b", ...Array.from({ length: 600 }, (_, index) => `d${index}`)];
    await streamTo(space.uri, { states: names.map((name) => state(name, 1, name)) });
    const keyOf = (name: string) =>
      odd.includes(name) ? `sha256:${createHash("sha256").update(name).digest("hex")}` : name;
    const expected = new Map(names.map((name) => [keyOf(name), state(name, 1, name)]));
    assert.deepEqual(await space.entities("states"), expected);
    const query = space.client.createQuery("states").filter(new PropertyFilter("to", "=", "d7"));
    assert.equal((await query.run())[0].length, 1);
  });

  it("names each entity that it cannot write, and writes the others", async () => {
    const space = await emulator().namespace();
    await space.client.save({ key: space.client.key(["states", "theirs"]), data: { kept: 1 } });
    const states = [
      state("a", 1, "run"),
      state("huge", 1, "x".repeat(600_000)),
      state("theirs", 1, "run"),
      { ...state("far", 1, "run"), ts: MAX_TIME_MS + DAY_MS },
    ];
    const scope = { detectors: [] };
    await assert.rejects(commitRun(space.uri, { rows: { states }, scope }), {
      name: "RunError",
      message:
        /3 of \d+ entities stay(?=.*states "far": )(?=.*states "huge": )(?=.*states "theirs": another program)/s,
    });
    const stored = await space.entities("states");
    assert.deepEqual(
      [...stored],
      [
        ["a", states[0]],
        ["theirs", { kept: 1 }],
      ],
    );
  });

  it("takes the default database by the name that Google's console shows", async () => {
    const space = await emulator().namespace();
    await streamTo(`${space.uri}?database=(default)`, { states: [state("a", 1, "run")] });
    assert.equal((await stateIn(space))?.ts, hour(1));
  });

  it("stores scores whose keys, columns and texts Datastore would refuse as they are", async () => {
    const space = await emulator().namespace();
    const layout = resultLayout([{ name: "__id__", type: "text" }], [], false);
    const settings = { uri: space.uri, runId: "run", sinkId: "sink", layout, live: false };
    const writer = (await openResultSink(settings)).openWriter();
    const keys = ["", "a\ud83d", "a\ud83e"];
    const columns = [keys, keys.map(() => "m\udc00"), keys.map(() => null)];
    await writer.write({ kind: "scores", columns }).finally(() => writer.close());
    const hashed = (name: string) => `sha256:${createHash("sha256").update(name).digest("hex")}`;
    const entityOf = (key: string) => {
      return { [hashed("__id__")]: key, model: "m\ufffd", model_version: null, _run: "run" };
    };
    assert.deepEqual(Object.fromEntries(await space.entities("scores")), {
      [hashed("")]: entityOf(""),
      "a\ufffd": entityOf("a\ufffd"),
    });
  });

  it("finds features by ids of 64 bits, beside keys that no entity can have", async () => {
    const { uri, client } = await emulator().namespace();
    const ids = ["9007199254740992", "9007199254740993", "9223372036854775807"];
    await client.save(
      ids.map((id, at) => ({ key: client.key(["coils", client.int(id)]), data: { width: at } })),
    );
    const times = () => assert.fail("no time is read");
    const table = await openKeyedTable(`${uri}?kind=coils`, { keyColumn: "", times });
    const unknown = ["", "é".repeat(751), "a\ud83d", "__a__", "9223372036854775808"];
    const wanted = [...ids, ...unknown].map((key) => ({ key, field: "width" }));
    const found = await table.find(wanted).finally(() => table.close?.());
    assert.deepEqual(
      found.map((one) => ("value" in one ? one.value : /is unknown/.test(one.reason))),
      [0, 1, 2, ...unknown.map(() => true)],
    );
  });

  it("holds a stream up through an outage", async () => {
    const space = await emulator().namespace();
    const proxy = await startProxy(emulator().port);
    let isTroubled = false;
    const unlisten = listenToHealth(({ kind }) => (isTroubled ||= kind === "trouble"));
    try {
      proxy.cut();
      await withEnvironment({ DATASTORE_EMULATOR_HOST: `${HOST}:${proxy.port}` }, async () => {
        const streamed = streamTo(space.uri, { states: [state("a", 1, "run")] });
        await eventually("trouble", () => isTroubled);
        proxy.restore();
        await streamed;
      });
    } finally {
      unlisten();
      await proxy.close();
    }
    assert.equal((await stateIn(space))?.ts, hour(1));
  });
});
