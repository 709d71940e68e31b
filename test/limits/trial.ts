import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { MAIN, endOf, type Ending } from "../cli/command.js";
import { scratchFolder, type ScratchFolder } from "../scratch-folder.js";
import { stated } from "./stated.js";

/** They catch a cost that is out of all proportion, and measure nothing. */
const CAPS = { cpuS: 90, mib: 2048 };
const WALL_MS = 900_000;

export type Files = Readonly<Record<string, string | Uint8Array>>;

export interface Trial {
  /** The first words of a row of docs/limits.md. */
  readonly limit: string;
  /** Tells apart the trials of one limit. */
  readonly shape?: string;
  /** The command, and its files, for an input of this size. */
  readonly make: (size: number) => readonly [args: string, files: Files];
  /** What shows that the input at the limit was used, in the output. */
  readonly works: RegExp | ((size: number) => RegExp);
  /** In the output, past the limit. The exit code is then `code`, or 2. */
  readonly refusal: RegExp;
  readonly code?: number;
  /** The least step past the limit, if it is not 1. */
  readonly step?: number;
}

export function cappedEnvironment(): NodeJS.ProcessEnv {
  const caps = `${CAPS.cpuS} ${CAPS.mib}`;
  return { ...process.env, NODE_EXTRA_CA_CERTS: undefined, MILLRACE_TEST_CAPS: caps };
}

export const WATCHDOG = join(__dirname, "watchdog.js");

async function attempt(folder: ScratchFolder, trial: Trial, size: number): Promise<Ending> {
  const [args, files] = trial.make(size);
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  const child = spawn(process.execPath, ["--require", WATCHDOG, MAIN, ...args.split(" ")], {
    cwd: folder.path(),
    env: cappedEnvironment(),
    timeout: WALL_MS,
    killSignal: "SIGKILL",
  });
  const ending = await endOf(child);
  assert.equal(child.signalCode, null, `it passed a cap. ${ending.stderr.slice(-300)}`);
  return ending;
}

/** Declares the tests of each trial. With `told`, each test's title gains what it used. */
export function itHolds(trials: readonly Trial[], told?: "told"): void {
  const folder = scratchFolder();
  const declare = (
    title: string,
    trial: Trial,
    size: number,
    code: number,
    shows: RegExp,
  ): void => {
    const test = it(title, async () => {
      const ending = await attempt(folder, trial, size);
      if (told) test.title += `. ${/Used .*/.exec(ending.stderr)?.[0]}`;
      const output = ending.stdout + ending.stderr;
      assert.equal(ending.code, code, output.slice(0, 1000));
      assert.ok(shows.test(output), `${String(shows)} is not in: ${output.slice(0, 1000)}`);
    }).timeout(WALL_MS + 60_000);
  };
  for (const trial of trials) {
    const { limit, shape, works, refusal, code = 2, step = 1 } = trial;
    const [size, name] = [stated(limit), shape ? `${limit} (${shape})` : limit];
    declare(`${name}: works at it`, trial, size, 0, works instanceof RegExp ? works : works(size));
    declare(`${name}: is refused past it`, trial, size + step, code, refusal);
  }
}

export function repeated(count: number, part: (index: number) => string, between = ""): string {
  return Array.from({ length: count }, (_, index) => part(index)).join(between);
}
