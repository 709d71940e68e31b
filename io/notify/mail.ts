import { Socket } from "node:net";
import type { NodemailerError } from "nodemailer";
import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { isMailAddress } from "../../core/mail-address.js";
import { oneLine } from "../../core/markup.js";
import { SECOND_MS } from "../../core/time.js";
import { SMTP_PASSWORD, SMTP_URL, SMTP_USERNAME, mailSettings } from "./mail-settings.js";
import type { MailSettings } from "./mail-settings.js";
import { withoutSecrets } from "./secrets.js";
import { SendError } from "./send-error.js";

const DNS_MS = 10 * SECOND_MS;
/**
 * A server may look up our name before it greets. It may scan a mail before it answers, and to hang
 * up then is to send it twice.
 */
const SILENCE_MS = 60 * SECOND_MS;

export interface Mail {
  readonly to: readonly string[];
  /** Any text. It is put on one line. */
  readonly subject: string;
  readonly text: string;
  readonly html?: string;
  readonly attachments?: { filename: string; content: string | Buffer; contentType: string }[];
  /** Letters, digits, dots and hyphens. It makes the Message-ID, by which a mailbox drops a repeat. */
  readonly id?: string;
  /** The `id` of the mail that this one follows. */
  readonly follows?: string;
}

export interface Mailer {
  /** One try, on a connection of its own. Throws a `SendError` unless it is taken for everyone. */
  send(mail: Mail, signal?: AbortSignal): Promise<void>;
}

/** Throws a `UsageError` unless each is one bare address. `place` is where they were given. */
export function checkRecipients(addresses: readonly string[], place: string): void {
  const wrong = addresses.find((address) => !isMailAddress(address));
  if (wrong === undefined) return;
  throw new UsageError(`${place}: ${quote(wrong)} is no mail address. Write it as NAME@DOMAIN.`);
}

/** Checks the environment's settings, and connects to nothing. Throws a `UsageError`. */
export function openMailer(environment: NodeJS.ProcessEnv = process.env): Mailer {
  const settings = mailSettings(environment);
  return { send: (mail, signal) => send(mail, settings, signal) };
}

async function send(mail: Mail, settings: MailSettings, signal?: AbortSignal): Promise<void> {
  checkRecipients(mail.to, "A mail's recipients");
  const { host, port, tls, ca, login, from } = settings;
  const { createTransport } = await import("nodemailer");
  if (signal?.aborted) throw new SendError("The mail was called off.", "unsent");
  // A socket of our own is the only way to hang up on a server that is silent.
  const socket = new Socket();
  const hangUp = (): void => void socket.destroy();
  signal?.addEventListener("abort", hangUp);
  socket.once("connect", () => signal?.aborted && hangUp());
  const transport = createTransport({
    socket,
    host,
    port,
    secure: tls === "from the start",
    requireTLS: tls === "required",
    tls: { ca },
    auth: login,
    dnsTimeout: DNS_MS,
    // This one also bounds the wait for the greeting.
    connectionTimeout: SILENCE_MS,
    greetingTimeout: SILENCE_MS,
    socketTimeout: SILENCE_MS,
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  // The text is read only once the server has greeted and taken the login.
  let hasBegun = false;
  transport.use("stream", ({ message }, next) => {
    message.processFunc((text) => ((hasBegun = true), text));
    next();
  });
  const messageIdOf = (id?: string): string | undefined =>
    id && `<${id}@${from.address.split("@")[1]}>`;
  const { rejected } = await transport
    .sendMail({
      from,
      to: mail.to.map((address) => ({ name: "", address })),
      subject: oneLine(mail.subject),
      text: mail.text,
      html: mail.html,
      attachments: mail.attachments,
      messageId: messageIdOf(mail.id),
      inReplyTo: messageIdOf(mail.follows),
      references: messageIdOf(mail.follows),
      // It keeps out-of-office replies away.
      headers: { "Auto-Submitted": "auto-generated" },
    })
    .catch((error: NodemailerError) => Promise.reject(failureOf(error, settings, hasBegun)))
    .finally(() => signal?.removeEventListener("abort", hangUp));
  if (rejected.length === 0) return;
  const message = `The mail server refused ${rejected.join(", ")}. The others have the mail.`;
  throw new SendError(message, "refused");
}

function failureOf(
  error: NodemailerError,
  { host, port, login }: MailSettings,
  hasBegun: boolean,
): SendError {
  const { code, command, responseCode = 0 } = error;
  const cause = withoutSecrets(error.response ?? error.message, [login?.pass]);
  const server = `The mail server ${host}:${port}`;
  if (code === "EAUTH" || responseCode === 530) {
    const fix = `Check ${SMTP_USERNAME} and ${SMTP_PASSWORD}.`;
    return new SendError(`${server} wants another login (${cause}). ${fix}`, "unsent");
  }
  if (responseCode >= 500 && (command === "RCPT TO" || command === "DATA")) {
    return new SendError(`${server} refused the mail (${cause}).`, "refused");
  }
  const message = `${server} did not take the mail (${cause}). Check it, and ${SMTP_URL}.`;
  return new SendError(message, responseCode > 0 || !hasBegun ? "unsent" : "unsure");
}
