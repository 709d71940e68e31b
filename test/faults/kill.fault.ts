import assert from "node:assert/strict";
import { succeeded } from "./audit.js";
import { mosquitto, pubsub } from "./brokers.js";
import { JOBS, assertSwept, copyStores, workInProgress } from "./jobs.js";
import { LiveLine } from "./live-line.js";
import { afterWrites } from "./moment.js";
import { seeded, type Trial } from "./seeded.js";

/** A job is killed once in each such part of its work. */
const PARTS = 3;
const TRIES = 12;

/**
 * A kill counts only if it leaves work half done. One that misses is aimed nearer the middle. Runs
 * differ in their number of writes, so one that ends first gives the measure for the next.
 */
async function killAtWork(trial: Trial, command: string, writes: number, share: number) {
  for (let tries = 0; tries < TRIES; tries++, share += (0.5 - share) / 8) {
    copyStores(trial, "before", ".");
    const job = trial.start(command);
    const seen = await afterWrites(job, share * writes);
    if (job.hasEnded) writes = seen;
    await job.kill();
    const left = workInProgress(trial);
    if ((await job.ended()).code !== null || left.length === 0) continue;
    return trial.note(`kill -9 at ${Math.round(100 * share)}% left ${left.join(", ")}`);
  }
  assert.fail("No kill struck the job at work.");
}

describe("kill -9", () => {
  const test = seeded(4);

  for (const [name, open] of Object.entries({ "Pub/Sub": pubsub, Mosquitto: mosquitto })) {
    test(`of a stream on ${name}, at work and again as it resumes`, async (trial) => {
      const line = new LiveLine(trial, { broker: await open(trial) });
      line.start();
      await line.flowing();
      for (const moment of ["at work", "as it resumes", "as it resumes"]) {
        const writes = trial.dice.between(20, 600);
        await afterWrites(line.stream, writes);
        await line.stream.kill();
        const { code, stderr } = await line.stream.ended();
        assert.equal(code, null, `It had ended by itself: ${stderr}`);
        trial.note(`kill -9 ${moment}, after ${writes} writes`);
        line.start();
      }
      await line.flowing();
      await line.assertNothingLost();
    });
  }

  for (const [name, stage] of Object.entries(JOBS)) {
    test(`of ${name}, early, midway and late`, async (trial) => {
      const job = await stage(trial);
      copyStores(trial, ".", "before");
      const writes = await afterWrites(trial.start(job.command), Infinity);
      for (let part = 0; part < PARTS; part++) {
        const share = (part + trial.dice.between(0, 100) / 100) / PARTS;
        await killAtWork(trial, job.command, writes, share);
        await succeeded(trial.start(job.command));
        await job.assertDone();
        assertSwept(trial);
      }
    });
  }
});
