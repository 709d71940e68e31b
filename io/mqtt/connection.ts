import { connect as connectTcp, isIP, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { connect as connectTls } from "node:tls";
import { MqttClient, ReasonCodes, type IPublishPacket } from "mqtt";
import { SECOND_MS } from "../../core/time.js";
import type { Access } from "./access.js";
import type { Address } from "./address.js";

const CONNECT_TIMEOUT_MS = 10 * SECOND_MS;
const KEEPALIVE_SECONDS = 20;
const GOODBYE_MS = SECOND_MS;
/** MQTT 5 lets the client set it. A broker's own 20 or so would allow only that many to a sync. */
const MAX_IN_FLIGHT = 65_535;
const NEVER_EXPIRES = 0xffff_ffff;
/** MQTT 5's request to send retained messages only to a subscription that is new. */
const RETAINED_IF_NEW = 1;

/** As the protocol numbers them: 4 is MQTT 3.1.1. */
export type Version = 4 | 5;

export interface Session {
  readonly version: Version;
  readonly clientId: string;
  /** Whether the broker forgets it at the end of the connection. */
  readonly clean: boolean;
  /** Calling `accept` acknowledges the message, and lets the next packet be read. */
  readonly receive: (packet: IPublishPacket, accept: () => void) => void;
  /** Nothing is sent to the broker until this has resolved. */
  readonly beforeSending: () => Promise<void>;
}

/** One connection to a broker. It never reconnects, and each call rejects once it has ended. */
export class Connection {
  /** Resolves to whether the broker still had the session. */
  readonly opened: Promise<boolean>;
  private readonly client: MqttClient;
  private readonly socket: Socket;
  private readonly waiters = new Set<(error: Error) => void>();
  private failure?: Error;

  constructor({ host, port, secure }: Address, access: Access, session: Session) {
    const { username, password, secureContext } = access;
    const servername = isIP(host) ? undefined : host;
    const socket = secure
      ? connectTls({ host, port, servername, secureContext })
      : connectTcp({ host, port });
    this.socket = socket.setNoDelay().on("error", (error: Error) => this.fail(error));
    this.client = new MqttClient(() => gated(socket, session.beforeSending), {
      clientId: session.clientId,
      clean: session.clean,
      protocolVersion: session.version,
      properties: {
        receiveMaximum: MAX_IN_FLIGHT,
        sessionExpiryInterval: session.clean ? 0 : NEVER_EXPIRES,
      },
      username,
      password,
      keepalive: KEEPALIVE_SECONDS,
      connectTimeout: CONNECT_TIMEOUT_MS,
      reconnectPeriod: 0,
      resubscribe: false,
    });
    // A ping's answer waits behind the messages in flight, which show as well that the broker lives.
    socket.on("data", () => this.client.reschedulePing(true));
    this.client.handleMessage = session.receive;
    this.client.on("error", (error) => this.fail(error));
    this.client.on("disconnect", ({ reasonCode: code = 0 }) => {
      const reason = ReasonCodes[code as keyof typeof ReasonCodes] || `reason ${code}`;
      this.fail(Object.assign(new Error(`it ended the connection (${reason})`), { code }));
    });
    this.client.on("close", () => this.fail(new Error("it closed the connection")));
    this.opened = this.whileOpen((resolve) => {
      this.client.once("connect", ({ sessionPresent }) => resolve(sessionPresent));
    });
  }

  get bytesRead(): number {
    return this.socket.bytesRead;
  }

  get hasEnded(): boolean {
    return this.failure !== undefined;
  }

  /** Asks for QoS 1, and resolves to what the broker grants. */
  subscribe(filter: string): Promise<number> {
    return this.whileOpen((resolve) => {
      this.client.subscribe(filter, { qos: 1, rh: RETAINED_IF_NEW }, (error, granted) => {
        if (error) this.fail(error);
        else resolve(granted?.[0].qos ?? 0);
      });
    });
  }

  /** Resolves at the answer, by when every message that was sent before it has been accepted. */
  ping(): Promise<void> {
    return this.whileOpen((resolve) => {
      const listener = ({ cmd }: { cmd: string }): void => {
        if (cmd !== "pingresp") return;
        this.client.off("packetreceive", listener);
        resolve();
      };
      this.client.on("packetreceive", listener);
      this.client.sendPing();
    });
  }

  /** Lets the acknowledgements that are owed leave first, if the broker takes them in time. */
  async close(): Promise<void> {
    const { client, socket } = this;
    const isOpen = client.connected && !this.hasEnded && !socket.destroyed;
    this.fail(new Error("the connection was closed"));
    if (isOpen) {
      const timer = setTimeout(() => socket.destroy(), GOODBYE_MS);
      client.end();
      await new Promise((resolve) => socket.once("close", resolve));
      clearTimeout(timer);
    }
    client.end(true);
    socket.destroy();
  }

  private whileOpen<T>(start: (resolve: (value: T) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiters.add(reject);
      start((value) => {
        this.waiters.delete(reject);
        resolve(value);
      });
    });
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const reject of this.waiters) reject(this.failure);
    this.waiters.clear();
  }
}

/**
 * The client reads no further packet until it has acknowledged a message, so waiting for the disk
 * there would cost a sync for each. Here the acknowledgements wait instead, and share one.
 */
function gated(socket: Socket, beforeSending: () => Promise<void>): Duplex {
  const gate = new Duplex({
    read: () => void socket.resume(),
    writev(chunks, done) {
      const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer));
      beforeSending().then(() => socket.write(bytes, done), done);
    },
    final: (done) => void socket.end(done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  socket.on("data", (bytes) => gate.push(bytes) || socket.pause());
  socket.on("close", () => gate.destroy());
  return gate;
}
