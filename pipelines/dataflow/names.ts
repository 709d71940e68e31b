import { randomBytes } from "node:crypto";
import { sha256Of } from "../../core/digest.js";
import { plainUri } from "../../io/gcs/uri.js";
import type { DataflowJob } from "../../sdk/dataflow/api.js";

/** One job at a time may have a name, so jobs that must take turns on an archive share theirs. */
export function nameFor(kind: "batch" | "stream" | "recover", archive?: string): string {
  const time = new Date().toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
  const suffix =
    archive === undefined
      ? `${time}-${randomBytes(2).toString("hex")}`
      : sha256Of(plainUri(archive), 8);
  return `millrace-${kind}-${suffix}`;
}

export function takenText({ name, id, state, streaming }: DataflowJob): string {
  const fix = streaming
    ? `Add --update to replace it, or end it with \`millrace dataflow drain ${name}\`.`
    : "Wait for its end, or give another --job-name.";
  return `The name ${name} is taken by the job ${id}, which is ${state}. ${fix}`;
}
