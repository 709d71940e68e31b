import { v1 } from "@google-cloud/pubsub";
import { status } from "@grpc/grpc-js";
import { RunError } from "../../core/errors.js";
import { SECOND_MS } from "../../core/time.js";
import { Bell } from "../bell.js";
import { Outage, backoffMs, pause } from "../outage.js";
import type { Address } from "./address.js";
import { batchesOf } from "./batches.js";
import { codeOf, explainFailure, isMissingOrDenied, oneAttempt, openClient } from "./client.js";
import type { Outgoing } from "./row-messages.js";

/** A request may have 1,000 messages and 10 MB. Smaller ones bound the memory. */
const PUBLISH_LIMITS = { items: 1000, bytes: 2_000_000 };
const FRAMING_BYTES = 8;
const REQUESTS_AT_ONCE = 4;
const CALL_TIMEOUT_MS = 30 * SECOND_MS;

/** How long a request is retried: in a batch job, and once a stream has been told to stop. */
const PATIENCE_MS = { batch: 60 * SECOND_MS, live: 10 * SECOND_MS };

function bytesOf({ data, attributes }: Outgoing): number {
  let bytes = data.length + FRAMING_BYTES;
  for (const name in attributes) {
    bytes += name.length + Buffer.byteLength(attributes[name]) + FRAMING_BYTES;
  }
  return bytes;
}

/** Publishes to one topic, at least once, with a few requests under way and no queue. */
export class Publisher {
  private readonly bell = new Bell();
  private readonly outage: Outage;
  private client?: Promise<v1.PublisherClient>;
  private underWay = 0;
  private adding = 0;
  private failure?: Error;
  /** From when failures count against the patience. */
  private impatientFromMs: number;

  constructor(
    private readonly address: Address,
    private readonly mode: "batch" | "live",
    private readonly isStopping: () => boolean = () => false,
  ) {
    this.outage = new Outage(address.label);
    this.impatientFromMs = mode === "live" ? Infinity : -Infinity;
  }

  /** Resolves once the last of the messages is on its way. */
  async add(messages: Iterable<Outgoing>): Promise<void> {
    this.adding++;
    try {
      for (const request of batchesOf(messages, PUBLISH_LIMITS, bytesOf)) {
        const hasRoom = (): boolean => this.underWay < REQUESTS_AT_ONCE;
        while (!hasRoom()) await this.bell.until(hasRoom);
        if (this.failure) throw this.failure;
        this.underWay++;
        void this.publish(request)
          .catch((error: Error) => (this.failure ??= error))
          .finally(() => {
            this.underWay--;
            this.bell.ring();
          });
      }
    } finally {
      this.adding--;
      this.bell.ring();
    }
  }

  async flush(): Promise<void> {
    await this.bell.until(() => this.underWay === 0 && this.adding === 0);
    if (this.failure) throw this.failure;
  }

  async close(): Promise<void> {
    this.impatientFromMs = Math.min(this.impatientFromMs, Date.now());
    try {
      await this.flush();
    } finally {
      await (await this.client)?.close();
    }
  }

  private async publish(messages: Outgoing[]): Promise<void> {
    const { address, outage } = this;
    const client = await (this.client ??= openClient(v1.PublisherClient, address));
    const startMs = Date.now();
    for (let failures = 1; !this.failure; failures++) {
      try {
        const request = { topic: address.resource, messages };
        await outage.watch("publish", client.publish(request, oneAttempt(CALL_TIMEOUT_MS)));
        return outage.worked("publish");
      } catch (error) {
        const explanation = explainFailure(error, address);
        if (this.isFinal(error, startMs)) {
          const outlook = this.mode === "live" ? " The next start writes the rows again." : "";
          throw new RunError(`Cannot publish to ${address.label}. ${explanation}${outlook}`);
        }
        outage.failed("publish", `${explanation} Retrying.`);
        await pause(backoffMs(failures));
      }
    }
  }

  /** A stream waits even for a topic or a right, since the operator can supply those. */
  private isFinal(error: unknown, startMs: number): boolean {
    if (codeOf(error) === status.INVALID_ARGUMENT) return true;
    if (this.mode === "batch" && isMissingOrDenied(error)) return true;
    if (this.isStopping()) this.impatientFromMs = Math.min(this.impatientFromMs, Date.now());
    return Date.now() - Math.max(startMs, this.impatientFromMs) >= PATIENCE_MS[this.mode];
  }
}
