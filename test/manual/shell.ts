import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { eventually } from "../services/live-stream.js";

/** Less than a case has, so that a command that hangs is ended, and shows what it printed. */
const LIMIT_MS = 240_000;

/** A line of shell, while it runs. */
export class Shell {
  /** Standard output and standard error together, as a terminal shows them. */
  printed = "";
  private code?: number | null;
  private readonly pid: number;
  private readonly closed: Promise<unknown>;

  /** `enter` is a command to run the shell under. */
  constructor(
    readonly script: string,
    options: { cwd: string; env: NodeJS.ProcessEnv },
    enter: readonly string[] = [],
  ) {
    // With the trap, the shell outlives a signal to its group, and tells how the command ended.
    const [program, ...args] = [...enter, "bash", "-c", `set -eo pipefail; trap : TERM; ${script}`];
    const child = spawn(program, args, {
      ...options,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => (this.printed += text));
    }
    this.pid = child.pid!;
    this.closed = new Promise((resolve) =>
      child.on("close", (code) => resolve((this.code = code))),
    );
    const limit = setTimeout(() => void this.signal("SIGKILL"), LIMIT_MS);
    child.on("close", () => clearTimeout(limit));
  }

  private get story(): string {
    return `${this.script}\n${this.printed}`;
  }

  async until(what: string, probe: () => boolean | Promise<boolean>): Promise<void> {
    await eventually(what, () => {
      assert.equal(this.code, undefined, `It ended before ${what}.`);
      return probe();
    }).catch((error: Error) => assert.fail(`${error.message}\n${this.story}`));
  }

  async ends(code = 0): Promise<void> {
    await this.closed;
    assert.equal(this.code, code, `It exited with ${this.code}: ${this.story}`);
    assert.doesNotMatch(this.printed, /^\s+at .*:\d+|MILLRACE_DEBUG/m);
  }

  /** Reaches every process that the line started. It is harmless after the end. */
  async signal(signal: NodeJS.Signals): Promise<void> {
    if (this.code === undefined) process.kill(-this.pid, signal);
    await this.closed;
  }
}
