import { setTimeout as sleep } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import { RunError } from "../../core/errors.js";
import { ModelGoneError } from "../model.js";
import { Breaker } from "./breaker.js";
import { type Failure, isOutage } from "./connection.js";
import { Endpoint } from "./endpoint.js";
import { describeFailure, isLoading } from "./failure.js";

export const MAX_CONCURRENT_REQUESTS = 4;

/** Before the second try and the third. */
const RETRY_PAUSES_MS = [100, 400];

/** With any other status the request is at fault, and would fail again. */
const RETRIED = new Set([
  status.ABORTED,
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.INTERNAL,
  status.RESOURCE_EXHAUSTED,
  status.UNAVAILABLE,
  status.UNKNOWN,
]);

/**
 * Sends one model's requests: a few at a time, with retries, and not at all while its server is down
 * or it alone hangs.
 */
export class Caller {
  private readonly endpoint: Endpoint;
  private readonly breaker: Breaker;
  private readonly closing = new AbortController();
  private readonly waiting: (() => void)[] = [];
  private running = 0;
  /** Once retries have not helped, each request gets one try, until one succeeds. */
  private retriesHelp = true;

  constructor(
    address: string,
    private readonly timeoutMs: number,
    private readonly nowMs: () => number,
  ) {
    this.endpoint = Endpoint.join(address, timeoutMs, nowMs);
    this.breaker = new Breaker(nowMs);
  }

  /** `encode` runs when the request's turn comes, so that a queue holds no copies of the data. */
  async send(encode: () => Buffer): Promise<Buffer> {
    if (this.running < MAX_CONCURRENT_REQUESTS) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await this.sendWithRetries(encode);
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }

  close(): void {
    if (this.closing.signal.aborted) return;
    this.closing.abort();
    this.endpoint.leave(this.timeoutMs);
  }

  private async sendWithRetries(encode: () => Buffer): Promise<Buffer> {
    const pausesMs = this.retriesHelp ? [...RETRY_PAUSES_MS] : [];
    let request: Buffer | undefined;
    for (;;) {
      this.checkOpen();
      await this.endpoint.admit();
      const pauseMs = pausesMs.shift();
      const attempt = (isLast: boolean): Promise<Buffer | Failure> =>
        this.tryOnce(() => (request ??= encode()), isLast);
      const outcome =
        (await this.breaker.admit(() => attempt(true))) ?? (await attempt(pauseMs === undefined));
      if (Buffer.isBuffer(outcome)) return outcome;
      const cause = describeFailure(outcome, this.timeoutMs);
      if (outcome.code === status.NOT_FOUND) {
        // A recovery gives up for good on a version that is gone.
        const isGone = await this.endpoint.isReady(this.timeoutMs, this.closing.signal);
        this.checkOpen();
        throw isGone
          ? new ModelGoneError(cause)
          : new RunError(`${cause} The server is not ready yet.`);
      }
      if (!RETRIED.has(outcome.code) && !isLoading(outcome)) throw new RunError(cause);
      if (pauseMs === undefined) {
        this.retriesHelp = false;
        const checked = isOutage(outcome) ? this.endpoint.check() : undefined;
        // A silent server takes another timeout to tell, which this call need not wait for.
        if (outcome.code === status.UNAVAILABLE) await checked;
        throw new RunError(cause);
      }
      // Closing cuts the pause short, and the next check reports that.
      await sleep(pauseMs, undefined, { signal: this.closing.signal }).catch(() => undefined);
    }
  }

  private async tryOnce(encode: () => Buffer, isLast: boolean): Promise<Buffer | Failure> {
    this.checkOpen();
    const startMs = this.nowMs();
    const outcome = await this.endpoint.infer(encode(), this.timeoutMs, this.closing.signal);
    this.checkOpen();
    if (Buffer.isBuffer(outcome)) this.retriesHelp = true;
    if (Buffer.isBuffer(outcome) || !isOutage(outcome)) this.breaker.reset();
    else if (isLast) {
      this.breaker.trip(describeFailure(outcome, this.timeoutMs), this.nowMs() - startMs);
    }
    return outcome;
  }

  private checkOpen(): void {
    if (this.closing.signal.aborted) throw new RunError("the model has been closed.");
  }
}
