import {
  Client,
  Metadata,
  credentials,
  type ClientDuplexStream,
  type ClientReadableStream,
  type MethodDefinition,
} from "@grpc/grpc-js";

/** A generated message type. */
interface MessageType<T> {
  toBinary(message: T): Uint8Array;
  fromBinary(bytes: Uint8Array): T;
}

export type Method<In, Out> = MethodDefinition<In, Out>;

/** The SDK's generated clients are tied to its own, old copy of gRPC, so only its messages are used. */
export function method<In, Out>(
  path: string,
  request: MessageType<In>,
  response: MessageType<Out>,
): Method<In, Out> {
  const view = (bytes: Uint8Array): Buffer =>
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return {
    path: `/org.apache.beam.model.${path}`,
    requestStream: false,
    responseStream: false,
    requestSerialize: (message) => view(request.toBinary(message)),
    requestDeserialize: (bytes) => request.fromBinary(bytes),
    responseSerialize: (message) => view(response.toBinary(message)),
    responseDeserialize: (bytes) => response.fromBinary(bytes),
  };
}

/**
 * A stream to the runner has ended, or the runner has refused a request, as Prism does for every
 * bundle once it has failed a job. The cause is the runner's to tell, and no fault of a DoFn.
 */
export class RunnerFault extends Error {}

const CHANNEL_OPTIONS = {
  "grpc.max_receive_message_length": -1,
  "grpc.max_send_message_length": -1,
  "grpc.max_reconnect_backoff_ms": 1000,
  "grpc.use_local_subchannel_pool": 1,
  "grpc-node.flow_control_window": 4 * 2 ** 20,
};

/** One of a runner's endpoints. Beam's portability APIs are plain text. */
export class Connection {
  private readonly client: Client;
  private readonly metadata = new Metadata({ waitForReady: true });
  private readonly calls = new Set<{ cancel(): void }>();

  constructor(url: string, workerId?: string) {
    this.client = new Client(url, credentials.createInsecure(), CHANNEL_OPTIONS);
    if (workerId !== undefined) this.metadata.set("worker_id", workerId);
  }

  isReachable(withinMs: number): Promise<boolean> {
    return new Promise((resolve) =>
      this.client.waitForReady(Date.now() + withinMs, (error) => resolve(!error)),
    );
  }

  ask<In, Out>(rpc: Method<In, Out>, request: In, withinMs = Infinity): Promise<Out> {
    return new Promise((resolve, reject) => {
      const call = this.client.makeUnaryRequest(
        rpc.path,
        rpc.requestSerialize,
        rpc.responseDeserialize,
        request,
        this.metadata,
        { deadline: Date.now() + withinMs },
        (error, response) => {
          this.calls.delete(call);
          if (error) reject(error);
          else resolve(response!);
        },
      );
      this.calls.add(call);
    });
  }

  listen<In, Out>(rpc: Method<In, Out>, request: In, withinMs: number): ClientReadableStream<Out> {
    return this.owned(
      this.client.makeServerStreamRequest(
        rpc.path,
        rpc.requestSerialize,
        rpc.responseDeserialize,
        request,
        this.metadata,
        { deadline: Date.now() + withinMs },
      ),
    );
  }

  converse<In, Out>(rpc: Method<In, Out>, withinMs = Infinity): ClientDuplexStream<In, Out> {
    const { path, requestSerialize, responseDeserialize } = rpc;
    return this.owned(
      this.client.makeBidiStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        this.metadata,
        { deadline: Date.now() + withinMs },
      ),
    );
  }

  /** Also ends the calls that are open. */
  close(): void {
    for (const call of this.calls) call.cancel();
    this.client.close();
  }

  private owned<Call extends ClientReadableStream<unknown>>(call: Call): Call {
    this.calls.add(call);
    // Cancelling raises an error, when the call's user may have stopped listening.
    call.on("error", () => undefined);
    return call;
  }
}

/** Ends our side of a stream, and gives the runner a moment to end its own, so it logs no error. */
export async function hangUp<In, Out>(stream: ClientDuplexStream<In, Out>): Promise<void> {
  if (stream.readableEnded || stream.destroyed) return;
  let timer: NodeJS.Timeout | undefined;
  await new Promise((resolve) => {
    timer = setTimeout(resolve, 250);
    stream.once("status", resolve).resume().end();
  });
  clearTimeout(timer);
}
