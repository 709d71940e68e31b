import { setTimeout as sleep } from "node:timers/promises";
import { report } from "../../core/health.js";
import { BucketError } from "../gcs/errors.js";
import { hasOutstayedStop } from "../stream/stop.js";
import { explain, isSystemError, onDisk, type Store } from "./disk.js";

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 2000;

/** Whether the system has run out of something that may come back. */
export function isShortage(error: unknown): error is NodeJS.ErrnoException {
  return (
    isSystemError(error) && ["ENOSPC", "EDQUOT", "EMFILE", "ENFILE"].includes(error.code ?? "")
  );
}

/** Runs a live writer's work in turn, and waits out a full disk or a bucket's outage. */
export class Patience {
  private readonly ending = new AbortController();
  private latest: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly root: string,
    private readonly store: Store,
  ) {}

  /** Once one call has failed, so do all later ones: nothing may count as stored after a loss. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.latest.then(() => onDisk(this.root, work, this.store));
    this.latest = result;
    return result;
  }

  /** Tries `step` until the disk has room for it, or the bucket answers. It must be safe to repeat. */
  async insist<T>(step: () => Promise<T>): Promise<T> {
    const subject = `${this.store} ${this.root}`;
    const { signal } = this.ending;
    const sinceMs = performance.now();
    for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(2 * waitMs, LONGEST_WAIT_MS)) {
      try {
        const result = await step();
        if (waitMs > FIRST_WAIT_MS) report({ kind: "recovered", subject });
        return result;
      } catch (error) {
        const message = this.reasonToWait(error);
        if (message === undefined || signal.aborted || hasOutstayedStop(sinceMs)) throw error;
        report({ kind: "trouble", subject, message });
        await sleep(waitMs, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  /** Gives a step that is waiting one last try, and each later step a single one. */
  runOut(): void {
    this.ending.abort();
  }

  private reasonToWait(error: unknown): string | undefined {
    if (error instanceof BucketError && error.passes) return `${error.message} The stream waits.`;
    if (!isShortage(error)) return undefined;
    return `${explain(error, this.root, this.store)} The stream waits until then.`;
  }
}
