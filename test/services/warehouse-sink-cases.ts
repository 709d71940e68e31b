import assert from "node:assert/strict";
import fc from "fast-check";
import { listenToHealth, type HealthEvent } from "../../core/health.js";
import type { Region } from "../../core/region.js";
import type { LateRow, Row } from "../../core/rows.js";
import { DAY_MS, HOUR_MS, MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import type { Sink } from "../../io/sink.js";
import { withEnvironment } from "../environment.js";
import { anyRun } from "../io/write/any-run.js";
import { NaiveSink } from "../io/write/naive-sink.js";
import {
  canonical,
  hour,
  hours,
  metric,
  publish,
  rollup,
  scopeOf,
  state,
} from "../io/write/runs.js";
import { SAMPLE_ROWS } from "../io/write/samples.js";
import { eventually } from "./live-stream.js";
import { startProxy } from "./proxy.js";
import { commitRun, sinkFor, staged } from "./sink-runs.js";
import { linesIn, type Place, type WarehouseServer } from "./warehouse.js";

const HOSTILE = [
  "a'); DROP TABLE states; --",
  'b` OR TRUE; "',
  "c\\",
  "{p0:String} @p0 $1 ?",
  "d\t\n\\N%_&=+",
  "Größe 😀",
];

function late(at: number, value: number | null = 1): LateRow {
  return { ...metric("a", at), value, source: "broker" };
}

async function readAll(sink: Sink, regions: readonly Region[]): Promise<string[]> {
  const pages: (readonly Row[])[] = [];
  for await (const rows of sink.read!(regions)) pages.push(rows);
  return canonical({ [regions[0].kind]: pages.flat() });
}

async function stagingIn(place: Place): Promise<string[]> {
  return (await place.tables()).filter((name) => name.startsWith("_millrace"));
}

interface Sizes {
  readonly runs: number;
  /** Over the 100 that one statement holds. */
  readonly spans: number;
}

/** What both SQL sinks must do when a pipeline drives them. */
export function sinkCases(server: () => WarehouseServer, sizes: Sizes): void {
  it("keeps every field, every double to the bit, and the first and last time", async () => {
    const place = await server().place();
    const doubles = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), {
      seed: 7,
      numRuns: 2000,
    });
    const metrics = [
      ...SAMPLE_ROWS.metrics,
      ...doubles.map((value, index) => ({ ...metric("c", 0, value), ts: hour(1) + index })),
      ...[MIN_TIME_MS, -1, MAX_TIME_MS].map((ts) => ({ ...metric("d", 0), ts })),
    ];
    const rows = { ...SAMPLE_ROWS, metrics, late: [late(1, null), late(1, -0)] };
    await commitRun(place.uri, { rows, scope: { computedMetricIds: ["id-a", "id-b", "id-c"] } });
    assert.deepEqual(await linesIn(place), canonical(rows));
    const region = {
      kind: "metrics",
      owners: ["id-a", "id-b", "id-c"],
      span: hours(0, 24),
    } as const;
    const inside = metrics.filter((row) => row.metric !== "d");
    assert.deepEqual(
      await readAll(await sinkFor(place.uri), [region]),
      canonical({ metrics: inside }),
    );
  });

  it("holds the naive sink's rows after any sequence of runs", async function () {
    this.timeout(300_000);
    const place = await server().place();
    const naive = new NaiveSink();
    const kinds = ["metrics", "rollups", "states", "alerts", "rejected"] as const;
    for (const run of fc.sample(anyRun, { seed: 20240309, numRuns: sizes.runs })) {
      naive.commit(run);
      await commitRun(place.uri, run);
      assert.deepEqual(await linesIn(place, kinds), naive.rows(), JSON.stringify(run.scope));
    }
    assert.deepEqual(await stagingIn(place), []);
  });

  it("drops a backfill's trailing state inside the time that a stream has covered", async () => {
    const place = await server().place();
    const live = { states: [state("a", 1, "run")], metrics: [metric("a", 40)] };
    const writer = (await sinkFor(place.uri)).openLiveWriter!();
    await publish(writer, live);
    await writer.close();
    const states = [state("a", 11, "stop"), state("a", 13, "unknown")];
    await commitRun(place.uri, { rows: { states }, scope: { spans: [hours(10, 12)] } });
    const expected = { ...live, states: [...live.states, states[0]] };
    assert.deepEqual(await linesIn(place, ["states", "metrics"]), canonical(expected));
  });

  it("replaces just its own rows among hostile names, and among more than a statement holds", async () => {
    const place = await server().place();
    const many = Array.from({ length: 600 }, (_, index) => `${index}`.padEnd(300, "é"));
    const all = [...HOSTILE, ...many];
    const own = all.filter((_, index) => index % 6 !== 1);
    const statesOf = (names: string[], at: number) => names.map((name) => state(name, at, name));
    await commitRun(place.uri, { rows: { states: statesOf(all, 1) }, scope: { detectors: all } });
    await commitRun(place.uri, { rows: { states: statesOf(own, 2) }, scope: { detectors: own } });
    const others = all.filter((name) => !own.includes(name));
    const states = [...statesOf(others, 1), ...statesOf(own, 2)];
    assert.deepEqual(await linesIn(place, ["states"]), canonical({ states }));
  });

  it("holds the naive sink's rows of more spans than a statement holds", async function () {
    this.timeout(300_000);
    const place = await server().place();
    const naive = new NaiveSink();
    const starts = Array.from({ length: sizes.spans }, (_, index) => index * 8);
    // Each span has a row, and one that trails it. The second run's end sooner.
    for (const [length, to] of [
      [4, "run"],
      [2, "stop"],
    ] as const) {
      const states = starts.flatMap((at) => [1, length + 1].map((ts) => state("a", at + ts, to)));
      const spans = starts.map((at) => hours(at, at + length));
      const none = { computedMetricIds: [], rolledUpMetricIds: [], alerts: [] };
      const run = { rows: { states }, scope: { spans, ...none } };
      naive.commit(run);
      await commitRun(place.uri, run);
    }
    assert.deepEqual(await linesIn(place, ["states"]), naive.rows());
  });

  it("shows nothing before the commit, and leaves nothing of a failed bundle or run", async () => {
    const place = await server().place();
    const old = { metrics: [metric("a", 1), metric("a", 2)] };
    await commitRun(place.uri, { rows: old });

    const failed = await sinkFor(place.uri);
    const lost = await staged(failed, { metrics: [metric("a", 1, 5)] });
    assert.equal((await stagingIn(place)).length, 1);
    await failed.abort();
    assert.deepEqual(await stagingIn(place), []);
    await assert.rejects(failed.commit(lost, scopeOf({ rows: {} }), {}), /staged in .* are gone/);
    assert.deepEqual(await linesIn(place, ["metrics"]), canonical(old));

    await staged(await sinkFor(place.uri, { startedAt: hour(240) - 8 * DAY_MS }), old);
    const sink = await sinkFor(place.uri);
    const rows = { metrics: [metric("a", 1, 7)] };
    await staged(sink, { metrics: [metric("a", 3, 6)] });
    const receipts = await staged(sink, rows);
    for (let turn = 0; turn < 2; turn++) await sink.commit(receipts, scopeOf({ rows }), {});
    assert.deepEqual(await linesIn(place, ["metrics"]), canonical(rows));
    assert.deepEqual(await stagingIn(place), []);
  });

  it("shows a stream's repeated rows once, and lets a recovery replace them at once", async () => {
    const place = await server().place();
    const sink = await sinkFor(place.uri);
    const hourly = [rollup("a", hours(0, 1)), rollup("a", hours(1, 2)), rollup("a", hours(2, 3))];
    const others = [rollup("a", hours(0, 2)), rollup("b", hours(1, 2))];
    const writer = sink.openLiveWriter!();
    for (let turn = 0; turn < 2; turn++) await publish(writer, { rollups: [...hourly, ...others] });
    await writer.close();
    assert.deepEqual(
      await linesIn(place, ["rollups"]),
      canonical({ rollups: [...hourly, ...others] }),
    );

    const grid = { sizeMs: HOUR_MS, offsetMs: 0, timezone: "UTC" };
    const regions = [{ kind: "rollups", owners: ["id-a"], span: hours(1, 3), grid }] as const;
    assert.deepEqual(await readAll(sink, regions), canonical({ rollups: hourly.slice(1) }));
    const mended = rollup("a", hours(2, 3), 9);
    await sink.replace!(await staged(sink, { rollups: [mended] }), regions);
    const rollups = [hourly[0], mended, ...others];
    assert.deepEqual(await linesIn(place, ["rollups"]), canonical({ rollups }));
    assert.deepEqual(await stagingIn(place), []);
  });

  it("retires the batches of late rows that are done, and none that came meanwhile", async () => {
    const place = await server().place();
    const sink = await sinkFor(place.uri);
    const source = `${place.uri}/late`;
    assert.deepEqual(await sink.lateSources!(source, true), []);
    const writer = sink.openLiveWriter!();
    const [done, mixed, meanwhile] = [[late(1), late(2, null)], [late(3), late(9)], [late(1, 2)]];
    for (const rows of [done, mixed]) await publish(writer, { late: rows });
    assert.deepEqual(await sink.lateSources!(source, true), [source]);
    assert.equal(await sink.lateSources!(`${place.uri}/metrics`, true), undefined);
    assert.equal(await sink.lateSources!("out/late", true), undefined);

    const retired = await sink.retireLate!(async (rows) => {
      await publish(writer, { late: meanwhile });
      return rows.map(({ ts }) => ts < hour(5));
    });
    await writer.close();
    assert.equal(retired, 2);
    assert.deepEqual(await linesIn(place, ["late"]), canonical({ late: [...mixed, ...meanwhile] }));
  });

  it("holds a stream up through an outage, and then writes every row", async () => {
    const place = await server().place();
    const proxy = await startProxy(server().writePort);
    const events: HealthEvent[] = [];
    const unlisten = listenToHealth((event) => events.push(event));
    const { uri, environment } = place.via(proxy.port);
    const metrics = [metric("a", 1), metric("a", 2)];
    try {
      await withEnvironment(environment, async () => {
        const writer = (await sinkFor(uri)).openLiveWriter!();
        await publish(writer, { metrics: metrics.slice(0, 1) });
        proxy.cut();
        let isFlushed = false;
        const flushed = publish(writer, { metrics }).then(() => (isFlushed = true));
        await eventually("trouble", () => events.some(({ kind }) => kind === "trouble"));
        assert.equal(isFlushed, false);
        events.length = 0;
        proxy.restore();
        await flushed;
        await writer.close();
      });
    } finally {
      unlisten();
      await proxy.close();
    }
    assert.ok(events.some((event) => event.kind === "recovered" && event.subject === uri));
    assert.deepEqual(await linesIn(place, ["metrics"]), canonical({ metrics }));
  });
}
