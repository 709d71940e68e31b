import "../beam.js";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import { Elements, type Elements_Data, type Elements_Timers } from "apache-beam/proto/beam_fn_api";
import { newSignal, type Signal } from "../signal.js";
import { Connection, hangUp, method, RunnerFault } from "./rpc.js";

const DATA = method("fn_execution.v1.BeamFnData/Data", Elements, Elements);

/** Some of a bundle's elements or timers, encoded. */
export type Piece = Elements_Data | Elements_Timers;

const MAX_WAITING_BYTES = 64 * 2 ** 20;
const MAX_ABANDONED = 1000;

interface Inbox {
  readonly pieces: Piece[];
  wake?: () => void;
}

function sizeOf(piece: Piece): number {
  return ("timers" in piece ? piece.timers : piece.data).length;
}

/** One stream that carries all bundles' data. A bundle's data may come before its instruction. */
export class DataChannel {
  private readonly connection: Connection;
  private readonly stream: ClientDuplexStream<Elements, Elements>;
  private readonly inboxes = new Map<string, Inbox>();
  private readonly abandoned = new Set<string>();
  private waitingBytes = 0;
  private room: Signal | undefined;
  private failure: Error | undefined;

  constructor(url: string, workerId: string) {
    this.connection = new Connection(url, workerId);
    this.stream = this.connection.converse(DATA);
    this.stream.on("data", ({ data, timers }: Elements) => this.sort([...data, ...timers]));
    this.stream.on("drain", () => this.makeRoom());
    this.stream.on("error", (error) => this.fail(error.message));
    this.stream.on("end", () => this.fail("The runner closed the data stream."));
  }

  async next(bundleId: string): Promise<Piece> {
    const inbox = this.inboxOf(bundleId);
    while (inbox.pieces.length === 0) {
      if (this.failure) throw this.failure;
      await new Promise<void>((resolve) => {
        inbox.wake = resolve;
        this.regulate();
      });
    }
    const piece = inbox.pieces.shift()!;
    this.waitingBytes -= sizeOf(piece);
    this.regulate();
    return piece;
  }

  /** Forgets a bundle. If it failed, the runner may still send it data, which is dropped. */
  release(bundleId: string, failed: boolean): void {
    for (const piece of this.inboxOf(bundleId).pieces) this.waitingBytes -= sizeOf(piece);
    this.inboxes.delete(bundleId);
    if (failed) this.abandoned.add(bundleId);
    const [oldest] = this.abandoned;
    if (this.abandoned.size > MAX_ABANDONED) this.abandoned.delete(oldest);
    this.regulate();
  }

  /** A promise means that the runner is behind. It never rejects. */
  send(piece: Piece): Promise<void> | null {
    if (this.failure) throw this.failure;
    const message =
      "timers" in piece ? { data: [], timers: [piece] } : { data: [piece], timers: [] };
    if (this.stream.write(message)) return null;
    if (!this.room) {
      this.room = newSignal();
      this.regulate();
    }
    return this.room.promise;
  }

  async close(): Promise<void> {
    this.fail("The worker has stopped.");
    await hangUp(this.stream);
    this.connection.close();
  }

  private inboxOf(bundleId: string): Inbox {
    let inbox = this.inboxes.get(bundleId);
    if (!inbox) this.inboxes.set(bundleId, (inbox = { pieces: [] }));
    return inbox;
  }

  private sort(pieces: readonly Piece[]): void {
    for (const piece of pieces) {
      if (this.failure || this.abandoned.has(piece.instructionId)) continue;
      const inbox = this.inboxOf(piece.instructionId);
      inbox.pieces.push(piece);
      this.waitingBytes += sizeOf(piece);
      inbox.wake?.();
      inbox.wake = undefined;
    }
    this.regulate();
  }

  /**
   * Reading pauses only while the bundles are busy with work of their own. One that waits for the
   * runner may need what is further down the stream, and pausing then would be a deadlock.
   */
  private regulate(): void {
    const isFull = this.waitingBytes > MAX_WAITING_BYTES && !this.failure;
    if (isFull && !this.room && ![...this.inboxes.values()].some((inbox) => inbox.wake)) {
      this.stream.pause();
    } else {
      this.stream.resume();
    }
  }

  private makeRoom(): void {
    this.room?.resolve();
    this.room = undefined;
  }

  private fail(reason: string): void {
    this.failure ??= new RunnerFault(reason);
    this.makeRoom();
    for (const inbox of this.inboxes.values()) inbox.wake?.();
  }
}
