/** The jobs that end, each with a sink and an archive that earlier work has filled. */
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { summaryIn } from "../cli/command.js";
import { assertIdenticalRows } from "../reference/compare.js";
import { assertArchived, cleanRows, succeeded } from "./audit.js";
import { PLANT, history, ndjsonOf } from "./line.js";
import type { Trial } from "./seeded.js";
import { folderSink, type Locator, type Wiring } from "./wiring.js";

export interface Job {
  /** It changes the sink, and the folder `archive`. */
  readonly command: string;
  /** Holds those to what the job gives with no fault. */
  assertDone(path?: Locator): Promise<void>;
  /** Holds only the computed rows to that. */
  assertRows(path?: Locator): Promise<void>;
}

const FOLDERS = ["out", "archive"];

/** A command line on the case's plant and stores. */
export function commandOf({ sink, flags = [] }: Wiring, verb: string, more = ""): string {
  const stores = `--sink ${sink?.uri ?? "out"} --archive archive`;
  return [verb, "plant.json", more, stores, ...flags].filter(Boolean).join(" ");
}

/** An export that had holes has been run, and now the whole one is. */
async function stageRun(trial: Trial, wiring: Wiring = {}): Promise<Job> {
  const { plant = PLANT, sink, flags, environment } = wiring;
  const readings = history(trial.readingDice);
  trial.write("plant.json", JSON.stringify(plant));
  trial.write("holed.ndjson", ndjsonOf(readings.filter((_, index) => index % 500 < 400)));
  await succeeded(trial.start(commandOf(wiring, "run", "--source holed.ndjson"), environment));
  const expected = await cleanRows(trial, readings, flags, environment);
  const assertRows = async (path: Locator = trial.path) =>
    assertIdenticalRows(await (sink ?? folderSink(path)).rows(), expected);
  return {
    command: commandOf(wiring, "run", "--source all.ndjson"),
    assertRows,
    async assertDone(path = trial.path) {
      await assertRows(path);
      if (!sink) assert.deepEqual(summaryIn(path("out")), summaryIn(trial.path("clean")));
      await assertArchived(path("archive"), readings);
    },
  };
}

/** A stream got some stretches of each day's readings too late. */
async function stageRecovery(trial: Trial, wiring: Wiring = {}): Promise<Job> {
  const { plant = PLANT, flags, environment } = wiring;
  const sinkAt = (path: Locator) => wiring.sink ?? folderSink(path);
  const readings = history(trial.readingDice);
  const isLate = (index: number) => index % 900 >= 300 && index % 900 < 450;
  const [onTime, late] = [false, true].map((kind) => readings.filter((_, i) => isLate(i) === kind));
  trial.write("plant.json", JSON.stringify(plant));
  trial.write("arrived.ndjson", ndjsonOf([...onTime, ...late]));
  const stream = commandOf(wiring, "run", "--streaming --source arrived.ndjson");
  await succeeded(trial.start(stream, environment));
  assert.equal((await sinkAt(trial.path).lateTimes()).length, late.length);
  const expected = await cleanRows(trial, readings, flags, environment);
  const assertRows = async (path: Locator = trial.path) =>
    assertIdenticalRows(await sinkAt(path).rows(), expected);
  return {
    command: commandOf(wiring, "recover", `--source ${sinkAt(trial.path).uri}/late`),
    assertRows,
    async assertDone(path = trial.path) {
      await assertRows(path);
      assert.deepEqual(await sinkAt(path).lateTimes(), []);
      await assertArchived(path("archive"), readings);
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
  for (const folder of [...FOLDERS, "clean"])
    rmSync(path(folder), { recursive: true, force: true });
}
