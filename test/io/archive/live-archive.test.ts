import assert from "node:assert/strict";
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { basename, join } from "node:path";
import type { Chunk } from "../../../core/chunk.js";
import { listenToHealth } from "../../../core/health.js";
import { folderStore } from "../../../io/archive/folder-store.js";
import { entriesOf, groupsOf } from "../../../io/archive/groups.js";
import { LiveArchive } from "../../../io/archive/live-archive.js";
import { readProgress, writeProgress } from "../../../io/archive/progress.js";
import { listSegments } from "../../../io/archive/segments.js";
import { StreamLock } from "../../../io/archive/stream-lock.js";
import { healthEvents } from "../../health-events.js";
import { metric } from "../read/scratch-files.js";
import { age, scratchFolder } from "../write/runs.js";
import { killedWhile } from "./archive-process.js";
import { DAY_ONE, DAY_TWO, TINY, archiveBatch, avroFilesIn, chunksOf } from "./archives.js";
import { linesIn, once, setOf, steady, storedIn } from "./archives.js";

const open = (root: string) => LiveArchive.open(root, undefined, TINY);

describe("a live stream's archive", function () {
  this.timeout(120_000);
  const scratch = scratchFolder();
  const events = healthEvents();
  const first = steady(["a", "b"], DAY_ONE, 2);

  /** Leaves an open file with `first` in it, and returns its path. */
  async function crash(): Promise<string> {
    await killedWhile({ root: scratch(), mode: "live", bundles: [[], first] });
    return scratch(avroFilesIn(scratch())[0]);
  }

  it("shows each append to readers at once, and keeps its watermark across a restart", async () => {
    const archive = await open(scratch());
    assert.equal(archive.watermarkMs, -Infinity);
    await archive.append(chunksOf(first), 5);
    await archive.append([], 3);
    assert.deepEqual(await storedIn(scratch()), setOf(first));
    await archive.close();
    const again = await open(scratch());
    await again.close();
    assert.equal(again.watermarkMs, 5);
    assert.deepEqual(await storedIn(scratch()), setOf(first));
  });

  it("stores the names that only the plant knows", async () => {
    const archive = await LiveArchive.open(scratch(), { metrics: [metric("a")], maxAgeMs: 1 });
    await archive.append([{ ...chunksOf(first)[0], name: "" }], 0);
    await archive.close();
    assert.deepEqual(await storedIn(scratch()), setOf(first.slice(0, 2)));
  });

  it("replays what is later than a time, and never behind what it has called complete", async () => {
    const entries = [DAY_TWO - 6000, DAY_TWO + 60_000].map((ms) => steady(["a", "b", "c"], ms, 9));
    await archiveBatch(scratch(), entries[0]);
    const archive = await open(scratch());
    await archive.append(chunksOf(entries[1]), 0);
    const afterMs = DAY_TWO - 4000;
    const found: Chunk[] = [];
    let completeMs = afterMs;
    for await (const { chunks, completeUntilMs } of archive.replay(afterMs)) {
      assert.ok(chunks.every(({ times }) => times[0] > completeMs));
      assert.ok(completeUntilMs >= completeMs);
      found.push(...chunks);
      completeMs = completeUntilMs;
    }
    await archive.close();
    assert.deepEqual(once(linesIn(found)), setOf(entries.flat().filter(([, ts]) => ts > afterMs)));
    assert.equal(completeMs, DAY_TWO + 68_000);
  });

  it("compacts a day once the watermark has left it, and drops redelivered readings", async () => {
    const entries = steady(["a", "b"], DAY_ONE, 6);
    const archive = await open(scratch("live"));
    for (const [from, to] of [
      [0, 6],
      [6, 8],
      [4, 10],
    ]) {
      await archive.append(chunksOf(entries.slice(from, to)), DAY_ONE - 1);
    }
    await archive.append(chunksOf(entries.slice(10)), DAY_TWO);
    await archiveBatch(scratch("batch"), entries);
    const expected = avroFilesIn(scratch("batch")).join();
    while (avroFilesIn(scratch("live")).join() !== expected) {
      await new Promise((done) => setTimeout(done, 20));
    }
    await archive.close();
    assert.deepEqual(await storedIn(scratch("live")), setOf(entries));
  });

  it("keeps just the acknowledged appends and their watermark, at whichever step it is killed", async () => {
    // The second fills the open file, which is sealed while the third is written.
    const bundles = [5, 3, 2].map((seconds, i) => steady([`m${i}`], DAY_ONE, seconds));
    let step = 1;
    for (; ; step++) {
      const root = scratch(`${step}`);
      const end = await killedWhile({ root, mode: "live", bundles, dieAtStep: step });
      age(join(root, ".millrace-lock"));
      const archive = await open(root);
      await archive.close();
      // An append may be durable just before it resolves.
      const kept = Math.max(0, archive.watermarkMs + 1);
      assert.ok([0, 1].includes(kept - end.acknowledged), `step ${step}`);
      assert.deepEqual(await storedIn(root), setOf(bundles.slice(0, kept).flat()));
      if (end.finished) break;
    }
    assert.ok(step > 8, `the appends had only ${step} steps`);
  });

  it("seals small and large appends into the same segments, from memory or after a crash", async () => {
    const bundles = [3, 40_000, 2].map((seconds, i) =>
      steady(["é", `m${i}`], DAY_ONE + i, seconds),
    );
    const archive = await LiveArchive.open(scratch("live"));
    for (const bundle of bundles) await archive.append(chunksOf(bundle), 0);
    cpSync(scratch("live"), scratch("crashed"), {
      recursive: true,
      filter: (path) => !basename(path).includes("lock"),
    });
    await archive.close();
    assert.deepEqual(await storedIn(scratch("crashed")), setOf(bundles.flat()));
    await (await LiveArchive.open(scratch("crashed"))).close();
    assert.deepEqual(avroFilesIn(scratch("crashed")), avroFilesIn(scratch("live")));
    assert.deepEqual(await storedIn(scratch("live")), setOf(bundles.flat()));
  });

  it("holds an entry once that comes with its name and again with its id alone", async () => {
    const entries = steady(["a"], DAY_ONE, 2);
    const archive = await LiveArchive.open(scratch(), { metrics: [], maxAgeMs: 1000 });
    await archive.append(chunksOf(entries), 0);
    await archive.append([{ ...chunksOf(entries)[0], name: "" }], 0);
    await archive.close();
    assert.deepEqual(await storedIn(scratch()), setOf(entries));
  });

  it("seals a backlog in groups that are never rewritten, and the rest as soon as it ends", async () => {
    const archive = await open(scratch());
    const sizes = [4, 4, 4, 4, 4, 4, 1, 1];
    for (const [i, seconds] of sizes.entries()) {
      await archive.append(chunksOf(steady([`m${i}`], DAY_ONE, seconds)), 0);
    }
    await archive.close();
    const groups = groupsOf(await listSegments(folderStore(scratch()), "2024-03-09"));
    assert.deepEqual(
      groups.map(entriesOf).sort((a, b) => a - b),
      [1, 9, 16],
    );
  });

  it("drops a block that a power cut tore, which readers pass over too", async () => {
    const path = await crash();
    appendFileSync(path, readFileSync(path).subarray(-60, -20));
    assert.deepEqual(await storedIn(scratch()), setOf(first));
    await (await open(scratch())).close();
    assert.deepEqual(await storedIn(scratch()), setOf(first));
  });

  it("names an open file that is damaged, and says so if it is gone", async () => {
    const path = await crash();
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.subarray(0, -1));
    await assert.rejects(open(scratch()), {
      message: new RegExp(`^${path} is damaged: it is cut`),
    });
    bytes[bytes.length - 25] ^= 1;
    writeFileSync(path, bytes);
    await assert.rejects(open(scratch()), { message: /is damaged: its checksum is wrong/ });
    rmSync(path);
    await (await open(scratch())).close();
    assert.match(JSON.stringify(events), /lacks its file 1/);
  });

  it("names a damaged watermark, and keeps the readings once that is removed", async () => {
    await crash();
    const path = scratch(".millrace-state/watermark");
    writeFileSync(path, "?");
    await assert.rejects(open(scratch()), { message: new RegExp(`^${path} is damaged`) });
    rmSync(path);
    await (await open(scratch())).close();
    assert.deepEqual(await storedIn(scratch()), setOf(first));
  });

  it("refuses a second stream, and leaves the first at work", async () => {
    const archive = await open(scratch());
    await assert.rejects(open(scratch()), {
      name: "UsageError",
      message: new RegExp(`in use by another stream \\(process ${process.pid} on `),
    });
    await archive.append(chunksOf(first), 0);
    await archive.close();
    assert.deepEqual(await storedIn(scratch()), setOf(first));
  });

  it("takes over from a silent stream on another machine, and tells a holder that was ousted", async () => {
    await (await open(scratch())).close();
    const holder = JSON.stringify({ host: "elsewhere", pid: 1 });
    writeFileSync(scratch(".millrace-state/lock-2"), holder);
    const lock = await StreamLock.take(scratch(), 100);
    await lock.confirm();
    await lock.release();
    await (await StreamLock.take(scratch())).release();
    await assert.rejects(lock.confirm(), /has lost its lock on the archive/);
  });

  it("waits out a disk that fills in the middle of an append", async () => {
    const archive = await open(scratch());
    await archive.append(chunksOf(first.slice(0, 1)), 0);
    const real = fs.open;
    fs.open = (path) => {
      appendFileSync(path, "half a block");
      return Promise.reject(Object.assign(new Error(), { code: "ENOSPC", syscall: "write" }));
    };
    const stopListening = listenToHealth(() => (fs.open = real));
    await archive.append(chunksOf(first.slice(1)), 1).finally(() => {
      fs.open = real;
      stopListening();
    });
    await archive.close();
    assert.deepEqual(
      events.map(({ kind }) => kind),
      ["trouble", "recovered"],
    );
    assert.deepEqual(await storedIn(scratch()), setOf(first));
  });

  it("stores a stream's progress, with every number exact", async () => {
    assert.equal(await readProgress(scratch()), undefined);
    const progress = { writtenMs: -Infinity, more: [NaN, -0, 0.1] };
    await writeProgress(scratch(), progress);
    assert.deepEqual(await readProgress(scratch()), progress);
  });
});
