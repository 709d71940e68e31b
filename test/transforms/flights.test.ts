import assert from "node:assert/strict";
import { mock } from "node:test";
import { setImmediate } from "node:timers/promises";
import { RunError } from "../../core/errors.js";
import type { Score } from "../../core/kernels/predict.js";
import { noAnswer } from "../../core/panel/answer.js";
import { consult } from "../../core/panel/consult.js";
import { OUTPUTS } from "../../core/plan/spec.js";
import { parsePlant } from "../../core/plant/parse.js";
import type { ModelServer, PredictionRule } from "../../core/plant/plant.js";
import type { RowBatch } from "../../core/rows.js";
import { advanceShard } from "../../core/stream/advance.js";
import { StreamPlan } from "../../core/stream/plan.js";
import { Shard } from "../../core/stream/shard.js";
import { Tally } from "../../core/tally.js";
import type { Span } from "../../core/time.js";
import { Flights } from "../../transforms/stream/flights.js";
import { healthEvents } from "../health-events.js";
import { atSecond, notate, secondOf } from "../reference/notation.js";

/** Without a version there is no prediction. */
function specOf(version?: number) {
  const model = { server: "127.0.0.1:1", name: "m", version };
  const plant = {
    lateness: "0s",
    rollups: { windows: ["4s"] },
    calculated: [
      { name: "other", formula: "x + 1" },
      { name: "reader", formula: "coalesce(p, 0) + x" },
    ],
    predictions: version ? [{ name: "p", inputs: ["x"], window: "1s", step: "2s", model }] : [],
  };
  const parsed = parsePlant(JSON.stringify(plant), { path: "plant.json", modelFields: () => [] });
  return { plant: parsed.plant, outputs: OUTPUTS };
}

/** One live shard. x is its second, and the model gives 100 × its version + x. */
class Bench {
  /** Runs at the start of each call. */
  server: (version: number) => unknown = () => undefined;
  calls = 0;
  kept: readonly PredictionRule[] = [];
  readonly tally = new Tally();
  readonly batches: RowBatch[] = [];
  readonly missed: Span[] = [];
  readonly shard = new Shard(
    0,
    new StreamPlan(specOf(1), {
      carrier: "state",
      tickMs: 2,
      shards: 1,
      live: true,
      rulesChange: true,
    }),
  );
  private second = 0;
  private readonly score: Score = async (rule, inputs) => {
    const [{ model }, { data }] = [rule, inputs];
    if (model.kind === "panel") {
      return consult(model, rule.name, inputs, (member, part) =>
        this.score({ ...rule, model: member }, part).catch((error: RunError) =>
          noAnswer(part.ends.length, error),
        ),
      );
    }
    this.calls++;
    const version = model.kind === "server" ? Number(model.version) : NaN;
    await this.server(version);
    return { model: "m", values: data.map((x) => 100 * version + x) };
  };
  private readonly flights = new Flights({
    score: this.score,
    keepOnly: (rules) => (this.kept = rules),
  });

  /** The second pass is the timer that a rule gets when it is behind. */
  async runTo(second: number): Promise<void> {
    const { shard } = this;
    const values = Float64Array.from(
      { length: second - this.second },
      (_, i) => this.second + i + 1,
    );
    const chunk = {
      metricId: shard.plan.metricNamed("x").id,
      name: "",
      times: values.map(atSecond),
      values,
    };
    shard.receive({ chunks: [chunk], watermarkMs: atSecond((this.second = second)) });
    for (let pass = 0; pass < 3; pass++) {
      const scoring = this.flights.scoring(shard.plan);
      const { batches, missed } = await advanceShard(shard, atSecond(second), scoring, this.tally);
      this.batches.push(...batches);
      this.missed.push(...missed.flatMap(([, spans]) => spans));
      await setImmediate();
    }
  }

  changeTo(version?: number): void {
    this.shard.plan = this.shard.plan.followedBy(specOf(version), atSecond(this.second), new Map());
  }

  values(metric: string): string {
    const rows = this.batches.flatMap((batch) => (batch.kind === "metrics" ? batch.rows : []));
    return notate(rows.filter((row) => row.metric === metric));
  }
}

function down(): never {
  throw new RunError("the server is down.");
}

