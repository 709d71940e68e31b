import { grouped } from "../../core/counted.js";
import { UsageError, messageOf } from "../../core/errors.js";
import type { ConfigName } from "../../core/live/entry.js";
import { LIMITS } from "../../core/plant/limits.js";

/** Where one config is kept. It holds nothing open between reads. */
export interface ConfigStore {
  readonly name: ConfigName;
  /** The flag and its URI, for messages. It holds no secret. */
  readonly place: string;
  /**
   * The entries, as JSON. Throws a `UsageError` for what waiting cannot mend, and anything else
   * for a service that is down. No message gives the place. `signal` asks it to let go.
   */
  read(signal: AbortSignal): Promise<string>;
}

export const CONFIG_LIMITS = { bytes: LIMITS.plantBytes, entries: LIMITS.rules } as const;

export function tooLarge(): UsageError {
  return new UsageError(
    `a config has at most ${CONFIG_LIMITS.bytes / 2 ** 20} MiB. Remove entries.`,
  );
}

/** Stops reading at the limit. */
export async function textOf(parts: AsyncIterable<Buffer>): Promise<string> {
  const kept: Buffer[] = [];
  let bytes = 0;
  for await (const part of parts) {
    if ((bytes += part.length) > CONFIG_LIMITS.bytes) throw tooLarge();
    kept.push(part);
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Buffer.concat(kept));
  } catch {
    throw new UsageError("this is not UTF-8 text. Save the file as UTF-8.");
  }
}

/** An empty or half-written file throws: only `[]` means that there are no entries. */
export function entriesOf(json: string): readonly unknown[] {
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    const detail = messageOf(error).replace(/\p{Cc}+/gu, " ");
    throw new UsageError(`this is not whole JSON (${detail}). Write the file again.`);
  }
  if (typeof value !== "object" || value === null) {
    throw new UsageError("the file holds one JSON object, or a list of them. For none, write [].");
  }
  const entries: unknown[] = Array.isArray(value) ? value : [value];
  if (entries.length > CONFIG_LIMITS.entries) {
    throw new UsageError(
      `a config has at most ${grouped(CONFIG_LIMITS.entries)} entries. Remove some.`,
    );
  }
  return entries;
}
