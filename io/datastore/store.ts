import { isDeepStrictEqual } from "node:util";
import { v1 } from "@google-cloud/datastore";
import type { DatastoreClient as Client } from "@google-cloud/datastore/build/src/v1/datastore_client.js";
import { credentials } from "@grpc/grpc-js";
import { RunError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { SECOND_MS } from "../../core/time.js";
import { signInOptions } from "../google-sign-in.js";
import { CHANNEL_OPTIONS } from "../grpc-channel.js";
import { googleError, hasStatus } from "../table/google-error.js";
import { ServiceError, type Persistence } from "../table/persistence.js";
import type { Address } from "./address.js";
import {
  HISTORY,
  acceptedText,
  historyOf,
  keyNameOf,
  propertiesOf,
  type Property,
  type Slot,
} from "./entities.js";
import { NO_HISTORY, type History } from "./history.js";

/** A change to one entity. It is made again if its transaction must be. */
export interface Change {
  readonly slot: Slot;
  readonly apply: (history: History) => History | Promise<History>;
}

type Key = { partitionId: object; path: { kind: string; name: string }[] };

export const ROLE = "roles/datastore.user";
/** A commit may have 10 MiB, and used to be limited to 500 entities. */
const ENTITIES_AT_ONCE = 200;
/** An entity may have 1,048,572 bytes. This leaves room for its key, names and numbers. */
const MAX_TEXT_BYTES = 1_040_000;
const TRANSACTIONS_AT_ONCE = 4;
export const ONE_ATTEMPT = { timeout: 30 * SECOND_MS, retry: { retryCodes: [] } };
const SHOWN_REFUSALS = 5;

function endpoint(): object {
  const emulator = process.env.DATASTORE_EMULATOR_HOST;
  if (!emulator) return {};
  const { hostname, port } = new URL(emulator.includes("://") ? emulator : `http://${emulator}`);
  // The key stops the search for credentials, which ends with a probe for a metadata server.
  const sslCreds = credentials.createInsecure();
  return { servicePath: hostname, port: Number(port), sslCreds, apiKey: "unused" };
}

function valueOf({ type, value }: Property): object {
  if (value === null) return { nullValue: "NULL_VALUE" };
  if (type === "flag") return { booleanValue: value };
  if (type === "text") return { stringValue: acceptedText(value as string) };
  if (type === "double") return { doubleValue: value };
  if (type === "count") return { integerValue: value };
  const seconds = Math.floor((value as number) / SECOND_MS);
  return { timestampValue: { seconds, nanos: ((value as number) - seconds * SECOND_MS) * 1e6 } };
}

/**
 * Changes entities in transactions, so that two writers cannot undo each other. It uses Google's
 * generated client, since the layer above that would retry out of sight, and store 1.0 as an integer.
 */
export class Store {
  private client?: Promise<Client>;
  private readonly base: { projectId: string; databaseId: string };

  constructor(
    private readonly address: Address,
    readonly persistence: Persistence,
  ) {
    this.base = { projectId: address.project, databaseId: address.database ?? "" };
  }

  async check(): Promise<void> {
    const keys = [this.keyOf({ kind: "metrics", owner: "check" })];
    await this.insist((client) => client.lookup({ ...this.base, keys }, ONE_ATTEMPT));
  }

  /** Makes every change that Datastore takes, and then fails with a list of any others. */
  async change(changes: readonly Change[]): Promise<void> {
    const refusals: string[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < changes.length) {
        const some = changes.slice(next, (next += ENTITIES_AT_ONCE));
        refusals.push(...(await this.insist((client) => this.changeOrHalve(client, some))));
      }
    };
    const outcomes = await Promise.allSettled(Array.from({ length: TRANSACTIONS_AT_ONCE }, work));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    if (refusals.length === 0) return;
    throw new RunError(
      `${this.address.label}: ${refusals.length} of ${changes.length} entities stay as they ` +
        `were.\n  ${refusals.slice(0, SHOWN_REFUSALS).join("\n  ")}`,
    );
  }

  async close(): Promise<void> {
    await (await this.client?.catch(() => undefined))?.close();
  }

  /** One entity that is refused fails its whole commit, and so do too many bytes. */
  private async changeOrHalve(client: Client, changes: readonly Change[]): Promise<string[]> {
    try {
      return await this.transact(client, changes);
    } catch (failure) {
      const error = googleError(failure, ROLE);
      if (!hasStatus(error, 400)) throw error;
      if (/expired|no longer valid/i.test(error.message))
        throw new ServiceError(error.message, "passing");
      if (changes.length === 1) return [`${nameOf(changes[0].slot)}: ${error.message}`];
      const half = changes.length >>> 1;
      const first = await this.changeOrHalve(client, changes.slice(0, half));
      return [...first, ...(await this.changeOrHalve(client, changes.slice(half)))];
    }
  }

  private async transact(client: Client, changes: readonly Change[]): Promise<string[]> {
    const [{ transaction }] = await client.beginTransaction(this.base, ONE_ATTEMPT);
    try {
      const keys = changes.map(({ slot }) => this.keyOf(slot));
      const stored = await this.lookUp(client, keys, transaction!);
      const refusals: string[] = [];
      const mutations: object[] = [];
      for (const [index, { slot, apply }] of changes.entries()) {
        const key = keys[index];
        const id = JSON.stringify([slot.kind, key.path[0].name]);
        const old = stored.has(id) ? historyOf(stored.get(id)) : NO_HISTORY;
        if (!old) {
          const fix = "Delete it, or write to another namespace.";
          refusals.push(`${nameOf(slot)}: another program or a newer Millrace wrote it. ${fix}`);
          continue;
        }
        const all = propertiesOf(slot, await apply(old));
        if (isDeepStrictEqual(all, propertiesOf(slot, old))) continue;
        if (textBytesOf(all ?? []) > MAX_TEXT_BYTES) {
          refusals.push(`${nameOf(slot)}: it would be larger than 1 MB. Shorten its names.`);
          continue;
        }
        const entries = all?.map(
          (one) => [one.name, { ...valueOf(one), excludeFromIndexes: !one.isIndexed }] as const,
        );
        mutations.push(
          entries ? { upsert: { key, properties: Object.fromEntries(entries) } } : { delete: key },
        );
      }
      const request = { ...this.base, mode: "TRANSACTIONAL" as const, transaction, mutations };
      await client.commit(request, ONE_ATTEMPT);
      return refusals;
    } catch (error) {
      // It frees the locks sooner than their expiry would.
      await client.rollback({ ...this.base, transaction }, ONE_ATTEMPT).catch(() => undefined);
      throw error;
    }
  }

  /** The stored history of each entity that exists. The server may put some keys off. */
  private async lookUp(
    client: Client,
    all: readonly object[],
    transaction: Uint8Array | string,
  ): Promise<Map<string, unknown>> {
    const stored = new Map<string, unknown>();
    for (let keys = [...all]; keys.length > 0;) {
      const request = { ...this.base, keys, readOptions: { transaction } };
      const [{ found, deferred }] = await client.lookup(request, ONE_ATTEMPT);
      for (const { entity } of found ?? []) {
        const [{ kind, name }] = entity!.key!.path!;
        stored.set(JSON.stringify([kind, name]), entity!.properties?.[HISTORY]?.stringValue);
      }
      keys = deferred ?? [];
    }
    return stored;
  }

  private keyOf(slot: Slot): Key {
    const partitionId = { ...this.base, namespaceId: this.address.namespace };
    return { partitionId, path: [{ kind: slot.kind, name: keyNameOf(slot) }] };
  }

  private insist<T>(step: (client: Client) => Promise<T>): Promise<T> {
    return this.persistence.insist(async () => {
      try {
        return await step(await (this.client ??= openDatastore(this.base.projectId)));
      } catch (error) {
        throw googleError(error, ROLE);
      }
    });
  }
}

export async function openDatastore(projectId: string): Promise<Client> {
  const { DatastoreClient } = v1 as { DatastoreClient: typeof Client };
  const client = new DatastoreClient({
    projectId,
    ...CHANNEL_OPTIONS,
    ...signInOptions(),
    ...endpoint(),
  });
  // First, since a failure inside `initialize` is also thrown where nothing can catch it.
  await client.auth.getClient();
  await client.initialize();
  return client;
}

function textBytesOf(properties: readonly Property[]): number {
  return properties.reduce((sum, { value }) => sum + Buffer.byteLength(String(value)), 0);
}

function nameOf(slot: Slot): string {
  return `${slot.kind} ${quote(keyNameOf(slot))}`;
}
