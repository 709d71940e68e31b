import { messageOf, RunError } from "../../core/errors.js";
import type { ModelServer } from "../../core/plant/plant.js";
import { sizeOf } from "../../core/plant/row-shape.js";
import {
  decodeInferResponse,
  encodeInferRequest,
  type InferResponse,
} from "../../proto/open-inference.js";
import { greatestOf } from "../confidence.js";
import { ModelGoneError, type Model, type Scores, type Tensor } from "../model.js";
import { Caller } from "./caller.js";
import { confidencesOf, predictionsOf } from "./reply.js";

/** gRPC's default limit on a message, which most servers keep. */
export const MAX_REQUEST_BYTES = 4 * 2 ** 20;
/** Room for the shape, the lengths, and a version that the server chose. */
const FRAMING_BYTES = 1024;
/** A reply can take ten bytes a row, and must fit the same limit. */
const MAX_REQUEST_ROWS = 2 ** 18;

/** A model behind the Open Inference Protocol, over gRPC. */
export class ServerModel implements Model {
  readonly name: string;
  private readonly caller: Caller;
  private readonly maxDataBytes: number;

  constructor(
    private readonly source: ModelServer,
    nowMs: () => number = () => performance.now(),
  ) {
    this.name = source.name;
    this.caller = new Caller(source.address, source.timeoutMs, nowMs);
    const empty = this.encode({ shape: [], data: new Float64Array() }, source.version);
    this.maxDataBytes = MAX_REQUEST_BYTES - FRAMING_BYTES - empty.length;
  }

  async score(input: Tensor, unwanted?: AbortSignal): Promise<Scores> {
    try {
      return await this.scoreParts(this.split(input), unwanted);
    } catch (error) {
      if (unwanted?.aborted && error === unwanted.reason) throw error;
      const { address, version } = this.source;
      const message = `model ${JSON.stringify(this.name)} at ${address}: ${messageOf(error)}`;
      throw error instanceof ModelGoneError
        ? new ModelGoneError(message, version !== undefined, { cause: error })
        : new RunError(message, { cause: error });
    }
  }

  close(): void {
    this.caller.close();
  }

  private split({ shape, data }: Tensor): Tensor[] {
    const [rows, ...rowShape] = shape;
    const width = sizeOf(rowShape);
    if (data.length !== rows * width) {
      throw new RunError(
        `${data.length} values do not fill a tensor shaped [${shape.join(", ")}].`,
      );
    }
    const rowBytes = width * data.BYTES_PER_ELEMENT;
    if (rowBytes > this.maxDataBytes) {
      throw new RunError(
        `one step's input is ${rowBytes} bytes, and a request of 4 MiB holds ${this.maxDataBytes}. ` +
          "Use a shorter window, a coarser resolution or fewer inputs.",
      );
    }
    const partRows = Math.min(MAX_REQUEST_ROWS, Math.floor(this.maxDataBytes / rowBytes));
    const parts: Tensor[] = [];
    for (let start = 0; start < rows; start += partRows) {
      const end = Math.min(rows, start + partRows);
      parts.push({
        shape: [end - start, ...rowShape],
        data: data.subarray(start * width, end * width),
      });
    }
    return parts;
  }

  private async scoreParts(parts: readonly Tensor[], unwanted?: AbortSignal): Promise<Scores> {
    let answers = await this.askAll(parts, this.source.version, unwanted);
    const version = answers.at(-1)?.version;
    // The server changed versions between two parts, and one version must answer for all rows.
    if (answers.some((answer) => answer.version !== version)) {
      answers = await this.askAll(parts, version, unwanted);
    }
    const values = joined(answers.map((answer) => answer.values));
    const confidences = this.source.confidence && joined(answers.map((one) => one.confidences!));
    return {
      values,
      ...(confidences && { confidences }),
      ...(version !== undefined && { version }),
    };
  }

  /** Once one part has failed, those still in the queue are not sent. */
  private askAll(
    parts: readonly Tensor[],
    version?: string,
    unwanted?: AbortSignal,
  ): Promise<Scores[]> {
    const failure = new AbortController();
    const ask = async (part: Tensor): Promise<Scores> => {
      try {
        const bytes = await this.caller.send(() => {
          failure.signal.throwIfAborted();
          unwanted?.throwIfAborted();
          return this.encode(part, version);
        });
        const reply = decodeReply(bytes);
        const values = predictionsOf(reply, part.shape[0], this.source.output);
        const gauged = this.source.confidence?.map((one) =>
          confidencesOf(reply, values.length, one),
        );
        const confidences = gauged && greatestOf(gauged);
        return { values, confidences, version: reply.modelVersion || version };
      } catch (error) {
        failure.abort(error);
        throw error;
      }
    };
    return Promise.all(parts.map(ask));
  }

  private encode({ shape, data }: Tensor, version = ""): Buffer {
    const { name, output, confidence = [] } = this.source;
    return encodeInferRequest({
      modelName: name,
      modelVersion: version,
      inputs: [{ name: "input-0", shape, values: data }],
      outputNames: output === undefined ? [] : [...new Set([output, ...confidence])],
    });
  }
}

function joined(parts: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(parts.reduce((total, part) => total + part.length, 0));
  let start = 0;
  for (const part of parts) {
    all.set(part, start);
    start += part.length;
  }
  return all;
}

function decodeReply(bytes: Buffer): InferResponse {
  try {
    return decodeInferResponse(bytes);
  } catch (error) {
    throw new RunError(
      "the reply cannot be decoded. Check that the server speaks the Open Inference Protocol.",
      { cause: error },
    );
  }
}
