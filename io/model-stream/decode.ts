import { isAbsolute } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { MAX_STREAMED_MODEL_BYTES } from "../../core/model-stream/update.js";
import type { ModelUpdate, RefusedUpdate } from "../../core/model-stream/update.js";
import { NOT_AN_ADDRESS, isAddress } from "../../core/plant/prediction-checks.js";
import { MAX_TIME_MS, MIN_TIME_MS } from "../../core/time.js";
import { MODEL_TYPES, decodeDescriptor } from "../../proto/model-descriptor.js";
import type { ModelDescriptor } from "../../proto/model-descriptor.js";
import { MAX_NAME_CHARS, MIB } from "../read/limits.js";
import { join } from "../volume/path.js";

export const MAX_DESCRIPTOR_BYTES = MAX_STREAMED_MODEL_BYTES + MIB;
export const TOO_LARGE =
  `the model is over the limit of ${MAX_STREAMED_MODEL_BYTES / MIB} MiB. ` +
  "Put it on a model server.";

export const NO_TENSORFLOW =
  "Convert it to ONNX (python -m tf2onnx.convert --saved-model FOLDER --output model.onnx, or " +
  "--graphdef for a graph), or put it on an inference server.";

const ID_DIGITS = 32;
const VERSION_DIGITS = 12;

/** What a descriptor's carrier knows of it. */
export interface Origin {
  readonly place: string;
  readonly writtenMs: number;
  /** Of its file, if it has one. A relative location starts there. */
  readonly folder?: string;
}

export function decodeUpdate(body: Uint8Array, origin: Origin): ModelUpdate | RefusedUpdate {
  let descriptor: ModelDescriptor;
  try {
    descriptor = decodeDescriptor(body);
  } catch (error) {
    const cause = `this is not a ModelDescriptor (${messageOf(error)})`;
    return { message: `${origin.place}: ${cause}. Write it with millrace model publish.` };
  }
  try {
    const id = sha256Of(body, ID_DIGITS);
    return updateOf(descriptor, id, origin);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { key: descriptor.dataType, message: `${origin.place}: ${error.message}` };
  }
}

function updateOf(descriptor: ModelDescriptor, id: string, origin: Origin): ModelUpdate {
  const { dataType: key, name, output, appliesFromMs: fromMs, issuedAtMs } = descriptor;
  if (key === undefined) {
    throw new UsageError("it has no dataType. Set it to a prediction's name, or a record's key.");
  }
  for (const field of ["dataType", "name", "version", "output", "format", "location"] as const) {
    const text = descriptor[field] ?? "";
    if (text.length <= MAX_NAME_CHARS && !/\p{Cc}/u.test(text)) continue;
    throw new UsageError(
      `its ${field} has a control character, or over ${MAX_NAME_CHARS} characters. Shorten it.`,
    );
  }
  checkTime("applies_from_ms", fromMs);
  checkTime("issued_at_ms", issuedAtMs);
  const content = contentOf(descriptor, origin);
  const ownVersion = "format" in content ? id.slice(0, VERSION_DIGITS) : undefined;
  return {
    ...{ id, key, name: name ?? key, version: descriptor.version ?? ownVersion, output, content },
    ...{ fromMs, issuedMs: issuedAtMs ?? origin.writtenMs, place: origin.place },
    rank: issuedAtMs === undefined ? origin.place : "",
  };
}

function checkTime(field: string, timeMs = 0): void {
  if (timeMs >= MIN_TIME_MS && timeMs <= MAX_TIME_MS) return;
  throw new UsageError(`its ${field} is not in the years 1 to 9999. Give epoch milliseconds.`);
}

function contentOf(descriptor: ModelDescriptor, { folder }: Origin): ModelUpdate["content"] {
  const { data, location, sha256 } = descriptor;
  const isEmpty = !data?.length && location === undefined;
  if (descriptor.removed) {
    if (isEmpty) return { kind: "removal" };
    throw new UsageError("it both removes a model and gives one. Send two descriptors.");
  }
  if (isEmpty) throw new UsageError("it holds no model. Set data, location or removed.");
  if (descriptor.modeltype === MODEL_TYPES.SERVER) {
    if (isAddress(location ?? "")) return { kind: "server", address: location! };
    throw new UsageError(`its location is wrong: ${NOT_AN_ADDRESS}`);
  }
  const stored = { format: formatOf(descriptor), sha256: sha256?.toLowerCase() };
  if (location === undefined) {
    if (data!.length > MAX_STREAMED_MODEL_BYTES) throw new UsageError(TOO_LARGE);
    return { kind: "bytes", bytes: data!, ...stored };
  }
  if (isAbsolute(location) || /^[a-z][a-z0-9+.-]+:/i.test(location)) {
    return { kind: "location", location, ...stored };
  }
  if (folder !== undefined)
    return { kind: "location", location: join(folder, location), ...stored };
  throw new UsageError(`its location, ${quote(location)}, is relative. Give the whole path.`);
}

function formatOf({ modeltype = MODEL_TYPES.TENSORFLOW, format }: ModelDescriptor): string {
  if (format !== undefined) return format.toLowerCase();
  switch (modeltype) {
    case MODEL_TYPES.PMML:
      return "pmml";
    case MODEL_TYPES.ONNX:
      return "onnx";
    case MODEL_TYPES.CUSTOM:
      throw new UsageError("its modeltype is CUSTOM, but it names no format. Set format.");
    case MODEL_TYPES.TENSORFLOW:
      throw new UsageError(
        `its modeltype is unset or 0, a TensorFlow graph, which cannot be run. ${NO_TENSORFLOW}`,
      );
    case MODEL_TYPES.TENSORFLOWSAVED:
      throw new UsageError(`a TensorFlow saved model cannot be run. ${NO_TENSORFLOW}`);
    default:
      throw new UsageError(`its modeltype, ${modeltype}, is unknown. Use PMML (2) or ONNX (3).`);
  }
}
