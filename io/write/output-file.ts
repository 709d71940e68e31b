import { randomUUID } from "node:crypto";
import { realpath, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { UsageError } from "../../core/errors.js";
import { schemeOf } from "../modes.js";
import { HIDDEN_PREFIX, join, resolve } from "../volume/path.js";
import { hasFolder, volumeOf } from "../volume/volume.js";
import { destinationOf } from "./destination.js";
import { asUsageError, makeFolders, onDisk } from "./disk.js";

/** Throws a `UsageError` unless each file can be written, and is none of `inputs` or the others. */
export async function checkOutputs(
  outputs: readonly string[],
  inputs: readonly string[],
): Promise<void> {
  const identity = (path: string): Promise<string> => realpath(path).catch(() => resolve(path));
  const isFile = (uri: string): boolean => schemeOf(uri) === "file" && uri !== "";
  const taken = new Set(await Promise.all(inputs.filter(isFile).map(identity)));
  for (const output of outputs) {
    if (!isFile(output) || output.endsWith("/")) {
      throw new UsageError(`"${output}" is not a file. Name one, on a disk or on gs://.`);
    }
    const path = await identity(output);
    if (taken.has(path)) {
      throw new UsageError(`${output}: the command also uses this file. Write to another.`);
    }
    taken.add(path);
    try {
      if (await hasFolder(path)) throw new UsageError(`${output}: this is a folder. Name a file.`);
      await destinationOf(output);
      await volumeOf(path).requireWritable(dirname(path));
    } catch (error) {
      throw asUsageError(error, output, "output");
    }
  }
}

/** Runs `work` with a local folder for drafts, and a way to put the file in place at one stroke. */
export async function withOutputFile<T>(
  output: string,
  work: (scratch: string, publish: (content: Iterable<Buffer>) => Promise<void>) => Promise<T>,
): Promise<T> {
  const path = await destinationOf(output);
  const volume = volumeOf(path);
  const staging = join(dirname(path), `${HIDDEN_PREFIX}${randomUUID()}.draft`);
  const scratch = volume.workbench(staging);
  const publish = async (content: Iterable<Buffer>): Promise<void> => {
    await writeFile(join(scratch, "content"), content);
    await volume.deliver(join(scratch, "content"), staging);
    await volume.syncFile(join(staging, "content"));
    await volume.publish(join(staging, "content"), path);
  };
  const run = async (): Promise<T> => {
    await volume.sweepDrafts(dirname(path));
    await makeFolders(scratch);
    return work(scratch, publish).finally(() => volume.removeFolder(staging));
  };
  return onDisk(output, run, "output");
}

export function writeOutputFile(output: string, text: string): Promise<void> {
  return withOutputFile(output, (_, publish) => publish([Buffer.from(text)]));
}
