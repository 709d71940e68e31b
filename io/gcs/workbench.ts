import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sha256Of } from "../../core/digest.js";
import { hasEnded, thisProcess } from "../write/launcher.js";

const HASH_DIGITS = 16;

let ownFolder: string | undefined;

/** An object cannot be appended to, so staged files are built in a private temporary folder. */
export function workbenchFor(staging: string): string {
  return join((ownFolder ??= makeOwnFolder()), sha256Of(staging, HASH_DIGITS));
}

function makeOwnFolder(): string {
  const { host, pid } = thisProcess();
  const start = `millrace-work-${sha256Of(host, HASH_DIGITS)}-`;
  const folder = mkdtempSync(join(tmpdir(), `${start}${pid}-`));
  process.once("exit", () => removeQuietly(folder));
  for (const name of readdirSync(tmpdir()).filter((one) => one.startsWith(start))) {
    const owner = { host, pid: parseInt(name.slice(start.length)) };
    if (hasEnded(owner)) removeQuietly(join(tmpdir(), name));
  }
  return folder;
}

function removeQuietly(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // It is another user's, and harms nobody.
  }
}
