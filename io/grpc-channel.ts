import { Channel, connectivityState } from "@grpc/grpc-js";
import type { ChannelCredentials, ChannelInterface, ChannelOptions } from "@grpc/grpc-js";
import { SECOND_MS } from "../core/time.js";

/** The time that gRPC's specification allows an attempt to connect. */
const CONNECT_TIMEOUT_MS = 20 * SECOND_MS;

/**
 * grpc-js waits for ever for a server that accepts a connection and never greets, and queues every
 * later call behind it. This channel starts afresh then, which fails those calls as UNAVAILABLE.
 */
class RedialingChannel implements ChannelInterface {
  private channel: ChannelInterface;
  private isWatching = false;

  constructor(private readonly dial: () => ChannelInterface) {
    this.channel = dial();
  }

  createCall: ChannelInterface["createCall"] = (...args) => {
    if (!this.isWatching) this.watch(Date.now() + CONNECT_TIMEOUT_MS);
    return this.channel.createCall(...args);
  };

  close = (): void => this.channel.close();
  getTarget = (): string => this.channel.getTarget();
  getChannelzRef: ChannelInterface["getChannelzRef"] = () => this.channel.getChannelzRef();
  getConnectivityState = (tryToConnect: boolean): connectivityState =>
    this.channel.getConnectivityState(tryToConnect);
  watchConnectivityState: ChannelInterface["watchConnectivityState"] = (...args) =>
    this.channel.watchConnectivityState(...args);

  /** A channel that has failed keeps that state while it tries again, so only READY ends the watch. */
  private watch(deadlineMs: number): void {
    const state = this.channel.getConnectivityState(false);
    this.isWatching = state !== connectivityState.READY && state !== connectivityState.SHUTDOWN;
    if (!this.isWatching) return;
    this.channel.watchConnectivityState(state, deadlineMs, (overdue) => {
      if (!overdue) return this.watch(deadlineMs);
      const stuck = this.channel;
      [this.channel, this.isWatching] = [this.dial(), false];
      stuck.close();
    });
  }
}

/** For Google's generated clients: no connection, new or old, may stay silent for ever. */
export const CHANNEL_OPTIONS = {
  "grpc.keepalive_time_ms": 60 * SECOND_MS,
  "grpc.keepalive_timeout_ms": 20 * SECOND_MS,
  "grpc.initial_reconnect_backoff_ms": 200,
  "grpc.max_reconnect_backoff_ms": 5 * SECOND_MS,
  // Clients would share a connection, and with it the wait that an earlier outage has built up.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.channelFactoryOverride": (
    target: string,
    credentials: ChannelCredentials,
    options: ChannelOptions,
  ): ChannelInterface => new RedialingChannel(() => new Channel(target, credentials, options)),
};
