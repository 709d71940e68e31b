import { on } from "node:events";
import { parentPort, workerData, type MessagePort } from "node:worker_threads";
import { readSplitInOrder } from "../read/read.js";
import { toFailure } from "../read/worker-protocol.js";
import type { ReadAheadJob, ReadAheadReply } from "./read-ahead.js";

async function serve(port: MessagePort, { split, settings }: ReadAheadJob): Promise<void> {
  const requests = on(port, "message");
  try {
    for await (const batch of readSplitInOrder(split, settings)) {
      await requests.next();
      const buffers = [batch.slots, batch.times, batch.values].map(({ buffer }) => buffer);
      port.postMessage({ batch } satisfies ReadAheadReply, buffers as ArrayBuffer[]);
    }
    port.postMessage({} satisfies ReadAheadReply);
  } catch (error) {
    port.postMessage({ failure: toFailure(error) } satisfies ReadAheadReply);
  }
}

if (parentPort) void serve(parentPort, workerData as ReadAheadJob);
