import { RunError } from "../../core/errors.js";
import {
  MODEL_INFER_PATH,
  SERVER_LIVE_PATH,
  SERVER_READY_PATH,
  decodeReadyResponse,
} from "../../proto/open-inference.js";
import { accessTo } from "./access.js";
import { Breaker } from "./breaker.js";
import { Connection, type Failure, isOutage } from "./connection.js";
import { describeFailure } from "./failure.js";

const endpoints = new Map<string, Endpoint>();

/** One server, as all of a process's models on it share it: one connection, and one breaker. */
export class Endpoint {
  private readonly connection: Connection;
  private readonly breaker: Breaker;
  private readonly closing = new AbortController();
  /** Of each model that is open. */
  private readonly timeoutsMs: number[] = [];
  private checking: Promise<void> | undefined;

  private constructor(
    private readonly address: string,
    private readonly nowMs: () => number,
  ) {
    this.connection = new Connection(accessTo(address));
    this.breaker = new Breaker(nowMs);
  }

  /** Each `join` is ended by one `leave`. */
  static join(address: string, timeoutMs: number, nowMs: () => number): Endpoint {
    const endpoint = endpoints.get(address) ?? new Endpoint(address, nowMs);
    endpoints.set(address, endpoint);
    endpoint.timeoutsMs.push(timeoutMs);
    return endpoint;
  }

  leave(timeoutMs: number): void {
    this.timeoutsMs.splice(this.timeoutsMs.indexOf(timeoutMs), 1);
    if (this.timeoutsMs.length > 0) return;
    endpoints.delete(this.address);
    this.closing.abort();
    this.connection.close();
  }

  /** Rejects with a `RunError` while the server is down. */
  async admit(): Promise<void> {
    await this.breaker.admit(() => this.check());
    const { refusal } = this.breaker;
    if (refusal !== undefined) throw new RunError(refusal);
  }

  infer(request: Buffer, timeoutMs: number, cancel: AbortSignal): Promise<Buffer | Failure> {
    return this.connection.call(MODEL_INFER_PATH, request, timeoutMs, cancel);
  }

  /**
   * Opens the breaker if the server itself is down. The question names no model, so one that hangs
   * cannot shut out the others. Any reply will do, an error too.
   */
  check(): Promise<void> {
    if (this.closing.signal.aborted || this.breaker.refusal !== undefined) return Promise.resolve();
    return (this.checking ??= this.askIfLive().finally(() => (this.checking = undefined)));
  }

  /** Whether it has loaded all that it means to. One that will not say is taken to have. */
  async isReady(timeoutMs: number, cancel: AbortSignal): Promise<boolean> {
    const reply = await this.connection.call(SERVER_READY_PATH, Buffer.alloc(0), timeoutMs, cancel);
    return Buffer.isBuffer(reply) ? decodeReadyResponse(reply) : !isOutage(reply);
  }

  private async askIfLive(): Promise<void> {
    const timeoutMs = this.timeoutsMs.reduce((a, b) => Math.max(a, b));
    const startMs = this.nowMs();
    const { signal } = this.closing;
    const reply = await this.connection.call(SERVER_LIVE_PATH, Buffer.alloc(0), timeoutMs, signal);
    if (Buffer.isBuffer(reply) || !isOutage(reply)) this.breaker.reset();
    else this.breaker.trip(describeFailure(reply, timeoutMs), this.nowMs() - startMs);
  }
}
