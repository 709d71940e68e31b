import { UsageError } from "../../core/errors.js";
import { cut } from "../../core/fault.js";
import { isLoopback } from "../../core/loopback.js";
import { MINUTE_MS } from "../../core/time.js";
import { call, isSuccess, outcomeOf, retryAfterMsOf, type Answer } from "./http-call.js";
import { settingOf, withoutSecrets } from "./secrets.js";
import { SendError } from "./send-error.js";
import type { Notice, Transport } from "./transport.js";

const ACCOUNT = "MILLRACE_TWILIO_ACCOUNT_SID";
const API_KEY = "MILLRACE_TWILIO_API_KEY";
const TOKEN = "MILLRACE_TWILIO_AUTH_TOKEN";
const FROM = "MILLRACE_TWILIO_FROM";
const BASE_URL = "MILLRACE_TWILIO_URL";

const MAX_BODY_CHARS = 1600;
const SERVICE_SID = /^MG[0-9a-f]{32}$/i;
/** A number, a short code, a messaging service, or a name of up to 11 characters. */
const SENDER = /^(\+[1-9]\d{6,14}|MG[0-9a-f]{32}|(?!\+\d*$)[\w &+-]{1,11})$/i;
/** How far this machine's clock may be ahead of Twilio's. */
const SKEW_MS = 10 * MINUTE_MS;

interface Reply {
  readonly code?: unknown;
  readonly message?: unknown;
  readonly messages?: readonly { readonly body?: string; readonly date_created?: string }[];
}

/** Throws a `UsageError`, which shows no variable's value. */
export function openTwilio(environment: NodeJS.ProcessEnv): Transport {
  const need = (variable: string, form: RegExp, what: string): string => {
    const value = settingOf(environment, variable);
    if (value !== undefined && form.test(value)) return value;
    throw new UsageError(`${variable} is ${value ? "malformed" : "not set"}. Set it to ${what}.`);
  };
  const account = need(ACCOUNT, /^AC[0-9a-f]{32}$/i, "the Twilio account's SID: AC and 32 digits");
  const user = settingOf(environment, API_KEY) ?? account;
  const token = need(TOKEN, /^\S+$/, `the account's auth token, or the secret of ${API_KEY}`);
  const from = need(FROM, SENDER, "a Twilio number, such as +12025550143, or a service's SID");
  const url = new URL(`2010-04-01/Accounts/${account}/Messages.json`, baseIn(environment));
  const login = Buffer.from(`${user}:${token}`).toString("base64");
  const headers = { Authorization: `Basic ${login}`, Accept: "application/json" };

  function failureOf(answer: Answer, snoozeUrl?: string): SendError {
    const { status } = answer;
    const { code, message } = replyIn(answer);
    const said = [code, message].filter((one) => typeof one !== "object" && one) as string[];
    const words = withoutSecrets(said.join(": "), [token, login, snoozeUrl]);
    const fix = [401, 403, 404].includes(status) ? ` Check ${ACCOUNT} and ${TOKEN}.` : "";
    const text = `Twilio answered ${status}${words && ` (${words})`}.${fix}`;
    return new SendError(
      text,
      status >= 500 ? "unsure" : outcomeOf(answer),
      retryAfterMsOf(answer),
    );
  }

  /** The API takes no idempotency key, so its log of messages settles a doubt. */
  async function isLogged(
    to: string,
    text: string,
    sinceMs: number,
    signal?: AbortSignal,
  ): Promise<boolean> {
    const query = new URL(`?${new URLSearchParams({ To: to, PageSize: "100" }).toString()}`, url);
    const answer = await call("Twilio", { url: query, headers, signal });
    // A key that may send and not read must not hold the message back for ever.
    if (answer.status === 401 || answer.status === 403) return false;
    const { messages } = replyIn(answer);
    if (!isSuccess(answer) || !Array.isArray(messages)) {
      throw new SendError(failureOf(answer).message, "unsent", retryAfterMsOf(answer));
    }
    // A trial account puts words of its own before the text.
    return (messages as NonNullable<Reply["messages"]>).some(
      ({ body, date_created: created = "" }) =>
        body?.endsWith(text) && Date.parse(created) >= sinceMs - SKEW_MS,
    );
  }

  return {
    dropsRepeats: true,
    async send(notice, to, { doubtSinceMs, signal }) {
      const text = textOf(notice);
      if (doubtSinceMs !== undefined && (await isLogged(to, text, doubtSinceMs, signal))) return;
      const sender = SERVICE_SID.test(from) ? "MessagingServiceSid" : "From";
      const answer = await call("Twilio", {
        url,
        headers: { ...headers, "Content-Type": "application/x-www-form-urlencoded" },
        body: new URLSearchParams({ To: to, [sender]: from, Body: text }).toString(),
        signal,
      });
      if (!isSuccess(answer)) throw failureOf(answer, notice.snoozeUrl);
    },
  };
}

/** The words give way to the link, which is of no use unless it is whole. */
function textOf({ title, lines, snoozeUrl }: Notice): string {
  const link = snoozeUrl ? `\nSnooze: ${snoozeUrl}` : "";
  return cut([title, ...lines].join("\n").trim(), MAX_BODY_CHARS - link.length) + link;
}

function replyIn({ text }: Answer): Reply {
  try {
    return (JSON.parse(text) as Reply | null) ?? {};
  } catch {
    return {};
  }
}

function baseIn(environment: NodeJS.ProcessEnv): URL {
  const text = settingOf(environment, BASE_URL) ?? "https://api.twilio.com";
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isSafe =
    url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url.hostname));
  if (url && isSafe && url.href === `${url.origin}/`) return url;
  throw new UsageError(`${BASE_URL} is malformed. Set it to https://HOST, or leave it unset.`);
}
