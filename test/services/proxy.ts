import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { HOST } from "./ports.js";

/** Stands between a client and a test's own server, to make faults. */
export interface Proxy {
  readonly port: number;
  /** Breaks every connection, and each new one, until `restore`. */
  cut(): void;
  /** Swallows what the server sends, as a dead network would, until `cut`. */
  mute(): void;
  /**
   * Makes every connection silent for good, and each new one until `restore`. None is closed, as
   * when a firewall forgets them.
   */
  strand(): void;
  /** Sets what is added to all that the server sends from now on. */
  delay(delayMs: number): void;
  /** How often it has held back what the server sent. */
  readonly delays: number;
  /** How many it has accepted. */
  readonly connections: number;
  /** How often a client has sent something. */
  readonly requests: number;
  /** Resolves once clients have sent so many more, and before the last can have been answered. */
  afterRequests(count: number): Promise<void>;
  restore(): void;
  close(): Promise<void>;
}

export interface ProxyOptions {
  /** Added to all that the server sends. */
  readonly delayMs?: number;
  /** May answer a client's first bytes in the server's place, which ends the connection. */
  readonly turnAway?: (greeting: Buffer) => Buffer | undefined;
}

/** It keeps its port while it is cut, so that nobody else can take it. */
export async function startProxy(
  targetPort: number,
  { delayMs = 0, turnAway }: ProxyOptions = {},
): Promise<Proxy> {
  const sockets = new Set<Socket>();
  const stranded = new WeakSet<Socket>();
  let state: "open" | "cut" | "muted" | "stranding" = "open";
  let [delays, connections, requests] = [0, 0, 0];
  const awaited = new Map<number, () => void>();
  const server = createServer({ noDelay: true }, (client) => {
    connections++;
    if (state === "cut") return void client.resetAndDestroy();
    const target = connect({ host: HOST, port: targetPort, noDelay: true });
    for (const socket of [client, target]) {
      sockets.add(socket);
      if (state === "stranding") stranded.add(socket);
      socket.on("error", () => {
        if (!stranded.has(client)) [client, target].forEach((each) => each.destroy());
      });
      socket.on("close", () => sockets.delete(socket));
    }
    client.once("data", (greeting) => {
      const answer = turnAway?.(greeting);
      if (answer) return void (client.end(answer), target.destroy());
      if (stranded.has(client)) return;
      target.write(greeting);
      client.pipe(target);
    });
    client.on("data", () => awaited.get(++requests)?.());
    // In order, though the delay may change.
    let passed = Promise.resolve();
    const pass = (step: () => unknown): void => {
      if (stranded.has(client)) return;
      const due = delayMs > 0 ? (delays++, sleep(delayMs)) : undefined;
      passed = passed.then(() => due).then(() => void step());
    };
    target.on("data", (bytes) => state === "open" && pass(() => client.write(bytes)));
    target.on("end", () => pass(() => client.end()));
  });
  await once(server.listen(0, HOST), "listening");
  const cut = (): void => {
    state = "cut";
    for (const socket of sockets) socket.destroy();
  };
  return {
    port: (server.address() as AddressInfo).port,
    cut,
    mute: () => void (state = "muted"),
    strand() {
      state = "stranding";
      for (const socket of sockets) stranded.add(socket.unpipe().resume());
    },
    delay: (ms) => void (delayMs = ms),
    get delays() {
      return delays;
    },
    get connections() {
      return connections;
    },
    get requests() {
      return requests;
    },
    afterRequests: (count) => new Promise((resolve) => awaited.set(requests + count, resolve)),
    restore: () => void (state = "open"),
    async close() {
      cut();
      await once(server.close(), "close");
    },
  };
}
