import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import * as z from "zod/mini";
import { RunError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { RegistryRefusal, atMost, bytesOf, type RegistryClient } from "./client.js";

const PAGE_MODELS = 100;
const MAX_TEXT_BYTES = 2 ** 20;
const MAX_FILE_BYTES = 4 * 2 ** 30;

const ABSENT = "RESOURCE_DOES_NOT_EXIST";

export interface ModelVersion {
  readonly name: string;
  /** Only digits. */
  readonly version: string;
  /** A model that is deleted and registered again counts from 1 again. This tells the two apart. */
  readonly createdMs: number;
}

/** MLflow leaves an empty list out. */
const MODEL = z.object({
  name: z.string(),
  aliases: z.optional(z.array(z.object({ alias: z.string(), version: z.string() }))),
});
const PAGE = z.object({
  registered_models: z.optional(z.array(MODEL)),
  next_page_token: z.optional(z.string()),
});
export const VERSION = z.object({
  model_version: z.object({
    version: z.string().check(z.regex(/^\d{1,15}$/)),
    creation_timestamp: z.coerce.number(),
  }),
});

/**
 * The version that has the alias, by the model's name. A page can skip a model while another is
 * being deleted, so each of `expected` that no page gives is asked for by name. `unknown` are those
 * of them that the registry does not have at all.
 */
export async function aliasedVersions(
  client: RegistryClient,
  alias: string,
  expected: readonly string[],
): Promise<{ versions: Map<string, string>; unknown: Set<string> }> {
  const versions = new Map<string, string>();
  const note = ({ name, aliases = [] }: z.infer<typeof MODEL>): void => {
    const found = aliases.find((one) => one.alias === alias);
    if (found) versions.set(name, found.version);
  };
  const tokens = new Set<string>();
  for (let token: string | undefined; ;) {
    const query = { max_results: `${PAGE_MODELS}`, ...(token ? { page_token: token } : {}) };
    const page: z.infer<typeof PAGE> = await client.get("registered-models/search", query, PAGE);
    page.registered_models?.forEach(note);
    if (!(token = page.next_page_token)) break;
    if (tokens.has(token)) {
      throw new RunError("The registry gives one page again and again. Check any cache before it.");
    }
    tokens.add(token);
  }
  const unknown = new Set<string>();
  for (const name of expected.filter((one) => !versions.has(one))) {
    const schema = z.object({ registered_model: MODEL });
    const answer = await unlessRefused(
      ABSENT,
      client.get("registered-models/get", { name }, schema),
    );
    if (answer) note(answer.registered_model);
    else unknown.add(name);
  }
  return { versions, unknown };
}

export async function unlessRefused<T>(code: string, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof RegistryRefusal && error.code === code) return undefined;
    throw error;
  }
}

export async function describeVersion(
  client: RegistryClient,
  name: string,
  version: string,
): Promise<ModelVersion> {
  const { model_version } = await client.get("model-versions/get", { name, version }, VERSION);
  return { name, version: model_version.version, createdMs: model_version.creation_timestamp };
}

export function readArtifact(
  client: RegistryClient,
  model: ModelVersion,
  path: string,
): Promise<Buffer> {
  return fetchArtifact(client, model, path, (pieces) => bytesOf(pieces, MAX_TEXT_BYTES));
}

export function saveArtifact(
  client: RegistryClient,
  model: ModelVersion,
  path: string,
  target: string,
): Promise<void> {
  return fetchArtifact(client, model, path, (pieces) =>
    pipeline(atMost(MAX_FILE_BYTES, pieces), createWriteStream(target)),
  );
}

/** The server fetches it from wherever it is stored, so no address or path of its answers is used. */
async function fetchArtifact<T>(
  client: RegistryClient,
  { name, version }: ModelVersion,
  path: string,
  read: (pieces: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T> {
  try {
    return await client.download("model-versions/get-artifact", { name, version, path }, read);
  } catch (error) {
    if (!(error instanceof RegistryRefusal)) throw error;
    const cause =
      error.code === ABSENT ? "is missing. Log it with the model." : `fails. ${error.message}`;
    throw new RunError(`its file ${quote(path)} ${cause}`);
  }
}
