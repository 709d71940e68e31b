import { AsyncLocalStorage } from "node:async_hooks";
import type { Bucket, Storage } from "@google-cloud/storage" with { "resolution-mode": "import" };
import { UsageError } from "../../core/errors.js";
import { SECOND_MS } from "../../core/time.js";
import { Outage, backoffMs, pause } from "../outage.js";
import { hasOutstayedStop } from "../stream/stop.js";
import { connect } from "./client.js";
import { bucketError, type Access } from "./errors.js";
import { objectAt } from "./uri.js";

/** How long one try may go without an answer. */
export const TIMEOUT_MS = 30 * SECOND_MS;

const RETRY_VARIABLE = "MILLRACE_STORAGE_RETRY_SECONDS";
const RETRY_SECONDS = 30;

/** Trouble that is over sooner is not worth a warning. */
const QUIET_MS = 3 * SECOND_MS;
const SAME_OUTAGE_MS = 10 * SECOND_MS;

const clients = new Map<string | undefined, Promise<Storage>>();
/** By bucket, since it last worked. So the clean-up after a failure does not wait all over again. */
const failures = new Map<string, { sinceMs: number; latestMs: number; isHopeless: boolean }>();
const outage = new Outage("Cloud Storage");

/** Throws unless the locks under which the caller works are still its own. */
type Fence = () => Promise<void>;

const fences = new AsyncLocalStorage<readonly Fence[]>();

/**
 * Asks `fence` before every try of every write in `work`. A write that is retried through an outage
 * could otherwise land after another process has taken the lock.
 */
export function fenced<T>(fence: Fence, work: () => Promise<T>): Promise<T> {
  return fences.run([...(fences.getStore() ?? []), fence], work);
}

/** For the writes that keep a lock. */
export function unfenced<T>(work: () => Promise<T>): Promise<T> {
  return fences.getStore() ? fences.run([], work) : work();
}

/**
 * Tries `call` until it works, is refused, or has failed for some time, and then throws a
 * `BucketError`. It must be safe to repeat, even after a try that worked but whose answer was lost.
 */
export async function request<T>(
  access: Access,
  uri: string,
  call: (bucket: Bucket, name: string) => Promise<T>,
): Promise<T> {
  const { bucket, name } = objectAt(uri);
  const retryMs = retrySeconds() * SECOND_MS;
  const storage = await client();
  let sinceMs = Infinity;
  for (let tries = 1; ; tries++) {
    if (access !== "read") for (const fence of fences.getStore() ?? []) await fence();
    const sentAt = performance.now();
    try {
      const result = await call(storage.bucket(bucket), name);
      failures.delete(bucket);
      outage.worked(bucket);
      return result;
    } catch (thrown) {
      const error = bucketError(thrown, access, uri);
      if (!error.passes) throw error;
      const latestMs = performance.now();
      const earlier = failures.get(bucket);
      const goesOn = earlier !== undefined && sentAt - earlier.latestMs < SAME_OUTAGE_MS;
      sinceMs = Math.min(sinceMs, goesOn ? earlier.sinceMs : latestMs);
      // A stream's clean-up goes on after its stop is forgotten.
      const isHopeless =
        (goesOn && earlier.isHopeless) || hasOutstayedStop(Math.min(sinceMs, sentAt));
      failures.set(bucket, { sinceMs, latestMs, isHopeless });
      if (isHopeless || latestMs - sinceMs >= retryMs) throw error;
      if (latestMs - sinceMs > QUIET_MS) outage.failed(bucket, `${error.message} Trying again.`);
      await pause(backoffMs(tries));
    }
  }
}

function client(): Promise<Storage> {
  const endpoint = process.env.STORAGE_EMULATOR_HOST;
  const storage = clients.get(endpoint) ?? connect(TIMEOUT_MS);
  clients.set(endpoint, storage);
  return storage;
}

function retrySeconds(): number {
  const text = process.env[RETRY_VARIABLE] || `${RETRY_SECONDS}`;
  if (Number(text) >= 0) return Number(text);
  throw new UsageError(`${RETRY_VARIABLE} is "${text}". Give a number of seconds.`);
}
