import { endianness } from "node:os";
import { BinaryReader, BinaryWriter } from "google-protobuf";

export const MODEL_INFER_PATH = "/inference.GRPCInferenceService/ModelInfer";
/** The requests of these two are empty. */
export const SERVER_LIVE_PATH = "/inference.GRPCInferenceService/ServerLive";
export const SERVER_READY_PATH = "/inference.GRPCInferenceService/ServerReady";
/** These two are MLServer's extension. Both take `encodeRepositoryRequest`. */
export const MODEL_LOAD_PATH = "/inference.GRPCInferenceService/RepositoryModelLoad";
export const MODEL_UNLOAD_PATH = "/inference.GRPCInferenceService/RepositoryModelUnload";

export interface InferRequest {
  readonly modelName: string;
  readonly modelVersion: string;
  readonly inputs: readonly Fp64Tensor[];
  readonly outputNames: readonly string[];
}

export interface Fp64Tensor {
  readonly name: string;
  readonly shape: readonly number[];
  readonly values: Float64Array;
}

export interface InferResponse {
  modelVersion: string;
  readonly outputs: OutputTensor[];
  readonly rawOutputContents: Uint8Array[];
}

export interface OutputTensor {
  name: string;
  datatype: string;
  readonly shape: number[];
  /** From whichever numeric field of the contents was filled. 64-bit integers are rounded. */
  readonly values: (number | boolean)[];
}

/** By field number in `InferTensorContents`. Each reads the packed and the unpacked form. */
const CONTENT_READERS = {
  1: "readPackableBoolInto",
  2: "readPackableInt32Into",
  3: "readPackableInt64Into",
  4: "readPackableUint32Into",
  5: "readPackableUint64Into",
  6: "readPackableFloatInto",
  7: "readPackableDoubleInto",
} as const;

type ContentField = keyof typeof CONTENT_READERS;

/** google-protobuf 4 has these methods, and its published types do not. */
type Reader = BinaryReader &
  Record<(typeof CONTENT_READERS)[ContentField], (into: (number | boolean)[]) => void>;

export function encodeInferRequest(request: InferRequest): Buffer {
  const writer = new BinaryWriter();
  writer.writeString(1, request.modelName);
  if (request.modelVersion !== "") writer.writeString(2, request.modelVersion);
  for (const input of request.inputs) {
    writer.writeMessage(5, input, () => {
      writer.writeString(1, input.name);
      writer.writeString(2, "FP64");
      writer.writePackedInt64(3, input.shape);
      // Packed doubles are their little-endian bytes, so they go in one copy.
      writer.writeMessage(5, input, () => writer.writeBytes(7, littleEndianBytes(input.values)));
    });
  }
  for (const name of request.outputNames) {
    writer.writeMessage(6, { name }, () => writer.writeString(1, name));
  }
  const bytes = writer.getResultBuffer();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Its field 2 is `model_name`. */
export function encodeRepositoryRequest(modelName: string): Buffer {
  const writer = new BinaryWriter();
  writer.writeString(2, modelName);
  return Buffer.from(writer.getResultBuffer());
}

/** Its field 1 is `ready`, which is left out when false. */
export function decodeReadyResponse(bytes: Uint8Array): boolean {
  const reader = new BinaryReader(bytes);
  while (reader.nextField()) {
    if (reader.getFieldNumber() === 1) return reader.readBool();
    reader.skipField();
  }
  return false;
}

function littleEndianBytes(values: Float64Array): Uint8Array {
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  return endianness() === "LE" ? bytes : Buffer.from(bytes).swap64();
}

/** Skips the fields that it does not know, and throws on bytes that are no message. */
export function decodeInferResponse(bytes: Uint8Array): InferResponse {
  const reader = new BinaryReader(bytes) as Reader;
  const response: InferResponse = { modelVersion: "", outputs: [], rawOutputContents: [] };
  while (reader.nextField()) {
    const field = reader.getFieldNumber();
    if (field === 2) response.modelVersion = reader.readString();
    else if (field === 5) response.outputs.push(readOutput(reader));
    else if (field === 6) response.rawOutputContents.push(reader.readBytes());
    else reader.skipField();
  }
  return response;
}

function readOutput(reader: Reader): OutputTensor {
  const tensor: OutputTensor = { name: "", datatype: "", shape: [], values: [] };
  readNested(reader, (field) => {
    if (field === 1) tensor.name = reader.readString();
    else if (field === 2) tensor.datatype = reader.readString();
    else if (field === 3) reader.readPackableInt64Into(tensor.shape);
    else if (field === 5) readContents(reader, tensor.values);
    else reader.skipField();
  });
  return tensor;
}

function readContents(reader: Reader, into: (number | boolean)[]): void {
  readNested(reader, (field) => {
    if (field in CONTENT_READERS) reader[CONTENT_READERS[field as ContentField]](into);
    else reader.skipField();
  });
}

function readNested(reader: Reader, readField: (field: number) => void): void {
  reader.readMessage({}, () => {
    while (reader.nextField()) readField(reader.getFieldNumber());
  });
}
