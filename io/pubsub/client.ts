import { PubSub, v1 } from "@google-cloud/pubsub";
import { status } from "@grpc/grpc-js";
import { UsageError, messageOf } from "../../core/errors.js";
import { SECOND_MS } from "../../core/time.js";
import { signInOptions } from "../google-sign-in.js";
import { CHANNEL_OPTIONS } from "../grpc-channel.js";
import type { Address } from "./address.js";

type Client = v1.SubscriberClient | v1.PublisherClient;
type ClientOptions = ConstructorParameters<typeof v1.SubscriberClient>[0];

export interface CallOptions {
  readonly timeout: number;
  readonly retry: { retryCodes: number[] };
  readonly isBundling: false;
}

const CHECK_TIMEOUT_MS = 5 * SECOND_MS;

/**
 * Opens one of Google's generated clients. The hand-written layer above them hides outages, and
 * whether the subscription is empty, and the watermark needs both.
 */
export async function openClient<C extends Client>(
  Kind: new (options: ClientOptions) => C,
  { project, label }: Address,
): Promise<C> {
  // This reads PUBSUB_EMULATOR_HOST, and connects to nothing.
  const locator = new PubSub({ projectId: project, ...CHANNEL_OPTIONS });
  const options = { ...(await locator.getClientConfig()), ...signInOptions() } as ClientOptions;
  // A key is never sent to an emulator. It stops the search for credentials, which ends with a
  // probe for a metadata server.
  const client = new Kind(locator.isEmulator ? { ...options, apiKey: "unused" } : options);
  try {
    await client.auth.getClient();
  } catch (error) {
    throw new UsageError(
      `${label}: no Google credentials were found (${messageOf(error)}). Set ` +
        "GOOGLE_APPLICATION_CREDENTIALS to a key file, or PUBSUB_EMULATOR_HOST to an emulator.",
    );
  }
  await client.initialize();
  return client;
}

/**
 * One attempt. Callers retry by themselves, so that they can tell the operator. The client would
 * also join requests to publish, into one that has more messages than the broker takes.
 */
export function oneAttempt(timeoutMs: number): CallOptions {
  return { timeout: timeoutMs, retry: { retryCodes: [] }, isBundling: false };
}

export function codeOf(error: unknown): status | undefined {
  return (error as { code?: status } | undefined)?.code;
}

/** The cause of a failed call, and the fix if the operator has one. */
export function explainFailure(error: unknown, { collection }: Address): string {
  const role = collection === "topic" ? "publisher" : "subscriber";
  switch (codeOf(error)) {
    case status.NOT_FOUND:
      return `The ${collection} does not exist. Create it, or correct its name or project.`;
    case status.PERMISSION_DENIED:
      return `Permission is denied. Grant roles/pubsub.${role} on the ${collection}.`;
    default:
      return `The broker failed: ${messageOf(error).replace(/[\s.]+$/, "")}.`;
  }
}

export function isMissingOrDenied(error: unknown): boolean {
  return codeOf(error) === status.NOT_FOUND || codeOf(error) === status.PERMISSION_DENIED;
}

/**
 * Throws a `UsageError` if the broker says that the resource is missing or closed to us. A job's
 * role has no right to `describe` it, and then the job's own call, made with nothing in it, tells.
 * A broker that is down passes.
 */
export async function requireResource(
  address: Address,
  describe: (options: CallOptions) => Promise<unknown>,
  emptyCall: (options: CallOptions) => Promise<unknown>,
): Promise<void> {
  try {
    await describe(oneAttempt(CHECK_TIMEOUT_MS)).catch((error: unknown) => {
      if (codeOf(error) !== status.PERMISSION_DENIED) throw error;
      return emptyCall(oneAttempt(CHECK_TIMEOUT_MS));
    });
  } catch (error) {
    if (!isMissingOrDenied(error)) return;
    throw new UsageError(`${address.label}: ${explainFailure(error, address)}`);
  }
}
