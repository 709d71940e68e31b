import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { MAIN, type Ending } from "../cli/command.js";

export const WAIT_LIMIT_MS = 90_000;

type Probe<T> = () => T | false | undefined | Promise<T | false | undefined>;

/** Resolves to the first truthy value of `probe`. `what` completes "Gave up waiting for …". */
export async function eventually<T>(
  what: string,
  probe: Probe<T>,
  limitMs = WAIT_LIMIT_MS,
): Promise<T> {
  const deadlineMs = Date.now() + limitMs;
  for (;;) {
    const value = await probe();
    if (value) return value;
    assert.ok(Date.now() < deadlineMs, `Gave up waiting for ${what}.`);
    await sleep(100);
  }
}

/** The built command, while it runs. */
export interface LiveStream {
  readonly pid: number;
  /** What it has printed so far. */
  readonly stdout: string;
  readonly stderr: string;
  readonly hasEnded: boolean;
  /** As `eventually`, but it fails at once if the command ends, and shows what that printed. */
  until<T>(what: string, probe: Probe<T>, limitMs?: number): Promise<T>;
  /** Waits for standard error to match. */
  says(pattern: RegExp): Promise<void>;
  signal(signal: NodeJS.Signals): void;
  /** Stops reading its standard output, as `head` does. */
  closeOutput(): void;
  /** Waits for the end, and holds the command to printing no stack trace. */
  ended(): Promise<Ending>;
  /** Sends SIGTERM, and holds the command to exit 0. */
  stop(): Promise<Ending>;
  /** Sends SIGKILL. It is harmless after the end, so call it when cleaning up. */
  kill(): Promise<void>;
}

/** Gives the command line that runs a program in other namespaces. Signals must reach the program. */
export type Entrance = (command: string, args: readonly string[]) => [string, string[]];

/** Starts the built command in a folder. A string is split at its spaces. */
export function startStream(
  cwd: string,
  args: string | readonly string[],
  environment: Readonly<Record<string, string>> = {},
  enter: Entrance = (command, words) => [command, [...words]],
): LiveStream {
  const words = typeof args === "string" ? args.split(" ") : args;
  const env = { ...process.env, METADATA_SERVER_DETECTION: "none", ...environment };
  const child = spawn(...enter(process.execPath, [MAIN, ...words]), { cwd, env });
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => (printed[name] += text));
  }
  let hasEnded = false;
  const closed = new Promise((resolve) => child.on("close", () => resolve((hasEnded = true))));

  const explained = <T>(work: Promise<T>): Promise<T> =>
    work.catch((error: Error) => {
      throw new Error(`${error.message}\nThe command said:\n${printed.stderr}`, { cause: error });
    });
  const until = <T>(what: string, probe: Probe<T>, limitMs?: number): Promise<T> =>
    explained(
      eventually(
        what,
        async () => {
          const hadEnded = hasEnded;
          const value = await probe();
          assert.ok(value || !hadEnded, `The command ended (${child.exitCode}) before ${what}.`);
          return value;
        },
        limitMs,
      ),
    );
  const ended = async (): Promise<Ending> => {
    await explained(eventually("the command to end", () => hasEnded));
    assert.doesNotMatch(printed.stderr, /^\s+at .*:\d+|MILLRACE_DEBUG/m);
    return { code: child.exitCode, ...printed };
  };
  return {
    pid: child.pid!,
    get stdout() {
      return printed.stdout;
    },
    get stderr() {
      return printed.stderr;
    },
    get hasEnded() {
      return hasEnded;
    },
    until,
    says: async (pattern) =>
      void (await until(String(pattern), () => pattern.test(printed.stderr))),
    signal: (signal) => void child.kill(signal),
    closeOutput: () => void child.stdout.destroy(),
    ended,
    async stop() {
      child.kill("SIGTERM");
      const ending = await ended();
      assert.equal(ending.code, 0, ending.stderr);
      return ending;
    },
    async kill() {
      child.kill("SIGKILL");
      await closed;
    },
  };
}
