import { sha256Of } from "../../core/digest.js";
import { UsageError } from "../../core/errors.js";
import { isBucketUri } from "../gcs/uri.js";
import { join, resolve } from "../volume/path.js";
import { stateFolder } from "./folder.js";

const VARIABLE = "MILLRACE_SPOOL";

/**
 * Where an archive's feeds keep what must be on a disk. A spool holds messages that the broker has
 * let go of, so for a bucket no folder is guessed: a container's own would vanish with it.
 */
export function spoolFolder(root: string): string {
  if (!isBucketUri(root)) return stateFolder(root);
  const folder = process.env[VARIABLE];
  if (folder && !isBucketUri(folder)) return join(resolve(folder), sha256Of(root, 16));
  throw new UsageError(
    `An MQTT source keeps its messages on a disk until they are in the archive ${root}. Set ` +
      `${VARIABLE} to a local folder that outlasts a restart, or give a local --archive.`,
  );
}
