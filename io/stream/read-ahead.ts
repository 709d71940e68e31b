import { on } from "node:events";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { readSettingsOf, type FileSplit, type ReadSettings } from "../read/layout.js";
import { MIB } from "../read/limits.js";
import { readSplitInOrder, type OrderedBatch } from "../read/read.js";
import { fromFailure, type Failure } from "../read/worker-protocol.js";

/** Up to this size, a thread takes longer to start than it saves. */
const SMALL_SPLIT_BYTES = 32 * MIB;
const BATCHES_AHEAD = 2;

export interface ReadAheadJob {
  readonly split: FileSplit;
  readonly settings: ReadSettings;
}

/** The answer to each message: the next batch, or the end. */
export type ReadAheadReply = { readonly batch: OrderedBatch } | { readonly failure?: Failure };

/** The batches of `readSplitInOrder`. A large split is parsed on a thread, while the rules run. */
export function readAhead(
  split: FileSplit,
  settings: ReadSettings,
): AsyncGenerator<OrderedBatch, void> {
  const isWorthIt = split.end - split.start > SMALL_SPLIT_BYTES && availableParallelism() > 1;
  return (isWorthIt ? readOnThread : readSplitInOrder)(split, settings);
}

export async function* readOnThread(
  split: FileSplit,
  settings: ReadSettings,
): AsyncGenerator<OrderedBatch, void> {
  const workerData: ReadAheadJob = { split, settings: readSettingsOf(settings) };
  const worker = new Worker(join(__dirname, "read-ahead-worker.js"), { workerData });
  try {
    for (let i = 0; i < BATCHES_AHEAD; i++) worker.postMessage(null);
    for await (const [reply] of on(worker, "message") as AsyncIterable<[ReadAheadReply]>) {
      if (!("batch" in reply)) {
        if (reply.failure) throw fromFailure(reply.failure);
        return;
      }
      worker.postMessage(null);
      // A job that fails may never ask again, and its process must still end.
      worker.unref();
      yield reply.batch;
      worker.ref();
    }
  } finally {
    worker.ref();
    await worker.terminate();
  }
}
