import { readFileSync } from "node:fs";
import { UsageError } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";
import { isMailAddress } from "../../core/mail-address.js";
import { oneLine } from "../../core/markup.js";
import { settingOf } from "./secrets.js";

export const SMTP_URL = "MILLRACE_SMTP_URL";
export const SMTP_USERNAME = "MILLRACE_SMTP_USERNAME";
export const SMTP_PASSWORD = "MILLRACE_SMTP_PASSWORD";
const CA_FILE = "MILLRACE_SMTP_CA_FILE";
const FROM = "MILLRACE_MAIL_FROM";
const USUAL_PORTS: Readonly<Record<string, number>> = { "smtp:": 587, "smtps:": 465 };

/** It holds a secret, so it never leaves this process. */
export interface MailSettings {
  readonly host: string;
  readonly port: number;
  readonly tls: "from the start" | "required" | "if offered";
  readonly ca?: Buffer;
  readonly login?: { readonly user: string; readonly pass: string };
  readonly from: { readonly name: string; readonly address: string };
}

/** Throws a `UsageError`, which shows no variable's value. */
export function mailSettings(environment: NodeJS.ProcessEnv): MailSettings {
  const url = serverOf(settingOf(environment, SMTP_URL));
  const [user, pass] = [SMTP_USERNAME, SMTP_PASSWORD].map((name) => settingOf(environment, name));
  if (!user !== !pass) {
    throw new UsageError(`A login needs both ${SMTP_USERNAME} and ${SMTP_PASSWORD}.`);
  }
  const login = user && pass ? { user, pass } : undefined;
  const starting = login && !isLoopback(url.hostname) ? "required" : "if offered";
  return {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port || USUAL_PORTS[url.protocol]),
    tls: url.protocol === "smtps:" ? "from the start" : starting,
    ca: authorityIn(settingOf(environment, CA_FILE)),
    login,
    from: senderOf(settingOf(environment, FROM) ?? ""),
  };
}

function serverOf(text = ""): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.username || url?.password) {
    throw new UsageError(
      `${SMTP_URL} may not hold a login. Set ${SMTP_USERNAME} and ${SMTP_PASSWORD}.`,
    );
  }
  if (url?.hostname && url.protocol in USUAL_PORTS && url.pathname.length <= 1 && !url.search) {
    return url;
  }
  throw new UsageError(
    `${SMTP_URL} is ${text ? "malformed" : "not set"}, so no mail can be sent. ` +
      "Set it to smtp://HOST:PORT, or to smtps://HOST:PORT for TLS from the start.",
  );
}

function senderOf(text: string): MailSettings["from"] {
  const [, name = "Millrace", address = text] = /^"?([^<]*?)"? *<([^<>]*)>$/.exec(text) ?? [];
  if (isMailAddress(address)) return { name: oneLine(name), address };
  throw new UsageError(
    `${FROM} is ${text ? "malformed" : "not set"}, so mail has no sender. ` +
      "Set it to an address, such as millrace@example.com.",
  );
}

function authorityIn(path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UsageError(`${CA_FILE}: the file cannot be read (${code}). Check its path.`);
  }
}
