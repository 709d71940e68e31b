import type { IPublishPacket } from "mqtt";
import { quote } from "../../core/fault.js";
import { report } from "../../core/health.js";
import { Outage, backoffMs, pause } from "../outage.js";
import type { Access } from "./access.js";
import type { Address } from "./address.js";
import { Connection } from "./connection.js";
import { explainFailure, hasReason } from "./failure.js";
import { matcherOf } from "./filter.js";
import { Rounds } from "./rounds.js";
import type { Spool } from "./spool.js";
import { Stamps } from "./stamps.js";

const PING_INTERVAL_MS = 100;
/** How many round trips a long round holds back what is sent, and for how long at most. */
const LONG_ROUND = { trips: 3, maxMs: 2000 };

const SPOOL_FULL =
  "The spool is full, so messages wait at the broker, which may drop them. Mend what holds the " +
  "stream up, or raise max_bytes.";
const SESSION_LOST =
  "The broker has forgotten the session, so what it got meanwhile is lost. Turn on its persistence.";
const ONLY_QOS_0 =
  "The broker grants only QoS 0, so messages are lost while the connection is down.";
const EARLIER_FILTER =
  "A session keeps the filters that it had before. To be rid of them, give another client_id.";

export interface Identity {
  readonly clientId: string;
  /** Whether the broker should have a session for it. */
  readonly hasSubscribed: boolean;
  readonly noteSubscribed: () => Promise<void>;
}

/** Keeps a persistent session connected, and puts its messages in the spool. */
export class Receiver {
  private readonly stopping = new AbortController();
  private readonly stamps = new Stamps();
  private readonly outage: Outage;
  private readonly running: Promise<void>;
  private connection?: Connection;
  /** Undefined once a topic has failed it. */
  private isAskedFor?: (topic: string) => boolean;
  private hasSubscribed: boolean;
  private failures = 0;
  private heldBack = Promise.resolve();

  constructor(
    private readonly address: Address,
    private readonly access: Access,
    private readonly identity: Identity,
    private readonly spool: Spool,
  ) {
    this.outage = new Outage(address.label);
    this.hasSubscribed = identity.hasSubscribed;
    this.isAskedFor = matcherOf(address.filter);
    this.running = this.keepConnected();
  }

  get unreachable(): boolean {
    return this.outage.isFailing("connection");
  }

  async close(): Promise<void> {
    this.stopping.abort();
    const closing = this.connection?.close();
    this.spool.bell.ring();
    await Promise.all([closing, this.running]);
  }

  private async keepConnected(): Promise<void> {
    const { signal } = this.stopping;
    const versions = [...this.address.versions];
    while (!signal.aborted) {
      const rounds = new Rounds();
      const connection: Connection = new Connection(this.address, this.access, {
        version: versions[0],
        clientId: this.identity.clientId,
        clean: false,
        receive: (packet, accept) => this.receive(packet, accept, connection, rounds),
        beforeSending: () => this.heldBack.then(() => this.spool.synced()),
      });
      this.connection = connection;
      try {
        await this.follow(connection, rounds);
      } catch (error) {
        if (signal.aborted) return;
        const message = `${explainFailure(error, this.access).text} Retrying.`;
        if (hasReason(error, "version") && versions.length > 1) versions.shift();
        else this.outage.failed("connection", message);
      }
      await connection.close();
      this.spool.bell.ring();
      await pause(backoffMs(++this.failures), signal);
      await this.spool.bell.until(() => signal.aborted || this.spool.hasRoom);
    }
  }

  /** It ends only by throwing, when the connection does. */
  private async follow(connection: Connection, rounds: Rounds): Promise<never> {
    const { address, outage, spool } = this;
    const watched = <T>(answer: Promise<T>): Promise<T> =>
      outage.watch("connection", answer, () => connection.bytesRead);
    const resumed = await watched(connection.opened);
    if (this.hasSubscribed && !resumed) this.warn(SESSION_LOST);
    // A resumed session may be one whose first connection broke before it had subscribed.
    if ((await watched(connection.subscribe(address.filter))) === 0) this.warn(ONLY_QOS_0);
    if (!this.hasSubscribed) await this.identity.noteSubscribed();
    this.hasSubscribed = true;
    const { signal } = this.stopping;
    for (let tripMs = 0; ;) {
      const sentMs = Date.now();
      if (rounds.begin()) {
        this.heldBack = pause(Math.min(LONG_ROUND.trips * tripMs, LONG_ROUND.maxMs), signal);
      }
      await watched(connection.ping());
      tripMs = Math.max(0, Date.now() - sentMs);
      outage.worked("connection");
      if (rounds.end()) {
        spool.completeUntilMs = sentMs;
        this.failures = 0;
        outage.worked("spool");
      }
      await pause(PING_INTERVAL_MS - tripMs, signal);
    }
  }

  /** What is not accepted, the broker sends again on the next connection. */
  private receive(
    packet: IPublishPacket,
    accept: () => void,
    connection: Connection,
    rounds: Rounds,
  ): void {
    const { spool } = this;
    if (connection.hasEnded) return;
    if (!spool.hasRoom) {
      if (spool.isFull) this.outage.failed("spool", SPOOL_FULL);
      void spool.bell
        .until(() => connection.hasEnded || spool.hasRoom)
        .then(() => this.receive(packet, accept, connection, rounds));
      return;
    }
    const { topic, retain, qos } = packet;
    if (qos > 0) rounds.count();
    if (this.isAskedFor?.(topic) === false) {
      this.isAskedFor = undefined;
      this.warn(
        `${quote(topic)} is outside the filter, and is read all the same. ${EARLIER_FILTER}`,
      );
    }
    if (!retain || !this.address.skipsRetained) {
      const receivedMs = retain ? NaN : this.stamps.next(topic, Date.now());
      spool.add({ topic, payload: packet.payload as Buffer, receivedMs });
    }
    accept();
  }

  private warn(message: string): void {
    report({ kind: "trouble", subject: `${this.address.label} (session)`, message });
  }
}
