import { startMosquitto } from "../services/mosquitto.js";
import { HOST } from "../services/ports.js";
import { startProxy, type Proxy } from "../services/proxy.js";
import { startPubSub } from "../services/pubsub.js";
import type { Bench } from "../services/side-by-side.js";

/** A case's own server, which the command reaches through a proxy. */
export interface Server {
  readonly proxy: Proxy;
  readonly kill: () => Promise<void>;
  readonly restart: () => Promise<void>;
}

export interface Broker extends Server {
  readonly uri: string;
  readonly environment?: Readonly<Record<string, string>>;
  /** Whether its messages outlast `kill`. */
  readonly persists: boolean;
  /** Goes round the proxy. */
  readonly publish: (bodies: readonly string[]) => Promise<void>;
}

export async function proxyTo(bench: Bench, port: number): Promise<Proxy> {
  const proxy = await startProxy(port);
  bench.atEnd(() => proxy.close());
  return proxy;
}

export async function mosquitto(bench: Bench): Promise<Broker> {
  const server = await startMosquitto(bench.path("mosquitto"));
  bench.atEnd(() => server.stop("SIGKILL"));
  await server.openSession("stream", "line");
  const proxy = await proxyTo(bench, server.port);
  return {
    uri: `mqtt://${HOST}:${proxy.port}/line?client_id=stream`,
    persists: true,
    proxy,
    publish: (bodies) => server.publish(bodies.map((body) => ["line", body])),
    // At SIGKILL it would itself lose the messages that it has not saved.
    kill: () => server.stop("SIGTERM"),
    restart: () => server.start(),
  };
}

export async function pubsub(bench: Bench): Promise<Broker> {
  const server = await startPubSub();
  bench.atEnd(() => server.stop());
  const channel = await server.channel("line");
  const proxy = await proxyTo(bench, server.port);
  return {
    uri: channel.uri,
    environment: { ...server.environment, PUBSUB_EMULATOR_HOST: `${HOST}:${proxy.port}` },
    persists: false,
    proxy,
    publish: (bodies) => channel.publish(bodies),
    kill: () => server.kill(),
    restart: () => server.start().then(async () => void (await server.channel("line"))),
  };
}
