import { setTimeout as sleep } from "node:timers/promises";
import { report } from "../core/health.js";
import { SECOND_MS } from "../core/time.js";

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 5 * SECOND_MS;
const HANG_SECONDS = 5;

/** Resolves after `waitMs`, or as soon as `signal` is aborted. */
export function pause(waitMs: number, signal?: AbortSignal): Promise<void> {
  return sleep(Math.max(0, waitMs), undefined, { signal }).catch(() => undefined);
}

/** The wait after that many failures in a row. Jitter keeps workers from retrying in step. */
export function backoffMs(failures: number): number {
  const fullMs = Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** (failures - 1));
  return fullMs * (0.75 + Math.random() / 4);
}

/** Reports a service's trouble once, and its recovery when every part that failed works again. */
export class Outage {
  private readonly failing = new Set<string>();

  constructor(
    private readonly subject: string,
    private readonly noun = "broker",
  ) {}

  get ongoing(): boolean {
    return this.failing.size > 0;
  }

  isFailing(part: string): boolean {
    return this.failing.has(part);
  }

  failed(part: string, message: string): void {
    if (!this.ongoing) report({ kind: "trouble", subject: this.subject, message });
    this.failing.add(part);
  }

  worked(part: string): void {
    if (!this.failing.delete(part) || this.ongoing) return;
    report({ kind: "recovered", subject: this.subject });
  }

  /**
   * Makes it trouble if `answer` is long in coming. It counts ticks and not time, so that a busy
   * spell of this process is not blamed on the service. A change in `heard` starts the count again.
   */
  async watch<T>(part: string, answer: Promise<T>, heard?: () => number): Promise<T> {
    let ticks = 0;
    let lastHeard = heard?.();
    const timer = setInterval(() => {
      if (heard?.() !== lastHeard) [ticks, lastHeard] = [0, heard?.()];
      if (++ticks < HANG_SECONDS) return;
      this.failed(part, `The ${this.noun} has not answered for ${HANG_SECONDS} seconds. Waiting.`);
    }, SECOND_MS).unref();
    try {
      return await answer;
    } finally {
      clearInterval(timer);
    }
  }
}
