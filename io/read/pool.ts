import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { RunError, messageOf } from "../../core/errors.js";
import { chunksOf } from "../../core/reading-buffer.js";
import { readSettingsOf, type FileSplit, type ReadSettings } from "./layout.js";
import { MIB } from "./limits.js";
import { readSplit, type JoinedBatch, type ReadBatch } from "./read.js";
import { fromFailure, type FromWorker, type ToWorker } from "./worker-protocol.js";

export type OnBatch = (batch: ReadBatch) => Promise<void>;

const MAX_THREADS = 8;

/** Up to this size, reading a split takes less time than starting a worker. */
const SMALL_SPLIT_BYTES = 4 * MIB;

/** Many small splits add up to a large run, which workers should share. */
const MAX_INLINE_BYTES = 16 * MIB;

const USUAL_GZIP_RATIO = 8;

/** One call of `read`: hands its batches over one at a time, and settles after the last. */
class Job {
  private delivered = Promise.resolve();
  private failure: { error: unknown } | undefined;

  constructor(
    readonly id: number,
    readonly split: FileSplit,
    private readonly onBatch: OnBatch,
    private readonly resolve: () => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  deliver({ joined, ...batch }: JoinedBatch, worker: Worker): void {
    this.delivered = this.delivered.then(async () => {
      if (this.failure) return;
      try {
        await this.onBatch({ ...batch, chunks: chunksOf(joined) });
      } catch (error) {
        this.failure = { error };
      }
      send(worker, { kind: this.failure ? "cancel" : "taken", job: this.id });
    });
  }

  finish(error?: Error): void {
    void this.delivered.then(() => {
      if (this.failure || error) this.reject(this.failure ? this.failure.error : error);
      else this.resolve();
    });
  }
}

function send(worker: Worker, message: ToWorker): void {
  worker.postMessage(message);
}

/** Reads splits on worker threads, which start when needed and hold the process only while busy. */
export class ReaderPool {
  private readonly settings: ReadSettings;
  /** Each live worker, and the job that it is reading. */
  private readonly workers = new Map<Worker, Job | undefined>();
  private readonly queue: Job[] = [];
  private jobCount = 0;
  private inlineBytes = 0;
  private closed = false;

  /** With no `threads`, every split is read in this thread. */
  constructor(
    settings: ReadSettings,
    readonly threads = Math.min(availableParallelism(), MAX_THREADS),
  ) {
    this.settings = readSettingsOf(settings);
  }

  /** Calls `onBatch` with each batch in turn. The reader stays at most a few batches ahead of it. */
  async read(split: FileSplit, onBatch: OnBatch): Promise<void> {
    if (this.closed) throw closedError(split);
    const bytes = (split.end - split.start) * (split.packing.gzip ? USUAL_GZIP_RATIO : 1);
    const isSmall = bytes <= SMALL_SPLIT_BYTES && this.inlineBytes + bytes <= MAX_INLINE_BYTES;
    if (isSmall || this.threads < 1) {
      this.inlineBytes += bytes;
      for await (const batch of readSplit(split, this.settings)) await onBatch(batch);
      return;
    }
    await new Promise<void>((resolve, reject) => {
      this.queue.push(new Job(++this.jobCount, split, onBatch, resolve, reject));
      this.dispatch();
    });
  }

  /** Ends the workers. Reads that wait for one or are on one fail. */
  async close(): Promise<void> {
    this.closed = true;
    const workers = [...this.workers.keys()];
    const jobs = [...this.queue.splice(0), ...this.workers.values()];
    this.workers.clear();
    for (const job of jobs) job?.finish(closedError(job.split));
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  private dispatch(): void {
    for (let job = this.queue.at(0); job; job = this.queue.at(0)) {
      const idle = [...this.workers].find(([, current]) => !current)?.[0];
      if (!idle && this.workers.size >= this.threads) return;
      this.queue.shift();
      try {
        const worker = idle ?? this.startWorker();
        this.workers.set(worker, job);
        worker.ref();
        send(worker, { kind: "read", job: job.id, split: job.split });
      } catch (error) {
        job.finish(lostError(job.split, messageOf(error)));
      }
    }
  }

  private startWorker(): Worker {
    const worker = new Worker(join(__dirname, "worker.js"), { workerData: this.settings });
    worker.on("message", (message: FromWorker) => {
      const job = this.workers.get(worker);
      if (!job) return;
      if (message.kind === "batch") return job.deliver(message.batch, worker);
      job.finish(message.failure && fromFailure(message.failure));
      this.workers.set(worker, undefined);
      worker.unref();
      this.dispatch();
    });
    worker.on("error", (error) => this.lose(worker, messageOf(error)));
    worker.on("messageerror", (error) => this.lose(worker, messageOf(error)));
    worker.on("exit", (code) => this.lose(worker, `it exited with code ${code}`));
    return worker;
  }

  private lose(worker: Worker, cause: string): void {
    const job = this.workers.get(worker);
    if (!this.workers.delete(worker)) return;
    void worker.terminate();
    job?.finish(lostError(job.split, cause));
    this.dispatch();
  }
}

function lostError(split: FileSplit, cause: string): RunError {
  return new RunError(`${split.path}: the thread that was reading the file stopped: ${cause}`);
}

function closedError(split: FileSplit): RunError {
  return new RunError(`${split.path}: reading was stopped before the end of the file`);
}
