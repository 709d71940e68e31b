import { sha256Of } from "../../core/digest.js";
import type { ModelUpdate } from "../../core/model-stream/update.js";
import { MODEL_TYPES, delimited, encodeDescriptor } from "../../proto/model-descriptor.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";

/** Writes one key's updates durably, in a folder that can be read as a model stream. */
export function keepDescriptors(folder: string, updates: readonly ModelUpdate[]): Promise<void> {
  const name = `${sha256Of(updates[0].key)}.pb`;
  const bytes = Buffer.concat(updates.map((update) => delimited(descriptorOf(update))));
  return volumeOf(folder).replace(join(folder, name), bytes);
}

function descriptorOf(update: ModelUpdate): Buffer {
  const { key: dataType, name, version, output, content } = update;
  const times = { appliesFromMs: update.fromMs, issuedAtMs: Math.round(update.issuedMs) };
  const common = { dataType, name, version, output, ...times };
  switch (content.kind) {
    case "removal":
      return encodeDescriptor({ ...common, removed: true });
    case "server":
      return encodeDescriptor({
        ...common,
        modeltype: MODEL_TYPES.SERVER,
        location: content.address,
      });
    default: {
      const model =
        content.kind === "bytes" ? { data: content.bytes } : { location: content.location };
      const { format, sha256 } = content;
      return encodeDescriptor({
        ...common,
        modeltype: MODEL_TYPES.CUSTOM,
        format,
        sha256,
        ...model,
      });
    }
  }
}
