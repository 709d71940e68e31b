/** The jobs that end, each with a sink and an archive that earlier work has filled. */
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { rowsIn, summaryIn } from "../cli/command.js";
import { assertIdenticalRows } from "../reference/compare.js";
import { storedIn } from "../reference/scenario.js";
import { assertArchived, cleanRows, succeeded } from "./audit.js";
import { PLANT, history, ndjsonOf } from "./line.js";
import type { Trial } from "./seeded.js";

export interface Job {
  /** It changes the folders `out` and `archive`. */
  readonly command: string;
  /** Holds those folders, or copies of them, to what the job gives with no fault. */
  assertDone(sink: string, archive: string): Promise<void>;
}

const FOLDERS = ["out", "archive"];
const STORES = "--sink out --archive archive";

/** An export that had holes has been run, and now the whole one is. */
async function stageRun(trial: Trial): Promise<Job> {
  const readings = history(trial.readingDice);
  trial.write("plant.json", JSON.stringify(PLANT));
  trial.write("holed.ndjson", ndjsonOf(readings.filter((_, index) => index % 500 < 400)));
  await succeeded(trial.start(`run plant.json --source holed.ndjson ${STORES}`));
  const expected = await cleanRows(trial, readings);
  return {
    command: `run plant.json --source all.ndjson ${STORES}`,
    async assertDone(sink, archive) {
      assertIdenticalRows(storedIn(sink), expected);
      assert.deepEqual(summaryIn(sink), summaryIn(trial.path("clean")));
      await assertArchived(archive, readings);
    },
  };
}

/** A stream got some stretches of each day's readings too late. */
async function stageRecovery(trial: Trial): Promise<Job> {
  const readings = history(trial.readingDice);
  const isLate = (index: number) => index % 900 >= 300 && index % 900 < 450;
  const [onTime, late] = [false, true].map((kind) => readings.filter((_, i) => isLate(i) === kind));
  trial.write("plant.json", JSON.stringify(PLANT));
  trial.write("arrived.ndjson", ndjsonOf([...onTime, ...late]));
  await succeeded(trial.start(`run plant.json --streaming --source arrived.ndjson ${STORES}`));
  assert.equal(summaryIn(trial.path("out")).late, late.length);
  const expected = await cleanRows(trial, readings);
  return {
    command: `recover plant.json --source out/late ${STORES}`,
    async assertDone(sink, archive) {
      assertIdenticalRows(storedIn(sink), expected);
      assert.deepEqual(rowsIn(sink, "late"), []);
      await assertArchived(archive, readings);
    },
  };
}

export const JOBS = { run: stageRun, recover: stageRecovery };

export function copyStores({ path }: Trial, from: string, to: string): void {
  for (const store of FOLDERS) {
    rmSync(path(`${to}/${store}`), { recursive: true, force: true });
    cpSync(path(`${from}/${store}`), path(`${to}/${store}`), { recursive: true });
  }
}

/** What only a job at work has in its folders. */
export function workInProgress({ path }: Trial): string[] {
  const places = [...FOLDERS, "archive/.millrace-state/recovering"].filter((one) =>
    existsSync(path(one)),
  );
  const names = places.flatMap((place) =>
    readdirSync(path(place)).map((name) => `${place}/${name}`),
  );
  return names.filter((name) => /(\.staging|\.millrace-lock)$/.test(name));
}

/** Staging that does not say whose it is may be another machine's, so that stays for a week. */
export function assertSwept(trial: Trial): void {
  const hasOwner = (staging: string) =>
    statSync(trial.path(`${staging}/launcher`), { throwIfNoEntry: false })?.size;
  const left = workInProgress(trial).filter((name) => name.endsWith("lock") || hasOwner(name));
  assert.deepEqual(left, []);
}

/** Clears the bench for other readings. */
export function removeStores({ path }: Trial): void {
  for (const folder of [...FOLDERS, "clean"]) rmSync(path(folder), { recursive: true });
}
