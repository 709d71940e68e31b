import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { familyOf, killAll, residentBytes } from "./process-tree.js";

/** The built `millrace` command, to give to `runNode`. */
export const MILLRACE = join(__dirname, "..", "cli", "main.js");

export interface Usage {
  /** From spawning to exit. */
  readonly wallMs: number;
  /** User and system time, of all threads and child processes. */
  readonly cpuMs: number;
  /** The greatest resident size. */
  readonly peakBytes: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ProcessOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  readonly maxMs?: number;
  readonly maxBytes?: number;
}

export interface MeasuredProcess {
  readonly child: ChildProcess;
  /** Rejects if the process passes a cap, or ends with any code but 0. */
  readonly usage: Promise<Usage>;
}

const WATCH_EVERY_MS = 200;

/** Extra certificates can triple the time that Node takes to start, which would flatter ratios. */
export const QUIET_ENVIRONMENT = {
  NODE_EXTRA_CA_CERTS: undefined,
  METADATA_SERVER_DETECTION: "none",
};

/**
 * Starts a program that reports its usage on descriptor 3. It is killed, with all that it started,
 * if they pass the cap on time or, together, that on memory.
 */
export function startProgram(
  program: string,
  args: readonly string[],
  options: ProcessOptions = {},
): MeasuredProcess {
  const { cwd, env, maxMs = 180_000, maxBytes = 8 * 2 ** 30 } = options;
  const startedAt = performance.now();
  const child = spawn(program, args, {
    cwd,
    env: { ...process.env, ...QUIET_ENVIRONMENT, ...env },
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });

  let passedCap: string | undefined;
  let seenBytes = 0;
  const look = async (): Promise<void> => {
    const family = await familyOf(child.pid!);
    seenBytes = Math.max(seenBytes, await residentBytes(family));
    if (seenBytes > maxBytes) passedCap = `passed ${maxBytes} bytes of memory`;
    if (performance.now() - startedAt > maxMs) passedCap = `ran for over ${maxMs} ms`;
    if (passedCap && child.exitCode === null) killAll(family);
  };
  const watch = setInterval(() => void look(), WATCH_EVERY_MS);

  const measure = async (): Promise<Usage> => {
    const outputs = Promise.all([1, 2, 3].map((index) => text(child.stdio[index] as Readable)));
    await once(child, "exit");
    const wallMs = performance.now() - startedAt;
    clearInterval(watch);
    const [stdout, stderr, reported] = await outputs;
    if (child.exitCode !== 0) {
      const end = passedCap ?? `ended with ${child.exitCode ?? child.signalCode}`;
      throw new Error(`${program} ${args.join(" ")} ${end}.\n${stderr}`);
    }
    const { cpuMs, peakBytes } = JSON.parse(reported) as Pick<Usage, "cpuMs" | "peakBytes">;
    return { wallMs, cpuMs, peakBytes: Math.max(peakBytes, seenBytes), stdout, stderr };
  };
  return { child, usage: measure().finally(() => clearInterval(watch)) };
}

export function startNode(args: readonly string[], options?: ProcessOptions): MeasuredProcess {
  const reporter = join(__dirname, "report-usage.js");
  return startProgram(process.execPath, ["--require", reporter, ...args], options);
}

export function runNode(args: readonly string[], options?: ProcessOptions): Promise<Usage> {
  return startNode(args, options).usage;
}
