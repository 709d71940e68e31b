import "../beam.js";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import { StateRequest, StateResponse, type StateKey } from "apache-beam/proto/beam_fn_api";
import { Connection, hangUp, method, RunnerFault } from "./rpc.js";

const STATE = method("fn_execution.v1.BeamFnState/State", StateRequest, StateResponse);

/** Reads and writes what the runner stores: bags and side inputs. */
export class StateChannel {
  private readonly connection: Connection;
  private readonly stream: ClientDuplexStream<StateRequest, StateResponse>;
  private readonly waiting = new Map<string, (outcome: StateResponse | Error) => void>();
  private requests = 0;
  private failure: Error | undefined;

  constructor(url: string, workerId: string) {
    this.connection = new Connection(url, workerId);
    this.stream = this.connection.converse(STATE);
    this.stream.on("data", (response: StateResponse) => this.waiting.get(response.id)?.(response));
    this.stream.on("error", (error) => this.fail(error.message));
    this.stream.on("end", () => this.fail("The runner closed the state stream."));
  }

  async read(bundleId: string, key: StateKey): Promise<Buffer> {
    const pages: Uint8Array[] = [];
    let continuationToken: Uint8Array = new Uint8Array();
    do {
      const { response } = await this.ask(bundleId, key, {
        oneofKind: "get",
        get: { continuationToken },
      });
      if (response.oneofKind !== "get") break;
      pages.push(response.get.data);
      ({ continuationToken } = response.get);
    } while (continuationToken.length > 0);
    return Buffer.concat(pages);
  }

  async append(bundleId: string, key: StateKey, data: Uint8Array): Promise<void> {
    await this.ask(bundleId, key, { oneofKind: "append", append: { data } });
  }

  async clear(bundleId: string, key: StateKey): Promise<void> {
    await this.ask(bundleId, key, { oneofKind: "clear", clear: {} });
  }

  async close(): Promise<void> {
    this.fail("The worker has stopped.");
    await hangUp(this.stream);
    this.connection.close();
  }

  private ask(
    instructionId: string,
    stateKey: StateKey,
    request: StateRequest["request"],
  ): Promise<StateResponse> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const id = String(this.requests++);
      this.waiting.set(id, (outcome) => {
        this.waiting.delete(id);
        if (outcome instanceof Error) reject(outcome);
        else if (outcome.error)
          reject(new RunnerFault(`The runner's state failed: ${outcome.error}`));
        else resolve(outcome);
      });
      this.stream.write({ id, instructionId, stateKey, request });
    });
  }

  private fail(reason: string): void {
    this.failure ??= new RunnerFault(reason);
    for (const settle of this.waiting.values()) settle(this.failure);
  }
}
