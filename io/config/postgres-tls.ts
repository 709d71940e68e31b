import { readFileSync } from "node:fs";
import { createSecureContext, type ConnectionOptions } from "node:tls";
import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";

/**
 * By PGSSLMODE. Unlike libpq's, no mode falls back to a plain connection, and only `no-verify`
 * takes a certificate unchecked.
 */
const MODES = new Map<string, ConnectionOptions | false>([
  ["disable", false],
  ["allow", false],
  ["prefer", {}],
  ["require", {}],
  ["verify-ca", { checkServerIdentity: () => undefined }],
  ["verify-full", {}],
  ["no-verify", { rejectUnauthorized: false }],
]);

/** The `pg` client reads none of libpq's files, and takes a misspelt mode for no TLS. */
export function tlsOptions(): ConnectionOptions | false {
  const { PGSSLMODE: name, PGSSLROOTCERT: roots } = process.env;
  const mode = MODES.get(name || "disable");
  if (mode === undefined) {
    const known = [...MODES.keys()].join(", ");
    throw new UsageError(`PGSSLMODE is ${quote(name!)}. Give one of ${known}.`);
  }
  if (!mode) return false;
  const ca = roots === "system" ? undefined : fileNamedBy("PGSSLROOTCERT");
  const [cert, key] = ["PGSSLCERT", "PGSSLKEY"].map(fileNamedBy);
  // Anybody can get a certificate from a public issuer, so then the name must be right too.
  const checks = name === "verify-ca" && !ca ? {} : mode;
  try {
    return { ...checks, secureContext: createSecureContext({ ca, cert, key }) };
  } catch (error) {
    throw new UsageError(
      `PGSSLCERT and PGSSLKEY cannot be used (${messageOf(error)}). They must be a pair in PEM, ` +
        "with no passphrase.",
    );
  }
}

function fileNamedBy(variable: string): Buffer | undefined {
  const path = process.env[variable];
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UsageError(`${variable}: the file cannot be read (${code}). Check its path.`);
  }
}

/** The fix for a failure of TLS that waiting cannot mend. */
export function tlsFixFor(error: unknown): string | undefined {
  if (/CERT|UNABLE_TO_/.test(String((error as { code?: unknown }).code))) {
    return "Set PGSSLROOTCERT to the server's issuer, and name the host as its certificate does.";
  }
  if (!messageOf(error).includes("does not support SSL")) return undefined;
  return "Turn it on there, or set PGSSLMODE=disable.";
}
