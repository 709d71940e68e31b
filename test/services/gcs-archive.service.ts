import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Chunk } from "../../core/chunk.js";
import { checkArchive } from "../../io/archive/folder.js";
import { LiveArchive } from "../../io/archive/live-archive.js";
import { notesOf } from "../../io/archive/notes.js";
import { BucketLock } from "../../io/gcs/lock.js";
import { writeObject } from "../../io/gcs/objects.js";
import { namesIn } from "../cli/command.js";
import { withEnvironment } from "../environment.js";
import { DAY_ONE, DAY_TWO, TINY, archiveBatch, avroFilesIn } from "../io/archive/archives.js";
import { chunksOf, linesIn, once, setOf, steady, storedIn } from "../io/archive/archives.js";
import { OPEN_ENTRIES, SAMPLE_ENTRIES } from "../io/archive/sample.js";
import { scratchFolder } from "../scratch-folder.js";
import { NO_RETRIES, atFirstTry, cloudInProcess } from "./gcs-faults.js";
import { eventually } from "./live-stream.js";

const LOCK = "archive/.millrace-state/lock";

describe("an archive on gs://", function () {
  this.timeout(300_000);
  const cloud = cloudInProcess();
  const folder = scratchFolder();
  const root = () => cloud.bucket.uri("archive");
  const names = async () => [...(await cloud.bucket.objects("archive")).keys()].sort();
  const second = (n: number) => steady(["a", "b"], DAY_ONE + 1000 * n, 1);
  const append = (archive: LiveArchive, n: number) =>
    archive.append(chunksOf(second(n)), DAY_ONE + n);
  const seconds = (...all: number[]) => setOf(all.flatMap(second));

  it("holds the segments that a local one does, after runs that overlap", async () => {
    const runs = [0, 5, 8, 8].map((at) => steady(["a", "b"], DAY_TWO + 1000 * (at - 7), 6));
    for (const place of [root(), folder.path()]) {
      for (const entries of runs) await archiveBatch(place, entries.slice(0, 7), entries.slice(5));
    }
    assert.deepEqual(await storedIn(root()), setOf(runs.flat()));
    assert.deepEqual(await names(), [".millrace-archive.json", ...avroFilesIn(folder.path())]);
  });

  it("names a damaged segment, and refuses a folder of other things", async () => {
    await archiveBatch(root(), second(1));
    const segment = `archive/${(await names())[1]}`;
    await cloud.bucket.put(segment, "something else");
    const message = `${cloud.bucket.uri(segment)} is damaged`;
    await assert.rejects(storedIn(root()), (error: Error) => error.message.startsWith(message));
    await assert.rejects(checkArchive(cloud.bucket.uri("")), /not an archive: it holds "archive"/);
  });

  async function upload(golden: string): Promise<void> {
    const from = join("test/golden", golden);
    for (const name of namesIn(from).filter((one) => statSync(join(from, one)).isFile())) {
      await cloud.bucket.put(`archive/${name}`, readFileSync(join(from, name)));
    }
  }

  it("takes up a killed stream's objects, as version 1 wrote them", async () => {
    await upload("archive-v1-bucket");
    const archive = await LiveArchive.open(root());
    await archive.close();
    assert.deepEqual([archive.watermarkMs, await storedIn(root())], [DAY_ONE + 2, seconds(1, 2)]);
  });

  it("has all the readings of an archive that was copied from a disk", async () => {
    await upload("archive-v1");
    const everything = setOf([...SAMPLE_ENTRIES, ...OPEN_ENTRIES]);
    assert.deepEqual(await storedIn(root()), everything);
    await (await LiveArchive.open(root())).close();
    assert.deepEqual(await storedIn(root()), everything);
  });

  it("keeps notes, and lets one holder of a lock work at a time", async () => {
    const notes = notesOf(root());
    await notes.write("rules/1", { count: 0, since: -Infinity });
    const countUp = () =>
      notes.exclusively("recovery", async () => {
        const note = (await notes.read<{ count: number }>("rules/1"))!;
        await notes.write("rules/1", { ...note, count: note.count + 1 });
      });
    await Promise.all([countUp(), countUp(), countUp()]);
    assert.deepEqual(await notes.read("rules/1"), { count: 3, since: -Infinity });
    assert.deepEqual(
      [await notes.list("rules"), await notes.read("none")],
      [["rules/1"], undefined],
    );
  });

  it("takes the lock of a silent holder on another machine, but not of one that beats", async () => {
    const uri = cloud.bucket.uri(LOCK);
    await cloud.bucket.put(LOCK, JSON.stringify({ host: "elsewhere", pid: 1, token: "theirs" }));
    const holder = await BucketLock.take(uri, { whenLost: "", silenceMs: 400 });
    const giveUp = new AbortController();
    const options = { whenLost: "", giveUp: giveUp.signal, onRival: () => giveUp.abort() };
    assert.equal(await BucketLock.take(uri, options), undefined);
    await holder!.release();
    assert.deepEqual(await names(), []);
  });

  it("does not send a write again once its lock is another's", async () => {
    const lock = (await BucketLock.take(cloud.bucket.uri(LOCK), {
      whenLost: "lost",
      silenceMs: 400,
    }))!;
    let tries = 0;
    cloud.gate.faultOf = (line) => (line.includes("rows") && ++tries ? 503 : undefined);
    const writing = lock.guard(() => writeObject(cloud.bucket.uri("archive/rows"), "old"));
    const refusal = assert.rejects(writing, { message: "lost" });
    await eventually("a first try", () => tries > 0);
    await cloud.bucket.put(LOCK, "theirs");
    await refusal;
    await lock.release();
    assert.deepEqual([...(await cloud.bucket.objects("archive")).values()].map(String), ["theirs"]);
  });

  it("shows each append to readers at once, and has it and the watermark after a restart", async () => {
    const archive = await LiveArchive.open(root(), undefined, TINY);
    const all = Array.from({ length: 18 }, (_, n) => n);
    for (const n of all) {
      await append(archive, n);
      if (n % 6 === 1)
        assert.deepEqual(once(await storedIn(root())), seconds(...all.slice(0, n + 1)));
    }
    await archive.close();
    const again = await LiveArchive.open(root());
    const replayed: Chunk[] = [];
    for await (const { chunks } of again.replay(-Infinity)) replayed.push(...chunks);
    await again.close();
    assert.deepEqual([again.watermarkMs, linesIn(replayed)], [DAY_ONE + 17, seconds(...all)]);
    assert.deepEqual(
      (await names()).filter((name) => /^open|lock/.test(name)),
      [],
    );
  });

  it("waits out an outage, and writes that worked with no answer", async () => {
    const archive = await LiveArchive.open(root());
    cloud.gate.faultOf = atFirstTry(/^POST/, "lose the answer");
    await withEnvironment(NO_RETRIES, async () => {
      for (const n of [1, 2]) await append(archive, n);
    });
    await archive.close();
    assert.deepEqual(await storedIn(root()), seconds(1, 2));
  });

  it("drops an append that got no checkpoint, and keeps those before it", async () => {
    const archive = await LiveArchive.open(root());
    for (const n of [1, 2]) await append(archive, n);
    cloud.gate.faultOf = (line) => (/^POST .*checkpoints/.test(line) ? 403 : undefined);
    await assert.rejects(append(archive, 3), /access is denied/);
    await assert.rejects(archive.close());
    cloud.gate.faultOf = () => undefined;
    const again = await LiveArchive.open(root());
    await again.close();
    assert.deepEqual([again.watermarkMs, await storedIn(root())], [DAY_ONE + 2, seconds(1, 2)]);
  });

  it("names an open file that lacks an append, which its stream still seals whole", async () => {
    const archive = await LiveArchive.open(root());
    for (const n of [1, 2, 3]) await append(archive, n);
    const pieces = (await names()).filter((name) => name.startsWith("open/"));
    await cloud.bucket.remove(`archive/${pieces[1]}`);
    await assert.rejects(storedIn(root()), /archive\/open\/.* is damaged: the object before/);
    await archive.close();
    assert.deepEqual(await storedIn(root()), seconds(1, 2, 3));
  });

  it("refuses a second stream, and counts no append of one that has been replaced", async () => {
    const first = await LiveArchive.open(root());
    await append(first, 1);
    await assert.rejects(LiveArchive.open(root()), { name: "UsageError", message: /is in use/ });

    await cloud.bucket.remove(LOCK);
    const next = await LiveArchive.open(root());
    await assert.rejects(append(first, 2), /has lost its lock on the archive/);
    await assert.rejects(first.close());
    await append(next, 3);
    await next.close();
    assert.deepEqual(once(await storedIn(root())), seconds(1, 3));
  });
});
