import assert from "node:assert/strict";
import { once } from "node:events";
import { promisify } from "node:util";
import { Server, ServerCredentials, type ServerDuplexStream } from "@grpc/grpc-js";
import { jsonCoder } from "../../coders/json.js";
import { INPUT_URN } from "../../sdk/portable/ports.js";
import { method } from "../../sdk/portable/rpc.js";
import { encodeTimers } from "../../sdk/portable/timers.js";
import { Worker } from "../../sdk/portable/worker.js";
import { pipelineProto } from "../../sdk/run.js";
import * as fn from "apache-beam/proto/beam_fn_api";
import { PTransform } from "apache-beam/proto/beam_runner_api";
import { keyed, polled, type State } from "./stream-steps.js";

const API = "fn_execution.v1.BeamFn";
const CONTROL = method(`${API}Control/Control`, fn.InstructionResponse, fn.InstructionRequest);
const DATA = method(`${API}Data/Data`, fn.Elements, fn.Elements);
const STATE = method(`${API}State/State`, fn.StateRequest, fn.StateResponse);

type Control = ServerDuplexStream<fn.InstructionResponse, fn.InstructionRequest>;

/** One stateful step, behind an input that gets no element. */
function stageAt(url: string, onTimer: (state: State) => Promise<unknown>) {
  const { components } = pipelineProto((root) =>
    keyed<null, never>(
      polled<null>(root, () => assert.fail()),
      { process: () => undefined, onTimer: async (_timer, state) => void (await onTimer(state)) },
    ),
  );
  const step = Object.values(components!.transforms).findLast(({ spec }) => spec)!;
  const [input] = Object.values(step.inputs);
  const { coderId } = components!.pcollections[input];
  const payload = fn.RemoteGrpcPort.toBinary({ apiServiceDescriptor: { url }, coderId });
  const port = PTransform.create({ spec: { urn: INPUT_URN, payload }, outputs: { input } });
  const services = { stateApiServiceDescriptor: { url }, timerApiServiceDescriptor: { url } };
  return { ...components!, ...services, id: "stage", transforms: { port, step } };
}

describe("a worker whose bundle fails", () => {
  /** Fires one timer, for a runner that refuses every request for state. */
  async function outcomeOf(onTimer: (state: State) => Promise<unknown>) {
    const server = new Server();
    const timer = { key: "a", tag: "", due: { atMs: 0, holdMs: 0 } };
    const timers = encodeTimers("event", [timer], jsonCoder());
    const last = { instructionId: "1", transformId: "step", isLast: true };
    const input = {
      data: [{ ...last, transformId: "port", data: new Uint8Array() }],
      timers: [
        { ...last, timerFamilyId: "event", timers },
        { ...last, timerFamilyId: "processing", timers: new Uint8Array() },
      ],
    };
    const connected = new Promise<Control>((control) =>
      server.addService(
        { control: duplex(CONTROL), data: duplex(DATA), state: duplex(STATE) },
        {
          control,
          data: (call: ServerDuplexStream<fn.Elements, fn.Elements>) => call.write(input),
          state: (call: ServerDuplexStream<fn.StateRequest, fn.StateResponse>) =>
            call.on("data", ({ id }: fn.StateRequest) =>
              call.write(fn.StateResponse.create({ id, error: "the bundle is inactive" })),
            ),
        },
      ),
    );
    const bind = promisify(server.bindAsync.bind(server));
    const url = `127.0.0.1:${await bind("127.0.0.1:0", ServerCredentials.createInsecure())}`;
    const worker = new Worker({ id: "worker", controlUrl: url });
    try {
      const control = await connected;
      const ask = async (instructionId: string, request: fn.InstructionRequest["request"]) => {
        control.write({ instructionId, request });
        return ((await once(control, "data")) as fn.InstructionResponse[])[0];
      };
      const register = { processBundleDescriptor: [stageAt(url, onTimer)] };
      await ask("0", { oneofKind: "register", register });
      const processBundle = { processBundleDescriptorId: "stage", cacheTokens: [] };
      const { error } = await ask("1", { oneofKind: "processBundle", processBundle });
      return { told: error, blamed: worker.host.failure?.error };
    } finally {
      await worker.stop();
      server.forceShutdown();
    }
  }

  it("gives what a DoFn threw as the job's cause", async () => {
    const error = new Error("The probe is loose.");
    const outcome = await outcomeOf(() => Promise.reject(error));
    assert.deepEqual(outcome, { told: error.message, blamed: error });
  });

  it("leaves the cause to a runner that refuses state, as Prism does once it has failed the job", async () => {
    assert.deepEqual(await outcomeOf((state) => state.read()), {
      told: "The runner's state failed: the bundle is inactive",
      blamed: undefined,
    });
  });
});

function duplex<Method>(rpc: Method): Method {
  return { ...rpc, requestStream: true, responseStream: true };
}
