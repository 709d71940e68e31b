import { readFileSync } from "node:fs";
import { UsageError, messageOf } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";

const TLS_SCHEME = "grpcs://";
const PREFIX = "MILLRACE_GRPC_";

/** How to reach one server. It holds secrets, so it never leaves this process. */
export interface Access {
  /** HOST:PORT. */
  readonly target: string;
  readonly tls?: { readonly ca?: Buffer; readonly cert?: Buffer; readonly key?: Buffer };
  readonly token?: string;
}

export function hostOf(target: string): string {
  return target.replace(/:\d+$/, "");
}

/** A hyphen and a dot are spelt apart, so that one host cannot get another's token. */
function suffixOf(target: string): string {
  return target.toUpperCase().replace(/[[\]]/g, "").replace(/-/g, "__").replace(/[.:]/g, "_");
}

/** Reads a server's settings: its own, or else those for all. Throws a `UsageError`. */
export function accessTo(address: string, environment = process.env): Access {
  const isSecure = address.startsWith(TLS_SCHEME);
  const target = isSecure ? address.slice(TLS_SCHEME.length) : address;
  const ownName = (setting: string): string => `${PREFIX}${setting}_${suffixOf(target)}`;
  const nameOf = (setting: string): string =>
    environment[ownName(setting)] === undefined ? PREFIX + setting : ownName(setting);
  const valueOf = (setting: string): string | undefined =>
    environment[nameOf(setting)]?.trim() || undefined;

  const token = valueOf("TOKEN");
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new UsageError(
      `${nameOf("TOKEN")} holds a space, or a character that is not ASCII. Give the token alone.`,
    );
  }
  if (token !== undefined && !isSecure && !isLoopback(hostOf(target))) {
    throw new UsageError(
      `${nameOf("TOKEN")} would go to ${target} in the clear. Name the server as ` +
        `${TLS_SCHEME}${target}, or set ${ownName("TOKEN")} to nothing.`,
    );
  }
  if (!isSecure) return { target, token };

  const [ca, cert, key] = ["CA_FILE", "CERT_FILE", "KEY_FILE"].map((setting) => {
    const path = valueOf(setting);
    return path === undefined ? undefined : readPem(path, nameOf(setting));
  });
  if (!cert !== !key) {
    throw new UsageError(
      `A client certificate needs both ${nameOf("CERT_FILE")} and ${nameOf("KEY_FILE")}.`,
    );
  }
  return { target, token, tls: { ca, cert, key } };
}

/** No message shows the variable's value, which may be a key that was pasted in place of a path. */
function readPem(path: string, variable: string): Buffer {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    throw new UsageError(`${variable}: the file cannot be read (${cause}). Check its path.`);
  }
  if (bytes.includes("-----BEGIN ")) return bytes;
  throw new UsageError(`${variable}: the file is not PEM. Convert it, as with openssl.`);
}
