import { promisify } from "node:util";
import {
  type sendUnaryData,
  Server,
  ServerCredentials,
  type ServerUnaryCall,
  status,
} from "@grpc/grpc-js";
import { loadSync } from "protobufjs";

/** protobufjs reads the `.proto` itself, so it shares nothing with the codec under test. */
const root = loadSync("proto/open_inference.proto");
const requestType = root.lookupType("inference.ModelInferRequest");
const responseType = root.lookupType("inference.ModelInferResponse");
const service = root.lookupService("inference.GRPCInferenceService");

export interface Request {
  modelName: string;
  modelVersion?: string;
  inputs: {
    name: string;
    datatype: string;
    shape: number[];
    contents: { fp64Contents: number[] };
  }[];
  outputs: { name: string }[];
}

export function decodeRequest(bytes: Uint8Array): Request {
  return requestType.toObject(requestType.decode(bytes), {
    longs: Number,
    arrays: true,
  }) as Request;
}

export function encodeResponse(response: object): Buffer {
  return Buffer.from(responseType.encode(responseType.fromObject(response)).finish());
}

/** A reply that gives each row's first value. */
export function firstValues({ inputs: [{ shape, contents }] }: Request, modelVersion = ""): Buffer {
  const width = contents.fp64Contents.length / shape[0];
  const fp64Contents = Array.from(
    { length: shape[0] },
    (_, row) => contents.fp64Contents[row * width],
  );
  const output = {
    name: "predict",
    datatype: "FP64",
    shape: [shape[0], 1],
    contents: { fp64Contents },
  };
  return encodeResponse({ modelVersion, outputs: [output] });
}

type Answer = Buffer | status | "hang";

/** Only for injecting faults. The service tests show that a real server understands us. */
export class FakeServer {
  /** What it says with a status. */
  details = "injected";
  readonly requests: Request[] = [];
  answer: (request: Request) => Answer | Promise<Answer> = (request) => firstValues(request);
  /** The client's address and port, of each request. */
  readonly peers: string[] = [];
  /** How often it was asked whether it is live, and what it then says. */
  probes = 0;
  liveness: () => Answer | Promise<Answer> = () => Buffer.alloc(0);
  /** If set, a request without this bearer token is refused, and told what it had. */
  token?: string;
  port = 0;
  private server?: Server;

  /** Starts again on the same port after `stop`. */
  async start(credentials = ServerCredentials.createInsecure()): Promise<void> {
    const server = (this.server = new Server());
    const path = `/${service.fullName.slice(1)}/${service.methodsArray[0].name}`;
    const reply = (answer: Answer | Promise<Answer>, done: sendUnaryData<Buffer>) =>
      void Promise.resolve(answer).then((settled) => {
        if (Buffer.isBuffer(settled)) done(null, settled);
        else if (settled !== "hang") done({ code: settled, details: this.details });
      });
    const handle = (call: ServerUnaryCall<Request, Buffer>, done: sendUnaryData<Buffer>) => {
      const given = call.metadata.get("authorization").join();
      if (this.token !== undefined && given !== `Bearer ${this.token}`) {
        return done({ code: status.UNAUTHENTICATED, details: `refused "${given}"` });
      }
      this.requests.push(call.request);
      this.peers.push(call.getPeer());
      reply(this.answer(call.request), done);
    };
    const probe = (_call: unknown, done: sendUnaryData<Buffer>) => {
      this.probes++;
      reply(this.liveness(), done);
    };
    const asIs = (bytes: Buffer) => bytes;
    server.register(path, handle, asIs, decodeRequest, "unary");
    server.register("/inference.GRPCInferenceService/ServerLive", probe, asIs, asIs, "unary");
    const bind = promisify(server.bindAsync.bind(server));
    this.port = await bind(`127.0.0.1:${this.port}`, credentials);
  }

  stop(): void {
    this.server?.forceShutdown();
  }
}
