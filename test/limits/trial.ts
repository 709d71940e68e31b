import assert from "node:assert/strict";
import { scratchFolder } from "../scratch-folder.js";
import { Rig, WALL_MS, type Files } from "./rig.js";
import { stated } from "./stated.js";

/** A function gets the limit, on both sides of it. */
export type Sign = RegExp | ((limit: number) => RegExp);

interface Signs {
  /** The first words of a row of docs/limits.md. */
  readonly limit: string;
  /** Tells apart the trials of one limit. */
  readonly shape?: string;
  /** What shows that the input at the limit was used. */
  readonly works: Sign;
  /** What shows past the limit, and must not show at it. */
  readonly past: Sign;
  /** The least step past the limit, if it is not 1. */
  readonly step?: number;
  /** The cap on memory, if it needs more than the usual. */
  readonly mib?: number;
}

/** One command, whose output has the signs. */
export interface CommandTrial extends Signs {
  /** The command, and its files, for an input of this size. */
  readonly make: (size: number) => readonly [args: string, files: Files];
  /** The exit code past the limit, if it is not 2. */
  readonly code?: number;
}

interface ScriptedTrial extends Signs {
  /** Gives an account of what happened with an input of this size. */
  readonly play: (size: number, rig: Rig, isPast: boolean) => Promise<string>;
}

export type Trial = CommandTrial | ScriptedTrial;

async function attempt(trial: Trial, rig: Rig, isPast: boolean): Promise<void> {
  const limit = stated(trial.limit);
  const size = isPast ? limit + (trial.step ?? 1) : limit;
  const account = await ("play" in trial
    ? trial.play(size, rig, isPast)
    : rig.run(...trial.make(size), isPast ? (trial.code ?? 2) : 0));
  const expect = (sign: Sign, isShown: boolean): void => {
    const pattern = sign instanceof RegExp ? sign : sign(limit);
    const complaint = `${String(pattern)} is ${isShown ? "not " : ""}in: ${account.slice(0, 1000)}`;
    assert.ok(pattern.test(account) === isShown, complaint);
  };
  if (!isPast) expect(trial.works, true);
  expect(trial.past, isPast);
}

/** Declares the tests of each trial. With `told`, each test's title gains what it used. */
export function itHolds(trials: readonly Trial[], told?: "told"): void {
  const folder = scratchFolder();
  for (const trial of trials) {
    const name = trial.shape ? `${trial.limit} (${trial.shape})` : trial.limit;
    for (const isPast of [false, true]) {
      const test = it(`${name}: ${isPast ? "past it" : "at it"}`, async () => {
        const rig = new Rig(folder, trial.mib);
        await attempt(trial, rig, isPast).finally(() => rig.clear());
        if (told) test.title += `. ${rig.used.cpuS} s of CPU, ${rig.used.mib} MiB`;
      }).timeout(WALL_MS + 60_000);
    }
  }
}

export function repeated(count: number, part: (index: number) => string, between = ""): string {
  return Array.from({ length: count }, (_, index) => part(index)).join(between);
}
