import { createHash } from "node:crypto";
import type { DatastoreClient as Client } from "@google-cloud/datastore/build/src/v1/datastore_client.js";
import type { Cell, Column } from "../../../core/records/batch.js";
import { RESULT_KINDS, rowsOf, type ResultKind } from "../../../core/records/results.js";
import { parseAddress } from "../../datastore/address.js";
import { acceptedName, acceptedText } from "../../datastore/entities.js";
import { ONE_ATTEMPT, ROLE, openDatastore } from "../../datastore/store.js";
import { batchesOf } from "../../pubsub/batches.js";
import { googleError } from "../../table/google-error.js";
import { Persistence, type Occasion } from "../../table/persistence.js";
import { forEachFile } from "../../write/disk.js";
import type { ResultSink, ResultSinkSettings } from "./sink.js";

/** Names the run that wrote an entity. Only entities that have it are ever removed. */
const RUN = "_run";
/** A commit may have 10 MiB, and used to be limited to 500 entities. */
const COMMIT_LIMITS = { items: 500, bytes: 4_000_000 };

interface Connection {
  readonly call: <T>(step: (client: Client) => Promise<T>) => Promise<T>;
  readonly close: () => Promise<void>;
}

function valueOf(cell: Cell, { type }: Column): object {
  const field = { text: "string", integer: "integer", double: "double", boolean: "boolean" }[type];
  const sent = typeof cell === "string" ? acceptedText(cell) : cell;
  const value = sent === null ? { nullValue: "NULL_VALUE" } : { [`${field}Value`]: sent };
  return { ...value, excludeFromIndexes: true };
}

/** Several keys are joined by slashes, with their own slashes and percent signs escaped. */
function joinedKeys(keys: readonly Cell[]): string {
  if (keys.length === 1) return String(keys[0]);
  return keys.map((key) => String(key).replace(/[%/]/g, encodeURIComponent)).join("/");
}

/** An entity for each key. A batch job then removes those that earlier runs left. */
export function resultEntities({ uri, runId, layout, live }: ResultSinkSettings): ResultSink {
  const address = parseAddress(uri, ["kind"]);
  const kind = address.uri.text("kind") ?? "scores";
  if (kind.startsWith("__") || kind.length > 100) {
    address.uri.refuse(
      "has a wrong kind. One has up to 100 characters, and does not start with __",
    );
  }
  const kinds: Record<ResultKind, string> = { scores: kind, rejected: `${kind}_rejected` };
  const base = { projectId: address.project, databaseId: address.database ?? "" };
  const partitionId = { ...base, namespaceId: address.namespace };

  function connect(occasion: Occasion): Connection {
    const persistence = new Persistence(address.label, occasion, runId);
    let client: Promise<Client> | undefined;
    return {
      call: (step) =>
        persistence.insist(() =>
          (client ??= openDatastore(address.project)).then(step).catch((error: unknown) => {
            throw googleError(error, ROLE);
          }),
        ),
      close: async () => (await client?.catch(() => undefined))?.close(),
    };
  }

  function mutate({ call }: Connection, mutations: object[]): Promise<unknown> {
    const request = { ...base, mode: "NON_TRANSACTIONAL" as const, mutations };
    return call((client) => client.commit(request, ONE_ATTEMPT));
  }

  function nameOf(of: ResultKind, row: readonly Cell[]): string {
    // A rejected record may have no key.
    if (of === "rejected") return createHash("sha256").update(JSON.stringify(row)).digest("hex");
    return acceptedName(joinedKeys(row.slice(0, layout.keyCount)));
  }

  async function removeOlder(connection: Connection, name: string): Promise<void> {
    for (const op of ["LESS_THAN", "GREATER_THAN"] as const) {
      const propertyFilter = { property: { name: RUN }, op, value: { stringValue: runId } };
      const query = {
        kind: [{ name }],
        projection: [{ property: { name: "__key__" } }],
        filter: { propertyFilter },
        limit: { value: COMMIT_LIMITS.items },
      };
      for (let startCursor: Uint8Array | string | null | undefined; ;) {
        const request = { ...base, partitionId, query: { ...query, startCursor } };
        const [{ batch }] = await connection.call((client) =>
          client.runQuery(request, ONE_ATTEMPT),
        );
        const mutations = batch!.entityResults!.map(({ entity }) => ({ delete: entity!.key }));
        if (mutations.length > 0) await mutate(connection, mutations);
        else if (batch!.moreResults !== "NOT_FINISHED") break;
        startCursor = batch!.endCursor;
      }
    }
  }

  return {
    cannotStage: true,
    async check() {
      const { call, close } = connect("check");
      const keys = [{ partitionId, path: [{ kind, name: "check" }] }];
      await call((client) => client.lookup({ ...base, keys }, ONE_ATTEMPT)).finally(close);
    },
    openWriter() {
      const connection = connect(live ? "live" : "batch");
      return {
        async write(batch) {
          const columns = layout[batch.kind];
          const names = columns.map(({ name }) => acceptedName(name));
          const upsertOf = ([name, row]: [string, Cell[]]): object => {
            const cells = row.map((cell, at) => [names[at], valueOf(cell, columns[at])]);
            const properties: unknown = Object.fromEntries([
              ...cells,
              [RUN, { stringValue: runId }],
            ]);
            const key = { partitionId, path: [{ kind: kinds[batch.kind], name }] };
            return { upsert: { key, properties } };
          };
          // One commit may not name an entity twice.
          const byName = new Map(rowsOf(batch).map((row) => [nameOf(batch.kind, row), row]));
          const commits = batchesOf(byName, COMMIT_LIMITS, ([, row]) => {
            return Buffer.byteLength(row.join()) + 100 * row.length;
          });
          await forEachFile(commits, (some) => mutate(connection, some.map(upsertOf)));
        },
        flush: () => Promise.resolve([]),
        close: connection.close,
      };
    },
    async commit() {
      const connection = connect("batch");
      try {
        for (const one of RESULT_KINDS) await removeOlder(connection, kinds[one]);
      } finally {
        await connection.close();
      }
    },
  };
}
