import { fromExactJson, toExactJson } from "../../coders/exact-json.js";
import { sha256Of } from "../../core/digest.js";
import { defineDoFn } from "../../sdk/do-fn.js";
import { readObject } from "../gcs/download.js";
import { listFolder, writeObject } from "../gcs/objects.js";

export const STORE_RESULT = "millrace:dofn:store_result:v1";

/** Takes the place of a `Collector` whose program is on another machine. Its config is a folder. */
defineDoFn<string, unknown, { done: Uint8Array }>(STORE_RESULT, (folder) => ({
  process(element) {
    const text = toExactJson(element);
    // A bundle that is tried again writes the same object.
    return writeObject(`${folder}/${sha256Of(text, 32)}.json`, text);
  },
}));

export async function readResults(folder: string): Promise<unknown[]> {
  const results: unknown[] = [];
  for (const name of (await listFolder(folder)).objects.keys()) {
    const bytes = await readObject(`${folder}/${name}`);
    if (bytes) results.push(fromExactJson(bytes.toString()));
  }
  return results;
}
