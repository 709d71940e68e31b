import { sha256Of } from "../../core/digest.js";
import { UsageError } from "../../core/errors.js";
import { encodeDescriptor } from "../../proto/model-descriptor.js";
import type { ModelDescriptor } from "../../proto/model-descriptor.js";
import { schemeOf } from "../modes.js";
import { join, resolve } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { asUsageError, onDisk } from "../write/disk.js";
import { decodeUpdate } from "./decode.js";

/** Pub/Sub takes 10 MB in a request, its framing included. */
const MAX_MESSAGE_BYTES = 9_990_000;

/**
 * Writes a descriptor to a topic, or as a new file in a folder, where a reader sees it whole or not
 * at all. Throws a `UsageError` for one that no reader would take. Returns where it went.
 */
export async function publishDescriptor(to: string, given: ModelDescriptor): Promise<string> {
  const issuedAtMs = given.issuedAtMs ?? Date.now();
  const body = encodeDescriptor({ ...given, issuedAtMs });
  const checked = decodeUpdate(body, { place: "The descriptor", writtenMs: issuedAtMs });
  if ("message" in checked) throw new UsageError(checked.message);
  if (schemeOf(to) === "pubsub") return toTopic(to, body);
  if (schemeOf(to) !== "file" || to === "") {
    throw new UsageError("--to: give pubsub://PROJECT/TOPIC, or a folder, local or on gs://.");
  }
  const folder = resolve(to);
  const volume = volumeOf(folder);
  await volume.requireWritable(folder).catch((error: unknown) => {
    throw asUsageError(error, folder);
  });
  const path = join(folder, `${issuedAtMs}-${sha256Of(body, 12)}.pb`);
  await onDisk(folder, () => volume.replace(path, body));
  return path;
}

async function toTopic(uri: string, data: Buffer): Promise<string> {
  if (data.length > MAX_MESSAGE_BYTES) {
    throw new UsageError(
      "The model is too large for Pub/Sub, which takes 10 MB. Copy it to where the readers can " +
        "reach it, and name that place with --location.",
    );
  }
  const { parseAddress } = await import("../pubsub/address.js");
  const { pubsubSink } = await import("../pubsub/sink.js");
  const { Publisher } = await import("../pubsub/publisher.js");
  const address = parseAddress(uri, "topic");
  await pubsubSink({ uri, runId: "", startedAt: Date.now() }).check?.();
  const publisher = new Publisher(address, "batch");
  await publisher.add([{ data, attributes: {} }]).finally(() => publisher.close());
  return address.label;
}
