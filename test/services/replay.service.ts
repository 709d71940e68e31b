import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { ndjson, rowsIn, summaryIn } from "../cli/command.js";
import { KINDS, assertIdenticalRows, filterRows, timeOf } from "../reference/compare.js";
import { atSecond } from "../reference/notation.js";
import { folderRows } from "./folder-rows.js";
import type { LiveStream } from "./live-stream.js";
import { startPubSub, type PubSubEmulator } from "./pubsub.js";
import { START_TIMEOUT_MS } from "./server-process.js";
import { sideBySide, type Bench } from "./side-by-side.js";

const RULES = `
max_age: 2s
metrics: { length: { counter: true } }
calculated: [{ name: load, formula: "mean_over(speed, 3s) * length" }]
rollups: { windows: [1s] }
states: [{ name: line, rules: [{ state: down, when: speed < 5 }], otherwise: running }]
alerts: [{ name: stopped, detector: line, state: down, for: 200ms }]
`;

async function succeeds(command: LiveStream): Promise<void> {
  const { code, stderr } = await command.ended();
  assert.equal(code, 0, stderr);
}

/** Two minutes at 1 Hz, with stops and gaps. The later minute's file sorts first. */
function writeHistory(bench: Bench): void {
  for (const [name, first] of [
    ["a", 60],
    ["b", 0],
  ] as const) {
    const each = (valueAt: (second: number) => number | string) =>
      Array.from({ length: 60 }, (_, i) => `${valueAt(first + i)}@${first + i}`).join(" ");
    const speed = each((second) => (second % 37 === 36 ? "gap" : second % 50 < 20 ? 1 : second));
    bench.write(`${name}.ndjson`, ndjson({ speed, length: each((second) => second * 1.5) }));
  }
}

describe("a replay to the Pub/Sub emulator", () => {
  let emulator: PubSubEmulator;
  before(async function () {
    this.timeout(2 * START_TIMEOUT_MS);
    emulator = await startPubSub();
  });
  const test = sideBySide(2);
  after(() => emulator?.stop());

  function listen(bench: Bench, uri: string, clock: string): LiveStream {
    const command = `run plant.yaml --source ${uri} --sink live --clock ${clock}`;
    return bench.start(command, emulator.environment);
  }

  /** Holds a live stream to the rows of a batch run on `source`, up to `lastMs`. */
  async function agree(bench: Bench, stream: LiveStream, source: string, lastMs: number) {
    await succeeds(bench.start(`run plant.yaml --source ${source} --sink batch`));
    const upToLast = (sink: string) =>
      filterRows(folderRows(bench.path(sink)), (row) => timeOf(row) <= lastMs);
    const expected = upToLast("batch");
    assert.ok(KINDS.every((kind) => expected[kind].length > 0));

    await stream.until("every row", () => {
      const rows = upToLast("live");
      return KINDS.every((kind) => rows[kind].length >= expected[kind].length);
    });
    await stream.stop();
    assertIdenticalRows(upToLast("live"), expected);
    assert.equal(summaryIn(bench.path("live")).late, 0);
  }

  test("with times kept gives a stream on the data clock the batch's rows", async (bench) => {
    const { uri } = await emulator.channel();
    writeHistory(bench);
    bench.write("plant.yaml", `lateness: 5m${RULES}`);
    const replay = (sources: string) =>
      succeeds(
        bench.start(`replay --source ${sources} --sink ${uri} --speed 200`, emulator.environment),
      );
    const stream = listen(bench, uri, "data");
    await replay("a.ndjson b.ndjson");
    const summary = bench.path("live/summary.json");
    await stream.until(
      "every reading",
      () => existsSync(summary) && summaryIn(bench.path("live")).read >= 240,
    );
    // It carries the watermark past the others.
    bench.write("z.ndjson", ndjson({ speed: "9@1000" }));
    await replay("z.ndjson");
    await agree(bench, stream, "a.ndjson b.ndjson", atSecond(600));
  });

  test("with times shifted is on time for a stream on the arrival clock", async (bench) => {
    const { uri } = await emulator.channel();
    writeHistory(bench);
    // The lateness is how long a busy machine may take between a stamp and its publishing.
    bench.write("plant.yaml", `lateness: 15s${RULES}`);
    const startMs = Date.now();
    const command = `replay --source a.ndjson b.ndjson --sink ${uri} --sink sent --speed 40 --shift`;
    await succeeds(bench.start(command, emulator.environment));
    const times = rowsIn(bench.path("sent"), "readings").map((row) => row.ts);
    assert.ok(times.length === 240 && times.every((ts) => ts >= startMs && ts <= Date.now()));
    await agree(bench, listen(bench, uri, "arrival"), "sent/readings", Math.max(...times));
  });
});
