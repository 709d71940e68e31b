import { lookup } from "node:dns/promises";
import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { parseDuration } from "../../core/duration.js";
import { UsageError, messageOf } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";
import { parseFlag } from "../../core/parse-flag.js";
import { DAY_MS } from "../../core/time.js";
import type { Access } from "../../web/http/guards.js";
import { DEFAULT_LIMITS, type Limits } from "../../web/http/limits.js";
import type { Tls } from "../../web/http/listener.js";
import { cannotListen, parseListenAddress, type ListenAddress } from "../listen-address.js";

export interface ServeFlags {
  readonly plant?: string;
  readonly sink?: string;
  readonly archive?: string;
  readonly modelStream?: string;
  readonly allowModels?: readonly string[];
  readonly modelStore?: string;
  readonly forecasts?: string;
  readonly latest?: string;
  readonly pattern?: string;
  readonly maxAge?: string;
  readonly features?: readonly string[];
  readonly featuresMaxAge?: string;
  readonly keyColumn?: string;
  readonly listen?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly allowHost?: readonly string[];
  readonly allowAnonymous?: boolean;
  readonly maxBody?: string;
  readonly maxRows?: string;
  readonly rate?: string;
  readonly timeout?: string;
}

export interface ServerSettings {
  readonly address: ListenAddress;
  readonly access: Access;
  readonly tls?: Tls;
  readonly limits: Limits;
  readonly warnings: readonly string[];
}

const TOKEN_VARIABLE = "MILLRACE_SERVE_TOKEN";
const USUAL_PORT = 8080;
const MIN_TOKEN_CHARS = 16;
const UNITS: Readonly<Record<string, number>> = { "": 1, kib: 2 ** 10, mib: 2 ** 20 };
/** A body becomes one string, which cannot be twice this long. */
const MAX_BODY_BYTES = 256 * UNITS.mib;

/** Checks how the server is to listen, and opens nothing. */
export async function serverSettings(
  flags: ServeFlags,
  environment: NodeJS.ProcessEnv,
): Promise<ServerSettings> {
  const named = parseListenAddress("--listen", flags.listen ?? String(USUAL_PORT), USUAL_PORT);
  const [limits, tls, token] = [limitsOf(flags), tlsOf(flags), tokenIn(environment)];
  const hosts = flags.allowHost ?? [];
  if (hosts.some((host) => !/^[\w.-]+$/.test(host))) {
    throw new UsageError("--allow-host: give a host's name alone, with no scheme, port or *.");
  }
  // The address that is judged here is the one that is bound.
  const { address: host } = await lookup(named.host).catch((error: unknown) => {
    throw cannotListen(named, error);
  });
  const warnings: string[] = [];
  if (!isLoopback(host) && token === undefined) {
    const risk = `other machines can reach this address, and ${TOKEN_VARIABLE} is not set`;
    if (!flags.allowAnonymous) {
      const fix = "Set it, or add --allow-anonymous if something else guards the port.";
      throw new UsageError(`${named.label}: ${risk}. ${fix}`);
    }
    warnings.push(`${risk}. ANYONE who reaches it can use the models and their features.`);
  } else if (!isLoopback(host) && !tls) {
    warnings.push("the token crosses the network in clear. Add --tls-cert and --tls-key.");
  }
  const access = { token, hosts: [named.host, ...hosts] };
  return { address: { ...named, host }, access, tls, limits, warnings };
}

function tokenIn(environment: NodeJS.ProcessEnv): string | undefined {
  // A secret that is mounted from a file often ends in a line feed.
  const token = environment[TOKEN_VARIABLE]?.trim();
  if (token === undefined || (token.length >= MIN_TOKEN_CHARS && /^[!-~]+$/.test(token))) {
    return token;
  }
  throw new UsageError(
    `${TOKEN_VARIABLE} must be at least ${MIN_TOKEN_CHARS} ASCII characters, with no space. ` +
      "Make one with: openssl rand -hex 32",
  );
}

function tlsOf({ tlsCert, tlsKey }: ServeFlags): Tls | undefined {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  const read = (path: string): Buffer => readFileSync(path);
  const [cert, key] = [
    parseFlag("--tls-cert", tlsCert, read),
    parseFlag("--tls-key", tlsKey, read),
  ];
  if (!cert?.length || !key?.length) {
    throw new UsageError("TLS needs both --tls-cert and --tls-key, and neither may be empty.");
  }
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UsageError(
      `--tls-cert and --tls-key cannot be used (${messageOf(error)}). Give a certificate and ` +
        "its own key, as PEM files with no passphrase.",
    );
  }
  return { cert, key };
}

function limitsOf({ maxBody, maxRows, rate, timeout }: ServeFlags): Limits {
  return {
    bodyBytes: parseFlag("--max-body", maxBody, parseSize) ?? DEFAULT_LIMITS.bodyBytes,
    rows: parseFlag("--max-rows", maxRows, parseCount) ?? DEFAULT_LIMITS.rows,
    rate: parseFlag("--rate", rate, parseRate) ?? DEFAULT_LIMITS.rate,
    timeoutMs: parseFlag("--timeout", timeout, parseWait) ?? DEFAULT_LIMITS.timeoutMs,
  };
}

function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new Error("give a whole number from 1 to 999999999.");
}

function parseSize(text: string): number {
  const [, count, unit = ""] = /^([1-9]\d*) ?(kib|mib)?$/.exec(text.toLowerCase()) ?? [];
  const bytes = Number(count) * UNITS[unit];
  if (bytes <= MAX_BODY_BYTES) return bytes;
  throw new Error("give bytes, or a size such as 512KiB or 8MiB, up to 256MiB.");
}

function parseWait(text: string): number {
  const waitMs = parseDuration(text);
  if (waitMs > 0 && waitMs <= DAY_MS) return waitMs;
  throw new Error("give a duration from 1ms to 1d.");
}

function parseRate(text: string): Limits["rate"] {
  const [, count, per = "1s"] = /^([^/]*)(?:\/(.*))?$/s.exec(text)!;
  return { requests: parseCount(count), perMs: parseWait(/^[a-z]+$/.test(per) ? `1${per}` : per) };
}
