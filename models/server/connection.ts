import {
  type ChannelCredentials,
  Client,
  type ClientUnaryCall,
  credentials,
  Metadata,
  status,
} from "@grpc/grpc-js";
import { UsageError, messageOf } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";
import { type Access, hostOf } from "./access.js";

const MAX_REPLY_BYTES = 64 * 2 ** 20;

export interface Failure {
  readonly code: status;
  readonly details: string;
}

/** Whether the server was out of reach or silent, as opposed to answering with an error. */
export function isOutage({ code }: Failure): boolean {
  return code === status.UNAVAILABLE || code === status.DEADLINE_EXCEEDED;
}

/** A proxy would take a name such as a.localhost for its own machine. */
export function bypassesProxy(target: string): boolean {
  const host = hostOf(target);
  return isLoopback(host) || /(^|\.)localhost\.?$/i.test(host);
}

/**
 * Single calls to one server. After an outage the next call dials again: the old channel would
 * fail it unsent while backing off, or send it down a socket that has died in silence.
 */
export class Connection {
  private client?: Client;
  private readonly inFlight = new Map<ClientUnaryCall, Client>();
  private readonly credentials: ChannelCredentials;

  constructor(private readonly access: Access) {
    this.credentials = credentialsOf(access);
  }

  call(
    path: string,
    request: Buffer,
    timeoutMs: number,
    cancel: AbortSignal,
  ): Promise<Buffer | Failure> {
    const client = (this.client ??= this.dial());
    const asIs = (bytes: Buffer): Buffer => bytes;
    const { token } = this.access;
    const metadata = new Metadata();
    if (token !== undefined) metadata.set("authorization", `Bearer ${token}`);
    const options = { deadline: Date.now() + timeoutMs };
    return new Promise((resolve) => {
      const stop = (): void => call.cancel();
      const call = client.makeUnaryRequest(
        path,
        asIs,
        asIs,
        request,
        metadata,
        options,
        (error, reply) => {
          cancel.removeEventListener("abort", stop);
          this.inFlight.delete(call);
          if (error && isOutage(error) && this.client === client) this.client = undefined;
          if (this.client !== client && ![...this.inFlight.values()].includes(client))
            client.close();
          if (!error) return resolve(reply ?? Buffer.alloc(0));
          // A server may quote the token that it refuses.
          const details = token ? error.details.replaceAll(token, "[token]") : error.details;
          resolve({ code: error.code, details });
        },
      );
      this.inFlight.set(call, client);
      cancel.addEventListener("abort", stop);
    });
  }

  /** Calls that are under way end by their own signals. */
  close(): void {
    this.client?.close();
    this.client = undefined;
  }

  private dial(): Client {
    const { target } = this.access;
    // Without the scheme, a host named "unix" or "dns" would be taken for one.
    return new Client(`dns:${target}`, this.credentials, {
      "grpc.enable_http_proxy": bypassesProxy(target) ? 0 : 1,
      "grpc.enable_retries": 0,
      "grpc.max_receive_message_length": MAX_REPLY_BYTES,
      "grpc.service_config_disable_resolution": 1,
      "grpc.use_local_subchannel_pool": 1,
    });
  }
}

function credentialsOf({ target, tls }: Access): ChannelCredentials {
  if (!tls) return credentials.createInsecure();
  try {
    return credentials.createSsl(tls.ca, tls.key, tls.cert);
  } catch (error) {
    throw new UsageError(
      `The TLS files for ${target} cannot be used (${messageOf(error)}). Check that the key is ` +
        "the certificate's, and has no passphrase.",
    );
  }
}
