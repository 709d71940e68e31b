import { grouped } from "../counted.js";
import { quote } from "../fault.js";
import { isMailAddress } from "../mail-address.js";
import type { Channel, Route, Routing } from "../notify/routing.js";
import { didYouMean } from "../suggest.js";
import { DAY_MS, MINUTE_MS } from "../time.js";
import { withoutAbsent } from "../without-absent.js";
import { CHANNEL, CHANNEL_KINDS } from "./channel-schema.js";
import { LIMITS } from "./limits.js";
import { readsAsVariable } from "./pasted-secrets.js";
import type { Place } from "./place.js";
import { validate, validateKey } from "./schema-types.js";
import { SETTINGS } from "./schema.js";

const E164 = /^\+[1-9]\d{6,14}$/;

/** Keeps a URL or a token that was pasted into a channel out of every message about the file. */
export function concealSecrets(place: Place, under = ""): void {
  const { text = "" } = place;
  const isVariable = ["slack", "webhook", "token"].includes(under);
  if (text.includes("://") || (isVariable && !readsAsVariable(under, text))) place.conceal();
  for (const item of place.items()) concealSecrets(item, under);
  for (const key of place.keys()) concealSecrets(place.at(key), key);
}

/** Undefined for a plant with no channel. The alerts' entries are validated elsewhere. */
export function readRouting(root: Place): Routing | undefined {
  const names = root.at("channels").keys();
  if (names.length > LIMITS.channels) {
    const limit = `a plant has at most ${grouped(LIMITS.channels)} channels.`;
    throw root.at("channels").key.fatal(limit);
  }
  const channels = names.flatMap((name) => readChannel(name, root.at("channels").at(name)) ?? []);
  const known = new Set(names);
  const routes = root
    .at("alerts")
    .items()
    .flatMap((alert) => readRoute(alert, known) ?? []);
  const used = new Set(routes.flatMap((route) => route.channels));
  for (const name of names.filter((one) => !used.has(one))) {
    const fix = 'List it under an alert\'s "notify".';
    root
      .at("channels")
      .at(name)
      .key.warn(`no alert goes to ${quote(name)}. ${fix}`);
  }
  const delivery = validate(SETTINGS.delivery, root.at("delivery"));
  const serveUrl = readServeUrl(delivery?.serve_url, root.at("delivery").at("serve_url"));
  if (names.length === 0) return undefined;
  return withoutAbsent({
    channels,
    routes,
    serveUrl,
    linkLifeMs: delivery?.link_life ?? DAY_MS,
    tooOldMs: delivery?.too_old ?? 15 * MINUTE_MS,
  });
}

function readChannel(name: string, place: Place): Channel | undefined {
  validateKey(name, place);
  const entry = validate(CHANNEL, place);
  if (!entry) return undefined;
  const [kind, second] = CHANNEL_KINDS.filter((one) => entry[one] !== undefined);
  if (kind === undefined) {
    if (place.keys().some((key) => key !== "token")) return undefined;
    place.key.error(`a channel needs one of ${CHANNEL_KINDS.join(", ")}.`);
    return undefined;
  }
  if (second !== undefined) {
    const fix = `Give "${second}" a channel of its own, and list both under "notify"`;
    place.at(second).key.error(`a channel is of one kind, and this one has "${kind}". ${fix}.`);
  }
  if (kind !== "webhook") place.refuseKeys(["token"], `a channel with "${kind}"`);
  const written = place.at(kind);
  const isVariable = kind === "slack" || kind === "webhook";
  const targets = isVariable
    ? [entry[kind]!]
    : written.items().map(kind === "email" ? readAddress : readNumber);
  return withoutAbsent({ name, kind, targets, tokenVariable: entry.token });
}

function readAddress(place: Place): string {
  const { text = "" } = place;
  if (!isMailAddress(text)) place.error("this is no mail address. Write one, as NAME@DOMAIN.");
  return text;
}

/** YAML takes +15550100 for a number, so it is read as it is written. */
function readNumber(place: Place): string {
  const number = (place.text ?? "").replace(/[ ().-]/g, "");
  if (place.text?.includes("(0)")) {
    place.error("the (0) is not dialled after a country code. Leave it out.");
  } else if (!E164.test(number)) {
    place.error("a phone number starts with + and its country code, as in +12025550143.");
  }
  return number;
}

function readRoute(alert: Place, known: ReadonlySet<string>): Route | undefined {
  const channels = new Set<string>();
  for (const place of alert.at("notify").items()) {
    const { value: name } = place;
    if (typeof name !== "string") continue;
    channels.add(name);
    if (known.has(name)) continue;
    const hint = didYouMean(name, known) || " Define it under channels.";
    place.error(`no channel is named ${quote(name)}.${hint}`);
  }
  const [name = "", detector = "", state = "", when, message] = [
    ...["name", "detector", "state", "when", "message"].map((key) => alert.at(key).text),
  ];
  if (channels.size === 0) {
    if (message) alert.at("message").key.warn('nobody gets this message. Add "notify".');
    return undefined;
  }
  const watch = when === undefined ? { detector, state } : { when };
  return withoutAbsent({ alert: name, channels: [...channels], watch, message });
}

function readServeUrl(text: string | undefined, place: Place): string | undefined {
  if (text === undefined) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const base = url && url.origin + url.pathname;
  if (url?.username || url?.password) place.conceal();
  if (!base || base !== url.href || !/^https?:\/\/[\w.:[\]/~%-]{1,200}$/.test(base)) {
    const example = "https://millrace.example.com";
    place.error(`give an address such as ${example}, with no login, query or fragment.`);
  }
  return base?.replace(/\/+$/, "");
}
