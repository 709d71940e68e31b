import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Recovery } from "../../core/recovery/outcome.js";
import { thisProcess } from "../../io/write/launcher.js";
import { MAIN, millrace, namesIn, ndjson, parseLines, rowsIn } from "../cli/command.js";
import { succeeding, summaryIn, valuesIn } from "../cli/command.js";
import { assertIdenticalRows } from "../reference/compare.js";
import { pmmlOf } from "../reference/linear-model.js";
import { atSecond } from "../reference/notation.js";
import { storedIn } from "../reference/scenario.js";
import { scratchFolder } from "../scratch-folder.js";
import { CASES } from "./cases.js";
import { RECOVER, STREAM, stageOutage } from "./outage.js";

describe("millrace recover", () => {
  const folder = scratchFolder();
  const run = (words: string) => succeeding(folder.path(), words);
  const out = () => folder.path("out");

  /** The bytes of every file in the sink and the archive. */
  function stored(): Record<string, string> {
    const paths = ["out", "archive"].flatMap((root) =>
      namesIn(folder.path(root)).map((name) => join(root, name)),
    );
    const files = paths.filter((path) => statSync(folder.path(path)).isFile());
    return Object.fromEntries(
      files.map((path) => [path, readFileSync(folder.path(path), "latin1")]),
    );
  }

  async function streamed(index: number, flags = ""): Promise<string> {
    const whole = await stageOutage(folder, CASES[index]);
    await run(`${STREAM} --sink out${flags}`);
    return whole;
  }

  CASES.forEach(({ name, late }, index) => {
    it(`repairs ${name}`, async () => {
      const whole = await streamed(index);
      assert.equal(summaryIn(out()).late, late.length);
      assert.notDeepEqual(storedIn(out()), storedIn(whole));
      await run(RECOVER);
      assertIdenticalRows(storedIn(out()), storedIn(whole));
      assert.deepEqual(namesIn(join(out(), "late")), []);
    });
  });

  function deadStaging(store: string): string {
    const dead = { ...thisProcess(), pid: spawnSync(process.execPath, ["--version"]).pid };
    const staging = `${store}/.millrace-killed-0123abcd.staging`;
    folder.write(`${staging}/launcher`, JSON.stringify(dead));
    return folder.path(staging);
  }

  it("removes the staging of one that was killed when it had no late row left", async () => {
    await streamed(0);
    await run(RECOVER);
    const staging = deadStaging("archive");
    await run(RECOVER);
    assert.equal(existsSync(staging), false);
  });

  it("removes the staging of one that was killed when it had no row left to change", async () => {
    await streamed(0);
    cpSync(join(out(), "late"), folder.path("late"), { recursive: true });
    await run(RECOVER);
    cpSync(folder.path("late"), join(out(), "late"), { recursive: true });
    const staging = deadStaging("out");
    await run(RECOVER);
    assert.equal(existsSync(staging), false);
  });

  it("prints what it changes, changes no byte in a dry run, and none a second time", async () => {
    await streamed(0);
    const before = stored();
    const dry = await run(`${RECOVER} --dry-run`);
    assert.deepEqual(stored(), before);
    const changes = [
      "  alerts: 0 added, 0 changed, 2 removed, 2024-05-06 12:03:40 to 2024-05-06 12:10:00 UTC",
      "    - 2024-05-06 12:03:40 stopped firing",
      "    - 2024-05-06 12:10:00 stopped resolved",
      "  states: 0 added, 0 changed, 2 removed, 2024-05-06 12:01:40 to 2024-05-06 12:10:00 UTC",
      "    - 2024-05-06 12:01:40 line: run → stop",
      "    - 2024-05-06 12:10:00 line: stop → run",
    ];
    assert.equal(
      dry.stdout,
      ["Read 49 late values.", "Would change in out:", ...changes, ""].join("\n"),
    );
    const { stdout } = await run(RECOVER);
    assert.ok(
      stdout.endsWith(
        ["Changed in out:", ...changes, "  49 late rows moved to the archive\n"].join("\n"),
      ),
      stdout,
    );

    const after = stored();
    assert.equal((await run(RECOVER)).stdout, "out: nothing changed.\n");
    assert.deepEqual(stored(), after);
  });

  it("refuses a sink that does not exist, which would take what the real one is owed", async () => {
    await streamed(0);
    const before = stored();
    const { code, stderr } = await millrace(folder.path(), `${RECOVER}t`);
    assert.match(stderr, /^The sink outt does not exist/);
    assert.equal(code, 2);
    assert.deepEqual(stored(), before);
  });

  it("tells a log of each removed row", async () => {
    await streamed(0);
    const { stdout } = await run(`${RECOVER} --sink log:`);
    const rows = parseLines<{ kind: string; deleted?: boolean }>(stdout);
    assert.deepEqual(
      rows.map(({ kind, deleted }) => `${kind} ${deleted}`),
      ["states true", "states true", "alerts true", "alerts true"],
    );
  });

  for (const format of ["csv", "avro"]) {
    it(`repairs a sink of ${format} files in that format, and then finds them right`, async () => {
      await streamed(1, ` --format ${format}`);
      const differences = async (flags: string) => {
        const { stdout } = await run(
          `recover plant.yaml --archive archive --sink out --json ${flags}`,
        );
        return (JSON.parse(stdout) as Recovery).sinks[0].differences.map(({ kind }) => kind);
      };
      assert.deepEqual(await differences("--source out/late"), ["rollups"]);
      assert.deepEqual(await differences("--from 2024-05-01 --to 2024-05-09"), []);
      assert.deepEqual(
        namesIn(out()).filter((name) => name.endsWith(".ndjson")),
        [],
      );
    });
  }

  it("uses the rules and the model of that time, until a backfill brings today's", async () => {
    const plantWith = (factor: number) => {
      folder.write("m.pmml", pmmlOf({ x: 10 * factor }));
      const model =
        "predictions: [{ name: p, step: 100s, features: { x: x }, model: { file: m.pmml } }]";
      folder.write(
        "plant.yaml",
        `max_age: 1s\ncalculated: [{ name: y, formula: ${factor} * x }]\n${model}`,
      );
    };
    const both = () => [
      valuesIn(out(), "y"),
      rowsIn(out(), "metrics").filter((row) => row.metric === "p").length,
    ];
    plantWith(2);
    folder.write("arrived.ndjson", ndjson({ x: "1@0 1@200 1@100" }));
    await run(`${STREAM} --sink out`);
    const scored = valuesIn(out(), "p").split("@")[0];
    plantWith(3);
    const { stderr } = await run(RECOVER);
    assert.match(stderr, /the rules of that time were used/);
    assert.deepEqual(both(), ["2@0 2@100 2@200", 3]);
    assert.equal(valuesIn(out(), "p"), `${scored}@0 ${scored}@100 ${scored}@200`);

    await run(
      `recover plant.yaml --archive archive --sink out --from ${atSecond(50)} --to ${atSecond(300)}`,
    );
    assert.equal(valuesIn(out(), "y"), "2@0 3@100 3@200");
    folder.write("more.ndjson", ndjson({ x: "5@20 5@150" }));
    await run("recover plant.yaml --archive archive --sink out --source more.ndjson");
    assert.equal(valuesIn(out(), "y"), "2@0 10@20 3@100 15@150 3@200");
  });

  it("computes what a stream left out for its low priority, once", async () => {
    folder.write(
      "plant.yaml",
      "metrics: { slow: { priority: low } }\nrollups: { windows: [1m] }\n" +
        "calculated: [{ name: both, formula: slow + x }, { name: y, formula: 2 * x }]",
    );
    folder.write("arrived.ndjson", ndjson({ slow: "10@1", x: "1@2 2@3" }));
    await run(`${STREAM} --sink out`);
    const rolledUp = () =>
      rowsIn(out(), "rollups")
        .map((row) => row.metric)
        .sort();
    assert.deepEqual(
      [valuesIn(out(), "both"), valuesIn(out(), "y"), rolledUp()],
      ["", "2@2 4@3", ["x", "y"]],
    );
    assert.equal(summaryIn(out()).readings, 3);
    await run(RECOVER);
    assert.deepEqual(
      [valuesIn(out(), "both"), rolledUp()],
      ["11@2 12@3", ["both", "slow", "x", "y"]],
    );
    assert.equal((await run(RECOVER)).stdout, "out: nothing changed.\n");
  });

  it("lists a source's bad rows once, and leaves the source alone", async () => {
    await streamed(0);
    const text = `${ndjson({ speed: "9@105" })}not a reading\n`;
    folder.write("more.ndjson", text);
    for (let round = 0; round < 2; round++) {
      const { stderr } = await run(
        "recover plant.yaml --source more.ndjson --archive archive --sink out",
      );
      assert.match(stderr, /1 value rejected/);
      assert.deepEqual(
        rowsIn(out(), "rejected").map(({ line }) => line),
        [2],
      );
    }
    assert.equal(readFileSync(folder.path("more.ndjson"), "utf8"), text);
    assert.equal(rowsIn(out(), "late").length, 49);
  });

  it("keeps the old rows of a model that is down, and the late rows, and repairs the rest", async () => {
    const model = '{ server: "127.0.0.1:1", name: m, timeout: 100ms }';
    folder.write(
      "plant.yaml",
      `calculated: [{ name: y, formula: 2 * x }]\npredictions: [{ name: p, step: 100s, features: { x: x }, model: ${model} }]`,
    );
    folder.write("arrived.ndjson", ndjson({ x: "1@0 1@200 3@100" }));
    await run(`${STREAM} --sink out --only calculated`);
    const { code, stderr } = await millrace(folder.path(), RECOVER);
    assert.match(stderr, /^p: its old rows stay.*UNAVAILABLE/m);
    assert.equal(code, 1);
    assert.equal(valuesIn(out(), "y"), "2@0 6@100 2@200");
    assert.equal(rowsIn(out(), "late").length, 1);
  });

  for (const [place, pattern] of [
    ["archive", /^\d{4}-.*\.avro$/],
    ["out", /^rollups.*\.ndjson$/],
  ] as const) {
    it(`names a damaged file in ${place}, and changes nothing`, async () => {
      await streamed(1);
      const name = namesIn(folder.path(place)).find((one) => pattern.test(one))!;
      const path = folder.path(join(place, name));
      writeFileSync(path, readFileSync(path).subarray(0, -9));
      const before = stored();
      const { code, stderr } = await millrace(folder.path(), RECOVER);
      assert.ok(stderr.includes(`${path} is damaged`), stderr);
      assert.equal(code, 1);
      assert.deepEqual(stored(), before);
    });
  }

  it("lets two at once take turns", async () => {
    const whole = await streamed(1);
    await Promise.all([run(RECOVER), run(RECOVER)]);
    assertIdenticalRows(storedIn(out()), storedIn(whole));
  });

  it("loses nothing if it is killed at any change of a file", async function () {
    this.timeout(300_000);
    const whole = await streamed(1);
    const before = stored();
    // The call is counted in the process itself, so that each kill lands at the same place.
    const killer = folder.write(
      "kill.cjs",
      `const fs = require("node:fs/promises");
       let left = Number(process.env.CALLS);
       for (const name of ["rename", "rm"]) {
         const call = fs[name];
         fs[name] = (...args) => (left-- === 0 ? process.kill(process.pid, "SIGKILL") : call(...args));
       }`,
    );
    let kills = 0;
    for (let calls = 0; ; calls++, kills++) {
      for (const root of ["out", "archive"]) rmSync(folder.path(root), { recursive: true });
      for (const [path, bytes] of Object.entries(before))
        folder.write(path, Buffer.from(bytes, "latin1"));
      const options = { cwd: folder.path(), env: { ...process.env, CALLS: String(calls) } };
      const child = spawn(process.execPath, ["-r", killer, MAIN, ...RECOVER.split(" ")], options);
      if ((await once(child, "exit"))[0] === 0) break;
      // In use, a dead holder's lock is taken over after ten seconds.
      for (const lock of namesIn(folder.path()).filter((name) => name.endsWith(".millrace-lock"))) {
        rmSync(folder.path(lock), { recursive: true });
      }
      await run(RECOVER);
      assertIdenticalRows(storedIn(out()), storedIn(whole));
      assert.deepEqual(rowsIn(out(), "late"), []);
      const { stdout } = await run(
        "recover plant.yaml --archive archive --sink out --from 2024-05-01 --to 2024-05-09",
      );
      assert.equal(stdout, "out: nothing changed.\n", "the archive lacks readings");
    }
    assert.ok(kills >= 6, `only ${kills} kills`);
  });

  for (const [flags, message] of [
    ["--archive nowhere", /is not an archive/],
    ["--archive archive --from 2024-01-01", /needs both --from and --to/],
    ["--archive archive --from 2024-01-01 --to 2024-01-02 --source plant.yaml", /take no --source/],
    ["--archive archive --source pubsub://acme/readings", /needs a source that ends/],
  ] as const) {
    it(`exits 2 for ${flags}, with nothing written`, async () => {
      folder.write("plant.yaml", "");
      const { code, stderr } = await millrace(
        folder.path(),
        `recover plant.yaml --sink out ${flags}`,
      );
      assert.match(stderr, message);
      assert.equal(code, 2);
      assert.deepEqual(namesIn(folder.path()), ["plant.yaml"]);
    });
  }
});
