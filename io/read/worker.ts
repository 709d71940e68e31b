import { parentPort, workerData, type MessagePort } from "node:worker_threads";
import type { FileSplit, ReadSettings } from "./layout.js";
import { readSplitJoined } from "./read.js";
import { toFailure, type FromWorker, type ToWorker } from "./worker-protocol.js";

/** One batch may be on its way while the one before it is being used. */
const MAX_UNTAKEN_BATCHES = 2;

class Job {
  untaken = 0;
  cancelled = false;
  wake = (): void => undefined;

  constructor(readonly id: number) {}

  async run(port: MessagePort, split: FileSplit, settings: ReadSettings): Promise<void> {
    for await (const batch of readSplitJoined(split, settings)) {
      while (this.untaken >= MAX_UNTAKEN_BATCHES && !this.cancelled) {
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
      if (this.cancelled) return;
      this.untaken++;
      const { times, values } = batch.joined;
      const message: FromWorker = { kind: "batch", batch };
      port.postMessage(message, [times.buffer, values.buffer] as ArrayBuffer[]);
    }
  }
}

function serve(port: MessagePort, settings: ReadSettings): void {
  let job: Job | undefined;
  const reply = (message: FromWorker): void => port.postMessage(message);
  port.on("message", (message: ToWorker) => {
    if (message.kind === "read") {
      job = new Job(message.job);
      job.run(port, message.split, settings).then(
        () => reply({ kind: "done" }),
        (error) => reply({ kind: "done", failure: toFailure(error) }),
      );
    } else if (job?.id === message.job) {
      if (message.kind === "taken") job.untaken--;
      else job.cancelled = true;
      job.wake();
    }
  });
}

if (parentPort) serve(parentPort, workerData as ReadSettings);