describe("calls to models in a live stream", () => {
  const events = healthEvents();
  const kinds = () => events.map(({ kind }) => kind);
  let nowMs: number;
  let bench: Bench;
  beforeEach(() => {
    [nowMs, bench] = [0, new Bench()];
    mock.method(Date, "now", () => nowMs);
  });
  afterEach(() => mock.restoreAll());

  it("holds back only the prediction and its readers, and scores the steps later", async () => {
    bench.server = down;
    await bench.runTo(4);
    assert.deepEqual(
      ["other", "p", "reader"].map((name) => bench.values(name)),
      ["2@1 3@2 4@3 5@4", "", ""],
    );
    assert.deepEqual(events, [
      {
        kind: "trouble",
        subject: 'prediction "p"',
        message: "the server is down. Its steps wait, and other rules go on.",
      },
    ]);
    bench.server = () => undefined;
    nowMs += 500;
    await bench.runTo(5);
    assert.equal(bench.values("p"), "102@2 104@4");
    assert.equal(bench.values("reader"), "1@1 104@2 105@3 108@4 109@5");
    assert.deepEqual(kinds(), ["trouble", "recovered"]);
  });

  it("does not wait for a shadow, as it does for a prediction", async () => {
    const plan = new StreamPlan(specOf(1), { ...bench.shard.plan.settings, tickMs: 3_600_000 });
    const [rule] = plan.batch.spec.plant.predictions;
    const flights = new Flights({ score: down, keepOnly: () => undefined });
    const waitsFor = (asked: PredictionRule) => {
      const scoring = flights.scoring(plan);
      scoring.poll(asked, bench.shard.signals, { start: 0, end: 2000 });
      return scoring.wait();
    };
    const shadow = { ...rule, name: "s", isShadow: true } as const;
    assert.deepEqual([await waitsFor(shadow), await waitsFor(rule)], [false, true]);
  });

  it("asks again after pauses that double up to 8 s", async () => {
    bench.server = down;
    const askedAtMs: number[] = [];
    for (; nowMs < 24_000; nowMs += 500) {
      await bench.runTo(2);
      if (bench.calls > askedAtMs.length) askedAtMs.push(nowMs);
    }
    assert.deepEqual(askedAtMs, [0, 500, 1500, 3500, 7500, 15_500, 23_500]);
  });

  it("gives up steps that are over ten minutes behind, counts them, and drops their readings", async () => {
    bench.server = down;
    await bench.runTo(1000);
    // The step at 400 is just ten minutes behind, and still waits.
    assert.equal(bench.tally.table("steps").get("p")?.failed, 398 / 2);
    // So does the rollup window that it ends.
    assert.equal(bench.shard.signals("x").times[0], atSecond(396));
    bench.server = () => undefined;
    nowMs += 8000;
    await bench.runTo(1000);
    assert.match(bench.values("p"), /^500@400 502@402 .* 1100@1000$/);
  });

  it("drops the answer to a rule that changed during the call, and does not wait for it", async () => {
    let answer = (): void => undefined;
    bench.server = () => new Promise<void>((resolve) => (answer = resolve));
    await bench.runTo(2);
    bench.server = () => undefined;
    bench.changeTo(2);
    await bench.runTo(3);
    assert.equal(bench.values("p"), "202@2");
    answer();
    await bench.runTo(4);
    assert.equal(bench.values("p"), "202@2 204@4");
  });

  it("keeps the call of a rule that a change leaves as it was", async () => {
    let answer = (): void => undefined;
    bench.server = () => new Promise<void>((resolve) => (answer = resolve));
    await bench.runTo(2);
    bench.changeTo(1);
    await bench.runTo(2);
    answer();
    await bench.runTo(3);
    assert.deepEqual([bench.values("p"), bench.calls], ["102@2", 1]);
  });

  it("tries a mended rule at once, on the steps that were waiting", async () => {
    bench.server = down;
    await bench.runTo(4);
    bench.server = () => undefined;
    bench.changeTo(2);
    await bench.runTo(4);
    assert.equal(bench.values("p"), "202@2 204@4");
    assert.deepEqual(kinds(), ["trouble", "recovered"]);
  });

  it("does not wait for a model that the model stream has replaced, and owes its steps", async () => {
    const rulesOf = (version: number) => specOf(version).plant.predictions;
    const [before, after] = [1, 2].map((version) => rulesOf(version)[0].model as ModelServer);
    const changes = [{ model: before }, { fromMs: atSecond(5), model: after }];
    const predictions = [{ ...rulesOf(1)[0], model: { kind: "timeline", changes } as const }];
    const spec = { ...specOf(1), plant: { ...specOf(1).plant, predictions } };
    bench.shard.plan = new StreamPlan(spec, bench.shard.plan.settings);
    bench.server = (version) => version === 1 && down();
    await bench.runTo(4);
    assert.equal(bench.values("reader"), "");
    nowMs += 500;
    await bench.runTo(8);
    assert.equal(bench.values("p"), "206@6 208@8");
    assert.equal(bench.tally.table("steps").get("p")?.failed, 2);
    assert.deepEqual(bench.missed, [{ start: atSecond(2) - 1, end: atSecond(4) }]);
  });

  for (const [way, more] of [
    ["fallback", {}],
    ["canary", { share: 0.3 }],
  ] as const) {
    it(`stay in trouble until the ${way}'s model that failed has answered`, async () => {
      const [shaky, steady] = [1, 2].map((version) => ({
        server: "127.0.0.1:1",
        name: "m",
        version,
      }));
      const model = { [way]: [{ ...shaky, ...more }, steady] };
      const predictions = [{ name: "p", inputs: ["x"], window: "1s", step: "2s", model }];
      const { plant } = parsePlant(JSON.stringify({ lateness: "0s", predictions }));
      bench.shard.plan = new StreamPlan({ plant, outputs: OUTPUTS }, bench.shard.plan.settings);
      bench.server = (version) => version === 1 && down();
      for (let second = 1; second <= 40; second++) await bench.runTo(second);
      assert.match(bench.values("p"), /2\d\d@/);
      assert.deepEqual(new Set(kinds()), new Set(["trouble"]));

      bench.server = () => undefined;
      for (let second = 41; !kinds().includes("recovered"); second++) {
        assert.doesNotMatch(bench.values("p"), /1\d\d@/);
        assert.ok(second < 99);
        await bench.runTo(second);
      }
      assert.match(bench.values("p"), /1\d\d@\d+$/);
    });
  }

  it("frees the readers of a rule that is removed while behind, and ends its trouble", async () => {
    await bench.runTo(3);
    bench.server = down;
    await bench.runTo(9);
    bench.changeTo(undefined);
    await bench.runTo(10);
    assert.match(bench.values("reader"), /^1@1 104@2 105@3 106@4 107@5 .* 112@10$/);
    assert.deepEqual(
      [bench.shard.behind.size, bench.kept, kinds()],
      [0, [], ["trouble", "recovered"]],
    );
    const rollups = bench.batches.flatMap((batch) => (batch.kind === "rollups" ? batch.rows : []));
    assert.deepEqual(
      rollups.filter(({ metric }) => metric === "p").map(({ end, sum }) => [secondOf(end), sum]),
      [[4, 102]],
    );
  });
});
