import assert from "node:assert/strict";
import callbackFs, { chmodSync, mkdirSync } from "node:fs";
import fs from "node:fs/promises";
import { thisProcess } from "../../../io/write/launcher.js";
import { runApart } from "./run-apart.js";
import { age, hours, metric, state, type Run } from "./runs.js";
import { canonical, entriesOf, perform, scratchFolder, sinkAt, stage, storedRows } from "./runs.js";

const oldRun: Run = {
  rows: { metrics: [metric("a", 1), metric("b", 1)], states: [state("a", 30, "unknown")] },
};
const newRun: Run = {
  rows: { metrics: [metric("a", 2, 7), metric("a", 26, 7)] },
  scope: { spans: [hours(0, 26)] },
};
const newRows = canonical({ metrics: [metric("b", 1), metric("a", 2, 7), metric("a", 26, 7)] });

describe("a file sink under faults", function () {
  this.timeout(120_000);
  const scratch = scratchFolder();

  it("ends in the right rows and names, at whichever step a commit is killed", async () => {
    await perform(scratch("whole"), oldRun, newRun);
    let step = 1;
    for (; ; step++) {
      const uri = scratch(`${step}`);
      await perform(uri, oldRun);
      if (!(await runApart({ uri, run: newRun, dieAtStep: step })).killed) break;
      age(`${uri}/.millrace-lock`);

      // The first rename records the journal. After it, any run completes the commit.
      await perform(uri, { rows: {}, scope: { spans: [] } });
      assert.deepEqual(await storedRows(uri), step === 1 ? canonical(oldRun.rows) : newRows);
      await perform(uri, newRun);
      assert.deepEqual(await storedRows(uri), newRows);
      assert.deepEqual(entriesOf(uri), entriesOf(scratch("whole")));
    }
    assert.ok(step > 6, `the commit had only ${step} steps`);
  });

  it("loses no row when several processes commit to one file at once", async () => {
    const names = ["a", "b", "c", "d"];
    const rowsOf = (name: string) =>
      Array.from({ length: 3000 }, (_, at) => metric(name, (at + 1) / 128));
    const runs = names.map((name) => ({
      rows: { metrics: rowsOf(name) },
      scope: { computedMetricIds: [`id-${name}`] },
    }));
    const results = await Promise.all(runs.map((run) => runApart({ uri: scratch("out"), run })));
    assert.deepEqual(
      results.map((result) => result.stderr),
      ["", "", "", ""],
    );
    assert.deepEqual(
      await storedRows(scratch("out")),
      canonical({ metrics: names.flatMap(rowsOf) }),
    );
  });

  it("keeps the staging of a run that may be alive, until it has lain still for a week", async () => {
    await stage(scratch(), { ...oldRun, settings: { runId: "here", launcher: thisProcess() } });
    const launcher = { host: "elsewhere", pid: 2 ** 30 };
    await stage(scratch(), { ...oldRun, settings: { runId: "there", launcher } });
    const stagedRuns = () =>
      entriesOf(scratch()).flatMap(
        (name) => /^\.millrace-(\w+)-\w+\.staging$/.exec(name)?.[1] ?? [],
      );

    await perform(scratch(), newRun);
    assert.deepEqual(stagedRuns(), ["here", "there"]);
    for (const name of entriesOf(scratch())) age(scratch(name));
    await perform(scratch(), newRun);
    assert.deepEqual(stagedRuns(), ["here"]);
  });

  it("writes many more days than it may open files", async () => {
    const rows = { metrics: Array.from({ length: 300 }, (_, day) => metric("a", day * 24 + 1)) };
    assert.equal((await runApart({ uri: scratch(), run: { rows } }, "-n 64")).stderr, "");
    assert.deepEqual(await storedRows(scratch()), canonical(rows));
  });

  it("refuses a folder that it may not write, at the check", async () => {
    chmodSync(scratch(), 0o755);
    mkdirSync(scratch("closed"), 0o555);
    const uri = scratch("closed/out");
    const { stderr } = await runApart({ uri, run: newRun, unprivileged: true });
    assert.match(stderr, /^UsageError: Cannot write to \S+closed: permission is denied\. Give/);
  });

  it("changes nothing if one day's folder is closed to it", async () => {
    await perform(scratch(), oldRun);
    const before = entriesOf(scratch());
    for (const name of [".", ...before]) chmodSync(scratch(name), 0o777);
    chmodSync(scratch("states/2024-03-10"), 0o555);
    const { stderr } = await runApart({ uri: scratch(), run: newRun, unprivileged: true });
    chmodSync(scratch("states/2024-03-10"), 0o777);
    assert.match(stderr, /^RunError: Cannot write to \S+states\/2024-03-10: permission is denied/);
    assert.deepEqual(entriesOf(scratch()), before);
    assert.deepEqual(await storedRows(scratch()), canonical(oldRun.rows));
  });

  describe("with a fault injected in place of one call to the disk", () => {
    const [{ rename }, { writev }] = [fs, callbackFs];
    const full = Object.assign(new Error("full"), { code: "ENOSPC", syscall: "write" });
    afterEach(() => {
      fs.rename = rename;
      callbackFs.writev = writev;
    });

    const fillDiskAt = {
      "first write"() {
        callbackFs.writev = ((_file: number, _pieces: Buffer[], done: (error: Error) => void) => {
          callbackFs.writev = writev;
          done(full);
        }) as typeof writev;
      },
      "third rename"() {
        let calls = 0;
        fs.rename = (from, to) => (++calls === 3 ? Promise.reject(full) : rename(from, to));
      },
    };
    const diskFull = () => ({
      name: "RunError",
      message: `Cannot write to ${scratch()}: the disk is full. Free some space, or put the sink on another disk.`,
    });

    it("gives no receipts once a write has failed", async () => {
      const writer = sinkAt(scratch()).openWriter();
      fillDiskAt["first write"]();
      // Enough for a second write, which is when the first is heard of.
      const rows = Array.from({ length: 100_000 }, (_, at) => metric("a", at / 8192));
      await assert.rejects(writer.write({ kind: "metrics", rows }), diskFull());
      await assert.rejects(writer.close(), diskFull());
    });

    for (const [call, ending, outcome, expected] of [
      ["first write", "abort", "old", canonical(oldRun.rows)],
      ["first write", "retry", "new", newRows],
      ["third rename", "abort", "new", newRows],
      ["third rename", "retry", "new", newRows],
    ] as const) {
      it(`holds the ${outcome} rows after a commit's ${call} fails, and then its ${ending}`, async () => {
        await perform(scratch(), oldRun);
        const { sink, commit } = await stage(scratch(), newRun);
        fillDiskAt[call]();
        await assert.rejects(commit(), diskFull());
        await (ending === "abort" ? sink.abort() : commit());
        assert.deepEqual(await storedRows(scratch()), expected);
        assert.deepEqual(
          entriesOf(scratch()).filter((name) => name.startsWith(".")),
          [],
        );
      });
    }
  });
});
