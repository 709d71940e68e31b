import assert from "node:assert/strict";
import { spawn, type SpawnOptionsWithoutStdio } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Give the mocha hook that starts a server more time than this. */
export const START_TIMEOUT_MS = 120_000;

/** The path of a file that .ci/services/`service` installs. */
export function installed(service: string, file: string): string {
  const path = join(process.cwd(), ".cache", service, file);
  assert.ok(existsSync(path), `${path} is missing. Install it with .ci/services/${service}`);
  return path;
}

export interface ServerProcess {
  signal(signal: NodeJS.Signals): void;
  /** Resolves once the process has ended. The default signal is SIGKILL. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts a program and waits until it is ready. Otherwise ends it, and fails with its output. */
export async function startServer(
  command: string,
  args: readonly string[],
  isReady: (log: string) => boolean | Promise<boolean>,
  options: SpawnOptionsWithoutStdio = {},
): Promise<ServerProcess> {
  const child = spawn(command, args, options);
  let log = "";
  const record = (text: Buffer | Error) => (log += text.toString());
  for (const stream of [child.stdout, child.stderr]) stream.on("data", record);
  child.on("error", record);
  const closed = new Promise((resolve) => child.on("close", resolve));
  const stop = async (signal: NodeJS.Signals = "SIGKILL") => {
    child.kill(signal);
    await closed;
  };

  const deadlineMs = Date.now() + START_TIMEOUT_MS;
  while (!(await isReady(log))) {
    const ending = child.exitCode ?? child.signalCode;
    if (ending !== null || Date.now() > deadlineMs) {
      await stop();
      const how = ending === null ? `in ${START_TIMEOUT_MS / 1000} s` : `and ended with ${ending}`;
      assert.fail(`${command} did not start ${how}:\n${log}`);
    }
    await sleep(50);
  }
  return { signal: (signal) => void child.kill(signal), stop };
}
