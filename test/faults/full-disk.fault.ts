import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { storedIn } from "../reference/scenario.js";
import { succeeded } from "./audit.js";
import { mosquitto } from "./brokers.js";
import { JOBS } from "./jobs.js";
import { LiveLine, PATIENCE_MS } from "./live-line.js";
import { afterWrites } from "./moment.js";
import { seeded, type Trial } from "./seeded.js";
import { RESOURCES, smallDisk, type SmallDisk } from "./small-disk.js";

const STORES = { sink: "out", archive: "archive" };

/** Moves a folder to the disk, and leaves a link. Gives paths by which this process can follow it. */
function moveTo(disk: SmallDisk, trial: Trial, folder: string): (name: string) => string {
  mkdirSync(disk.path(`disk/${folder}`));
  if (existsSync(trial.path(folder))) {
    cpSync(trial.path(folder), disk.path(`disk/${folder}`), { recursive: true });
    rmSync(trial.path(folder), { recursive: true });
  }
  symlinkSync(`disk/${folder}`, trial.path(folder));
  return (name) => (name === folder ? disk.path(`disk/${folder}`) : trial.path(name));
}

function fullDisk(store: string): RegExp {
  return new RegExp(
    `Cannot write to \\S+: the disk is full\\. Free .* put the ${store} on another`,
  );
}

function isWaiting(log: string): boolean {
  return log.split("The stream waits").length > log.split("recovered after").length;
}

describe("a full disk", () => {
  const test = seeded(4);

  for (const [store, folder] of Object.entries(STORES)) {
    test(`under a stream's ${store} holds it up, and lets it be stopped`, async (trial) => {
      const disk = await smallDisk(trial);
      const place = { enter: disk.enter, path: moveTo(disk, trial, folder) };
      const line = new LiveLine(trial, { broker: await mosquitto(trial), place });
      const fill = async (resource: (typeof RESOURCES)[number]): Promise<void> => {
        await line.flowing();
        await afterWrites(line.stream, trial.dice.between(1, 200));
        trial.note(`no ${resource}`);
        await line.tells(/the disk is full\. .* The stream waits/, () => disk.keepFull(resource));
        // A file that the stream itself removes can end its first wait at once.
        await sleep(1000);
        await line.stream.until("it to wait", () => isWaiting(line.stream.stderr), PATIENCE_MS);
      };
      const resources = trial.dice.pick([RESOURCES, RESOURCES.toReversed()]);
      line.start();
      await fill(resources[0]);
      await line.tells(/recovered after/, () => disk.free());

      await fill(resources[1]);
      trial.note("SIGTERM");
      line.stream.signal("SIGTERM");
      const { code, stderr } = await line.stream.ended();
      assert.match(stderr.trimEnd().split("\n").at(-1)!, fullDisk(store));
      assert.equal(code, 1);

      // As a supervisor would. It may wait for room or end, but it must say why.
      await line.start().says(fullDisk(store));
      await line.stream.kill();
      await line.stream.ended();
      disk.free();
      line.start();
      await line.flowing();
      await line.assertNothingLost();
    });
  }

  for (const [name, stage] of Object.entries(JOBS)) {
    for (const [store, folder] of Object.entries(STORES)) {
      test(`under the ${store} of ${name} fails it, ever later, until it fits`, async (trial) => {
        const job = await stage(trial);
        const disk = await smallDisk(trial);
        const path = moveTo(disk, trial, folder);
        const resource = trial.dice.pick(RESOURCES);
        let failures = 0;
        for (let left = trial.dice.between(0, 1); ; failures++) {
          trial.note(`${left} ${resource} left`);
          disk.fill(resource, left);
          const { code, stderr } = await trial.start(job.command, {}, disk.enter).ended();
          disk.free();
          if (code === 0) break;
          assert.match(stderr, fullDisk(store));
          assert.equal(code, 1);
          // No file is left half written.
          storedIn(path("out"));
          left += trial.dice.between(left + 1, 2 * left + 2);
        }
        assert.ok(failures > 0, "The disk was never too full.");
        await job.assertDone(path);
      });
    }
  }

  test("under TMPDIR fails a run that spills, which changes no row", async (trial) => {
    const job = await JOBS.run(trial);
    const disk = await smallDisk(trial);
    const environment = { TMPDIR: trial.path("disk"), MILLRACE_SHUFFLE_MEMORY_MB: "0.001" };
    const before = storedIn(trial.path("out"));
    for (const resource of RESOURCES) {
      const left = resource === "blocks" ? trial.dice.between(0, 3) : 0;
      trial.note(`${left} ${resource} left`);
      disk.fill(resource, left);
      const { code, stderr } = await trial.start(job.command, environment, disk.enter).ended();
      disk.free();
      assert.match(stderr, /disk: .*no space left on device.* set TMPDIR to another folder\.\n$/);
      assert.equal(code, 1);
      assert.deepEqual(storedIn(trial.path("out")), before);
      assert.deepEqual(readdirSync(disk.path("disk")), []);
    }
    await succeeded(trial.start(job.command, environment, disk.enter));
    await job.assertDone();
  });
});
