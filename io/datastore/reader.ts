import type { DatastoreClient as Client } from "@google-cloud/datastore/build/src/v1/datastore_client.js";
import type { google } from "@google-cloud/datastore/build/protos/protos.js";
import { SECOND_MS } from "../../core/time.js";
import { googleError } from "../table/google-error.js";
import { Persistence } from "../table/persistence.js";
import type { Address } from "./address.js";
import { isAcceptedName } from "./entities.js";
import { openDatastore } from "./store.js";

/** A time is in epoch milliseconds. A list, a blob or an inner entity is left out. */
export type Properties = ReadonlyMap<string, number | string | boolean | null>;

export type EntityKey = { readonly kind: string } & ({ name: string } | { id: string });

const ROLE = "roles/datastore.viewer";
/** The most that one lookup may have. */
const KEYS_AT_ONCE = 1000;
const MAX_ID = 2n ** 63n - 1n;
/** Someone is waiting for the answer. */
const ONE_SHORT_ATTEMPT = { timeout: 5 * SECOND_MS, retry: { retryCodes: [] } };

/** Reads entities by their keys, outside any transaction. */
export class EntityReader {
  private readonly persistence: Persistence;
  private client?: Promise<Client>;

  private constructor(private readonly address: Address) {
    this.persistence = new Persistence(address.label, "check");
  }

  /** Throws unless the kind can be read. */
  static async open(address: Address, kind: string): Promise<EntityReader> {
    const reader = new EntityReader(address);
    await reader.read([{ kind, name: "check" }]).catch(async (error: unknown) => {
      await reader.close();
      throw error;
    });
    return reader;
  }

  /** Undefined for a key with no entity. */
  async read(keys: readonly EntityKey[]): Promise<(Properties | undefined)[]> {
    const found = new Map<string, Properties>();
    const distinct = [...new Map(keys.filter(isPossible).map((key) => [idOf(key), key])).values()];
    for (let at = 0; at < distinct.length; at += KEYS_AT_ONCE) {
      const some = distinct.slice(at, at + KEYS_AT_ONCE);
      await this.persistence.insist(() =>
        this.lookUp(some, found).catch((error: unknown) => {
          throw googleError(error, ROLE);
        }),
      );
    }
    return keys.map((key) => found.get(idOf(key)));
  }

  async close(): Promise<void> {
    await (await this.client?.catch(() => undefined))?.close();
  }

  private async lookUp(some: readonly EntityKey[], into: Map<string, Properties>): Promise<void> {
    const { project: projectId, database: databaseId = "", namespace: namespaceId } = this.address;
    const client = await (this.client ??= openDatastore(projectId));
    const partitionId = { projectId, databaseId, namespaceId };
    // The server may put some keys off.
    let keys: object[] = some.map((key) => ({ partitionId, path: [key] }));
    while (keys.length > 0) {
      const request = { projectId, databaseId, keys };
      const [{ found, deferred }] = await client.lookup(request, ONE_SHORT_ATTEMPT);
      for (const { entity } of found ?? []) {
        into.set(idOf(entity!.key!.path![0]), propertiesOf(entity!));
      }
      keys = deferred ?? [];
    }
  }
}

/** Datastore refuses a whole lookup for one key that no entity can have. */
function isPossible(key: EntityKey): boolean {
  return "id" in key ? BigInt(key.id) <= MAX_ID : isAcceptedName(key.name);
}

/** An id comes as its digits, which a double would round. */
function idOf({ kind, name, id }: google.datastore.v1.Key.IPathElement): string {
  return JSON.stringify(name ? { kind, name } : { kind, id });
}

function propertiesOf({ properties }: google.datastore.v1.IEntity): Properties {
  const cells = new Map<string, number | string | boolean | null>();
  for (const [name, value] of Object.entries(properties ?? {})) {
    const { doubleValue, integerValue, stringValue, booleanValue, timestampValue: time } = value;
    const timeMs = time && Number(time.seconds) * SECOND_MS + Math.floor(Number(time.nanos) / 1e6);
    const whole = integerValue === undefined || integerValue === null ? null : Number(integerValue);
    const cell = doubleValue ?? whole ?? stringValue ?? booleanValue ?? timeMs ?? null;
    if (cell !== null || value.nullValue) cells.set(name, cell);
  }
  return cells;
}
