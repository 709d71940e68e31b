import type { v1 } from "@google-cloud/bigquery-storage";
import { credentials } from "@grpc/grpc-js";
import { UsageError } from "../../core/errors.js";
import { signInOptions } from "../google-sign-in.js";
import { CHANNEL_OPTIONS } from "../grpc-channel.js";

type Clients = Pick<typeof v1, "BigQueryReadClient" | "BigQueryWriteClient">;

/** Where the Storage APIs are. With half an emulator set, rows must not go to the real service. */
export function storageEndpoint(): object {
  const { BIGQUERY_EMULATOR_HOST: rest, BIGQUERY_STORAGE_EMULATOR_HOST: storage } = process.env;
  if (!rest && !storage) return {};
  const [, servicePath, port] = /^(?:\w+:\/\/)?(.+):(\d+)$/.exec(storage ?? "") ?? [];
  if (!rest || !servicePath) {
    throw new UsageError(
      "A BigQuery emulator has two ports. Set BIGQUERY_EMULATOR_HOST to host:port of its REST " +
        "API, and BIGQUERY_STORAGE_EMULATOR_HOST to that of its gRPC API.",
    );
  }
  return {
    servicePath,
    port: Number(port),
    sslCreds: credentials.createInsecure(),
    apiKey: "unused",
  };
}

/** One of Google's generated clients. It is slow to load, and a sink's check does without it. */
export async function openStorageClient<Name extends keyof Clients>(
  name: Name,
  projectId: string,
): Promise<InstanceType<Clients[Name]>> {
  const { v1: all } = await import("@google-cloud/bigquery-storage");
  const client = new all[name]({
    projectId,
    ...CHANNEL_OPTIONS,
    ...signInOptions(),
    ...storageEndpoint(),
  });
  // First, since a failure inside `initialize` is also thrown where nothing can catch it.
  await client.auth.getClient();
  await client.initialize();
  return client as InstanceType<Clients[Name]>;
}
