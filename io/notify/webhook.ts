import { UsageError } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";
import type { Channel } from "../../core/notify/routing.js";
import { readsAsVariable } from "../../core/plant/pasted-secrets.js";
import { call, isSuccess, outcomeOf, retryAfterMsOf } from "./http-call.js";
import { settingOf, withoutSecrets } from "./secrets.js";
import { SendError } from "./send-error.js";
import type { Notice, Transport } from "./transport.js";

/** Shorter parts of a URL, such as "api", are no secret, and to hide them would garble an answer. */
const MIN_SECRET_CHARS = 6;

export function openWebhook(channel: Channel, environment: NodeJS.ProcessEnv): Transport {
  return openHook(channel, environment, "The webhook", (notice) => {
    const { id, row, title, lines, snoozeUrl, isTest } = notice;
    const text = lines.join("\n");
    return { format_version: 1, id, ...row, title, text, snooze_url: snoozeUrl, test: isTest };
  });
}

/** Posts JSON to the URL in a channel's variable. Throws a `UsageError`, which shows no value. */
export function openHook(
  { kind, targets: [variable], tokenVariable }: Channel,
  environment: NodeJS.ProcessEnv,
  service: string,
  bodyOf: (notice: Notice) => object,
): Transport {
  const url = urlIn(environment, variable, kind);
  const token = tokenVariable && tokenIn(environment, tokenVariable);
  if (
    (token || url.username || url.password) &&
    url.protocol === "http:" &&
    !isLoopback(url.hostname)
  ) {
    throw new UsageError(`${variable}: a login would cross the network in clear. Use https://.`);
  }
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`));
  const parts = [url.href, decodeURIComponent(url.href)].flatMap((text) => text.split(/[/?&=@:]/));
  const secrets = [
    ...[url.href, url.pathname, ...parts, login.toString("base64")].filter(
      (part) => part.length >= MIN_SECRET_CHARS,
    ),
    token,
  ];
  const fix = `Check ${[variable, tokenVariable].filter(Boolean).join(" and ")}.`;
  return {
    dropsRepeats: false,
    async send(notice, _target, { signal }) {
      const headers = {
        "Content-Type": "application/json",
        "Idempotency-Key": notice.id,
        ...(token && { Authorization: `Bearer ${token}` }),
      };
      const body = JSON.stringify(bodyOf(notice));
      const answer = await call(service, { url, headers, body, signal });
      if (isSuccess(answer)) return;
      const { status } = answer;
      const words = withoutSecrets(answer.text, [...secrets, notice.snoozeUrl]);
      const outcome = outcomeOf(answer);
      const isMisdirected = outcome === "unsent" && status < 500 && status !== 429;
      throw new SendError(
        `${service} answered ${status}${words && ` (${words})`}.${isMisdirected ? ` ${fix}` : ""}`,
        outcome,
        retryAfterMsOf(answer),
      );
    },
  };
}

function urlIn(environment: NodeJS.ProcessEnv, variable: string, key: string): URL {
  const text = settingOf(environment, variable);
  try {
    const url = new URL(text ?? "");
    // It throws for a stray %, as a request with such a login would.
    decodeURIComponent(url.href);
    if (url.protocol === "https:" || url.protocol === "http:") return url;
  } catch {
    // The error holds the URL.
  }
  const fault = faultOf(key, variable, text);
  throw new UsageError(`${fault}. Set it to the webhook's URL, https://….`);
}

function tokenIn(environment: NodeJS.ProcessEnv, variable: string): string {
  const token = settingOf(environment, variable);
  if (token !== undefined && /^[!-~]+$/.test(token)) return token;
  const fault = faultOf("token", variable, token);
  throw new UsageError(`${fault}. Set it to the token alone: ASCII, with no space.`);
}

/** A name that the environment lacks may be the secret itself, pasted into the plant file. */
function faultOf(key: string, variable: string, value: string | undefined): string {
  if (value !== undefined) return `${variable} is malformed`;
  const shown = readsAsVariable(key, variable) ? variable : `the variable that "${key}" names`;
  return `${shown} is not set`;
}
