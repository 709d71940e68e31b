import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { MAIN, endOf, type Ending } from "../cli/command.js";
import type { ScratchFolder } from "../scratch-folder.js";
import { startStream, type LiveStream } from "../services/live-stream.js";
import type { DRIVERS } from "./drivers.js";

/** They catch a cost that is out of all proportion, and measure nothing. */
const CAPS = { cpuS: 90, mib: 2048 };
export const WALL_MS = 900_000;

export type Files = Readonly<Record<string, string | Uint8Array>>;
type Variables = Readonly<Record<string, string>>;

const preloading = (file: string): string => `--require ${JSON.stringify(join(__dirname, file))}`;

/** One attempt's folder, and its processes, each of which runs under the caps. */
export class Rig {
  /** The most that any one of them used. */
  readonly used = { cpuS: 0, mib: 0 };
  private readonly chores: (() => unknown)[] = [];
  private readonly variables: Record<string, string>;

  constructor(
    private readonly folder: ScratchFolder,
    mib = CAPS.mib,
  ) {
    this.variables = {
      NODE_OPTIONS: preloading("watchdog.js"),
      MILLRACE_TEST_CAPS: `${CAPS.cpuS} ${mib}`,
      METADATA_SERVER_DETECTION: "none",
      GOOGLE_CLOUD_PROJECT: "millrace-test",
    };
  }

  path(name?: string): string {
    return this.folder.path(name);
  }

  write(files: Files): void {
    for (const [name, content] of Object.entries(files)) this.folder.write(name, content);
  }

  /** For the processes that start later. */
  set(variables: Variables): void {
    Object.assign(this.variables, variables);
  }

  /** In those, `Date.now` never moves. */
  stopClock(): void {
    this.variables.NODE_OPTIONS += ` ${preloading("still-clock.js")}`;
  }

  /** It is stopped when the attempt ends, and what is kept later is stopped sooner. */
  keep<Server extends { stop(): unknown }>(server: Server): Server {
    this.chores.push(() => server.stop());
    return server;
  }

  /** Runs the built command, holds it to the exit code, and gives all that it printed. */
  run(args: string, files: Files = {}, code = 0): Promise<string> {
    this.write(files);
    return this.node([MAIN, ...args.split(" ")], code);
  }

  /** Runs one of `DRIVERS`, and gives what it returned. */
  drive(driver: keyof typeof DRIVERS, size: number): Promise<string> {
    return this.node([join(__dirname, "drivers.js"), driver, `${size}`, this.path()], 0, ".");
  }

  /** Starts a command that goes on. At the attempt's end it must stop cleanly. */
  start(args: string, files: Files = {}): LiveStream {
    this.write(files);
    const command = startStream(this.path(), args, this.variables);
    this.chores.push(async () => {
      try {
        this.note(await command.stop());
      } finally {
        await command.kill();
      }
    });
    return command;
  }

  /** Starts `serve`, and gives its address. */
  async serve(args: string, files: Files = {}): Promise<{ url: string; log: () => string }> {
    const server = this.start(`serve --listen 0 ${args}`, files);
    const address = () => / at (http\S+)\n/.exec(server.stderr)?.[1];
    return { url: await server.until("it listens", address, WALL_MS), log: () => server.stderr };
  }

  async clear(): Promise<void> {
    const chore = this.chores.pop();
    try {
      await chore?.();
    } finally {
      if (chore) await this.clear();
    }
  }

  private async node(words: readonly string[], code: number, cwd = this.path()): Promise<string> {
    const child = spawn(process.execPath, words, {
      cwd,
      env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...this.variables },
      timeout: WALL_MS,
      killSignal: "SIGKILL",
    });
    const ending = await endOf(child);
    assert.equal(child.signalCode, null, `it passed a cap. ${ending.stderr.slice(-300)}`);
    const output = this.note(ending);
    assert.equal(ending.code, code, `exit ${ending.code}: ${output.slice(0, 1000)}`);
    return output;
  }

  private note({ stdout, stderr }: Ending): string {
    const [line, cpuS, mib] =
      /\nUsed (\S+) s of CPU and (\d+) MiB\.\n/.exec(stderr) ?? assert.fail("it ran with no caps");
    this.used.cpuS = Math.max(this.used.cpuS, Number(cpuS));
    this.used.mib = Math.max(this.used.mib, Number(mib));
    return stdout + stderr.replace(line, "");
  }
}
