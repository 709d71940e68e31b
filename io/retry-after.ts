import { SECOND_MS } from "../core/time.js";

/** What a Retry-After header asks for. It holds seconds, or a date. */
export function askedWaitMs(header: string | null | undefined): number | undefined {
  const text = header ?? "";
  const waitMs = /^\d+$/.test(text) ? Number(text) * SECOND_MS : Date.parse(text) - Date.now();
  return waitMs > 0 ? waitMs : undefined;
}
