/**
 * A process's own clock: the number of its write calls. Node makes one for each file operation that
 * ends, so this clock is dense where a fault can do harm, and a busy machine does not move it.
 */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { LiveStream } from "../services/live-stream.js";

function writesBy({ pid }: LiveStream): number | undefined {
  try {
    return Number(/^syscw: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, "utf8"))![1]);
  } catch (error) {
    if (["ENOENT", "ESRCH", "EACCES"].includes((error as NodeJS.ErrnoException).code!)) return;
    throw error;
  }
}

/** Waits for so many more writes, or for the command's end. Returns how many it saw. */
export async function afterWrites(command: LiveStream, count: number): Promise<number> {
  const first = writesBy(command) ?? 0;
  let seen = 0;
  while (seen < count && !command.hasEnded) {
    await sleep(1);
    seen = Math.max(seen, (writesBy(command) ?? 0) - first);
  }
  return seen;
}
