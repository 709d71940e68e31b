import type { Storage } from "@google-cloud/storage" with { "resolution-mode": "import" };
import { signInOptions } from "../google-sign-in.js";

/** A new client, of the emulator if STORAGE_EMULATOR_HOST names one. It retries nothing. */
export async function connect(timeoutMs: number): Promise<Storage> {
  const { Storage } = await import("@google-cloud/storage");
  const options = {
    timeout: timeoutMs,
    retryOptions: { autoRetry: false },
    ...signInOptions(timeoutMs),
  };
  const emulator = process.env.STORAGE_EMULATOR_HOST;
  if (emulator === undefined) return new Storage(options);
  // While it is set, the client takes this variable as its base URL, and leaves out /storage/v1.
  delete process.env.STORAGE_EMULATOR_HOST;
  try {
    return new Storage({ ...options, apiEndpoint: endpointOf(emulator) });
  } finally {
    process.env.STORAGE_EMULATOR_HOST = emulator;
  }
}

function endpointOf(emulator: string): string | undefined {
  if (emulator === "") return undefined;
  return new URL(emulator.includes("://") ? emulator : `http://${emulator}`).origin;
}
