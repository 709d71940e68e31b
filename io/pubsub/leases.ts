import type { v1 } from "@google-cloud/pubsub";
import { status } from "@grpc/grpc-js";
import { SECOND_MS } from "../../core/time.js";
import { pause, type Outage } from "../outage.js";
import type { Address } from "./address.js";
import { batchesOf } from "./batches.js";
import { codeOf, explainFailure, oneAttempt } from "./client.js";

/** Short, since it is also how long a killed run keeps its messages from the next. */
const LEASE_MS = 10 * SECOND_MS;
/** The broker takes a moment to notice that a lease has run out. */
export const REDELIVERY_MS = LEASE_MS + 2 * SECOND_MS;

const RENEW_AFTER_MS = LEASE_MS / 3;
const UPKEEP_INTERVAL_MS = 200;
const CALL_TIMEOUT_MS = LEASE_MS;
const CALLS_AT_ONCE = 4;

/** A request may have 512 KB. */
const ACK_LIMITS = { items: 2500, bytes: 500_000 };
const FRAMING_BYTES_PER_ID = 4;

/** The broker will never take these ids, so their messages come again or are gone. */
const HOPELESS = [status.INVALID_ARGUMENT, status.FAILED_PRECONDITION, status.NOT_FOUND];

/** The messages of one answer to a pull. */
export interface Lease {
  readonly ackIds: readonly string[];
  readonly bytes: number;
  renewAtMs: number;
  /** When it is given back, if nobody has acknowledged it. */
  giveUpAtMs: number;
  acknowledged: boolean;
}

/** Keeps the feed's messages from being delivered again, until the broker has their acks. */
export class Leases {
  messages = 0;
  bytes = 0;
  private readonly held = new Set<Lease>();
  private readonly acknowledging = new Set<Promise<void>>();
  private readonly unsent = new Set<Lease>();
  private readonly stopping = new AbortController();
  private readonly upkeep: Promise<void>;

  constructor(
    private readonly client: v1.SubscriberClient,
    private readonly address: Address,
    private readonly outage: Outage,
    private readonly onRoom: () => void,
  ) {
    this.upkeep = this.keepUp();
  }

  /** The first renewal is at once, and replaces the subscription's own deadline, long or short. */
  hold(ackIds: readonly string[], bytes: number): Lease {
    const lease = { ackIds, bytes, renewAtMs: 0, giveUpAtMs: Infinity, acknowledged: false };
    this.held.add(lease);
    this.messages += ackIds.length;
    this.bytes += bytes;
    return lease;
  }

  /** Tries once. What does not get through is sent when the broker is back. */
  async acknowledge(leases: readonly Lease[]): Promise<void> {
    const open = leases.filter((lease) => this.held.has(lease) && !lease.acknowledged);
    for (const lease of open) lease.acknowledged = true;
    if (this.outage.ongoing) return open.forEach((lease) => this.unsent.add(lease));
    const sending = this.sendAcks(open);
    this.acknowledging.add(sending);
    await sending;
    this.acknowledging.delete(sending);
  }

  /** Returns whether the broker has been told of every message. */
  async close(): Promise<boolean> {
    this.stopping.abort();
    // A renewal that arrived after the release would hide the messages again.
    await Promise.all([this.upkeep, ...this.acknowledging]);
    await this.sendAcks([...this.unsent]);
    await this.giveBack([...this.held].filter((lease) => !lease.acknowledged));
    const settled = this.held.size === 0;
    this.release([...this.held]);
    return settled;
  }

  private async keepUp(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const nowMs = Date.now();
      const waiting = [...this.held].filter((lease) => !lease.acknowledged);
      const due = waiting.filter((lease) => lease.renewAtMs <= nowMs && lease.giveUpAtMs > nowMs);
      for (const lease of due) lease.renewAtMs = nowMs + RENEW_AFTER_MS;
      const [renewed] = await Promise.all([
        this.setDeadline(due, LEASE_MS),
        this.giveBack(waiting.filter((lease) => lease.giveUpAtMs <= nowMs)),
        this.sendAcks([...this.unsent]),
      ]);
      if (!renewed) for (const lease of due) lease.renewAtMs = Date.now() + SECOND_MS;
      if (this.held.size === 0) this.outage.worked("leases");
      await pause(renewed && this.unsent.size === 0 ? UPKEEP_INTERVAL_MS : SECOND_MS, signal);
    }
  }

  private async sendAcks(leases: readonly Lease[]): Promise<void> {
    const subscription = this.address.resource;
    const sent = await this.send(leases, (ackIds) =>
      this.client.acknowledge({ subscription, ackIds }, oneAttempt(CALL_TIMEOUT_MS)),
    );
    if (sent) this.release(leases);
    else for (const lease of leases) this.unsent.add(lease);
  }

  private async giveBack(leases: readonly Lease[]): Promise<void> {
    if (await this.setDeadline(leases, 0)) this.release(leases);
  }

  private setDeadline(leases: readonly Lease[], deadlineMs: number): Promise<boolean> {
    const request = {
      subscription: this.address.resource,
      ackDeadlineSeconds: deadlineMs / SECOND_MS,
    };
    return this.send(leases, (ackIds) =>
      this.client.modifyAckDeadline({ ...request, ackIds }, oneAttempt(CALL_TIMEOUT_MS)),
    );
  }

  /** Returns false if it is worth trying again. */
  private async send(
    leases: readonly Lease[],
    call: (ackIds: string[]) => Promise<unknown>,
  ): Promise<boolean> {
    if (leases.length === 0) return true;
    const ids = leases.flatMap((lease) => lease.ackIds);
    const requests = batchesOf(ids, ACK_LIMITS, (id) => id.length + FRAMING_BYTES_PER_ID);
    // The lanes share one generator, which ends for all when one of them throws.
    const lane = async (): Promise<void> => {
      for (const ackIds of requests) {
        await this.outage.watch("leases", call(ackIds)).catch((error: unknown) => {
          if (!HOPELESS.includes(codeOf(error) ?? status.UNKNOWN)) throw error;
        });
      }
    };
    try {
      await Promise.all(Array.from({ length: CALLS_AT_ONCE }, lane));
      this.outage.worked("leases");
      return true;
    } catch (error) {
      this.outage.failed("leases", `${explainFailure(error, this.address)} Retrying.`);
      return false;
    }
  }

  private release(leases: readonly Lease[]): void {
    for (const lease of leases) {
      this.unsent.delete(lease);
      if (!this.held.delete(lease)) continue;
      this.messages -= lease.ackIds.length;
      this.bytes -= lease.bytes;
    }
    this.onRoom();
  }
}
