import * as z from "zod/mini";
import { LIMITS } from "./limits.js";
import { about, label, list, name, optional, positiveDuration } from "./schema-types.js";
import { section, text } from "./schema-types.js";

export const CHANNEL_KINDS = ["email", "sms", "slack", "webhook"] as const;

const VARIABLE_NAME = /^[A-Z_][A-Z0-9_]{0,127}$/;

const variable = text.check(
  z.regex(
    VARIABLE_NAME,
    "this is a secret, so it stays out of the plant file. Put it in an environment variable, and " +
      "write that variable's name here, in capitals, such as FLOOR_HOOK.",
  ),
);

function people<Item extends z.ZodMiniType>(item: Item): z.ZodMiniArray<Item> {
  return list(item).check(
    z.minLength(1, "a channel needs at least one recipient."),
    z.maxLength(LIMITS.recipients, `a channel has at most ${LIMITS.recipients} recipients.`),
  );
}

export const CHANNEL = about(
  section({
    email: optional(people(text), "Mail addresses."),
    sms: optional(people(label), "Phone numbers, each with its + and country code."),
    slack: optional(variable, "The environment variable that holds a Slack webhook's URL."),
    webhook: optional(variable, "The environment variable that holds a URL which takes JSON."),
    token: optional(variable, "The environment variable that holds the webhook's bearer token."),
  }),
  "One way to reach people.",
  {
    oneOf: CHANNEL_KINDS.map((kind) => ({ required: [kind] })),
    dependencies: { token: ["webhook"] },
  },
);

/** The keys of an alert's entry that say who is told, and what. */
export const ROUTE_SETTINGS = {
  notify: optional(list(name), "The channels that a live stream tells of this alert."),
  message: optional(
    text.check(
      z.maxLength(LIMITS.alertMessage, `a message has at most ${LIMITS.alertMessage} characters.`),
    ),
    "A line of your own in the message of a firing, such as what to do.",
  ),
};

export const DELIVERY = section({
  serve_url: optional(text, "Where people reach `millrace serve`. Messages link there to snooze."),
  link_life: optional(positiveDuration, "How long a snooze link works. Default: 1d."),
  too_old: optional(positiveDuration, "An alert that ended longer ago is not sent. Default: 15m."),
});
