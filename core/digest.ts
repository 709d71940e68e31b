import { createHash } from "node:crypto";

/** In hexadecimal, or only its first digits. Names and checksums that are stored rest on it. */
export function sha256Of(content: string | Uint8Array, digits?: number): string {
  return createHash("sha256").update(content).digest("hex").slice(0, digits);
}
