import type { RunnerChoice } from "../pipelines/runner-choice.js";
import { printError } from "./terminal.js";

const SIGNALS = ["SIGTERM", "SIGINT"] as const;

const running = new Set<AbortController>();

/** Asks the work under `untilStopped` to end, as a signal would. False if there is none. */
export function stopGently(): boolean {
  for (const stopping of running) stopping.abort();
  return running.size > 0;
}

/** Runs `work` with a signal that the first SIGTERM or Ctrl-C aborts. A second ends the process. */
export async function untilStopped<T>(
  work: (signal: AbortSignal) => Promise<T>,
  notice = "Stopping: writing the rows up to the watermark.",
): Promise<T> {
  const stopping = new AbortController();
  const release = (): void => SIGNALS.forEach((name) => process.off(name, stop));
  const stop = (): void => {
    // The lock library's handler runs next, and kills the process if it finds itself alone.
    process.nextTick(release);
    printError(`${notice} A second signal stops at once.`);
    stopping.abort();
  };
  SIGNALS.forEach((name) => process.on(name, stop));
  running.add(stopping);
  try {
    return await work(stopping.signal);
  } finally {
    running.delete(stopping);
    release();
  }
}

/** Runs a job that has an end. On a runner it would outlive this process, so a signal cancels it. */
export function cancellable<Options extends RunnerChoice, T>(
  run: (options: Options) => Promise<T>,
  options: Options,
): Promise<T> {
  if (options.runner === "direct") return run(options);
  return untilStopped((cancel) => run({ ...options, cancel }), "Cancelling the job.");
}
